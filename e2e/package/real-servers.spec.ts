import { APOLLO, DJANGO, EXPRESS, signInToDjango } from '../servers/api-servers.js'
import { WAYS, withDeployment } from '../servers/deployment.js'
import { expect, test } from './fixtures.js'
import { ISSUES } from './site.js'
import { filesOf } from './snippets.js'
import { buildAndServe, INDEX_HTML } from './vite-app.js'

// An edit is [text in the README's snippet, what takes its place].
const SET_USER = ['const api =', `await worker.setUser('user-a')\nconst api =`]
const LISTING = /paginate<.*?>\(api, 'issues'\)/
const importing = (name) => ['import { ', `import { ${name}, `]

/** What the quick start needs for each server: what the README says to add, and the server's way of paging. */
const APPS = [
  { server: EXPRESS, config: [], main: [] },
  {
    server: APOLLO,
    config: [['offline: true', 'offline: { keepNoStore: true }']],
    main: [
      SET_USER,
      importing('createGraph'),
      [/const api = .*/, `$&\nconst graph = createGraph(api.extend('graphql'))`],
      [`await api.get('me').json()`, `(await graph.execute('{ me { id } }')).me`],
      [
        LISTING,
        `graph.paginate(
          'query ($after: String) { issues(after: $after) { nodes { title } pageInfo { hasNextPage endCursor } } }',
          {},
          { connection: (data) => data.issues },
        )`,
      ],
    ],
  },
  {
    server: DJANGO,
    config: [],
    main: [
      SET_USER,
      importing('byNextUrl'),
      [
        LISTING,
        `paginate(api, 'issues', { strategy: byNextUrl({ items: (body) => body.results, next: (body) => body.next }) })`,
      ],
    ],
  },
]

function fromReadme(path, edits) {
  let code = filesOf('README.md')[path]
  for (const [text, replacement] of edits) {
    expect(code, `the README's ${path}`).toMatch(text)
    code = code.replace(text, replacement)
  }
  return code
}

/** Runs in the page. It shows what the quick start logs, and what it throws. */
function showConsole() {
  const show = (value) => {
    const textContent = typeof value === 'string' ? value : JSON.stringify(value)
    document.body.append(Object.assign(document.createElement('p'), { textContent }))
  }
  console.log = show
  addEventListener('error', ({ message }) => show(message))
}

const SHOWN = ['{"id":"user-a"}', ...ISSUES.map(({ title }) => title)]

// Each test builds an app, starts its servers and waits out the default timeouts.
test.slow()

for (const { server, config, main } of APPS) {
  for (const way of WAYS) {
    test(`the README's app shows its data in each outage of ${server.name}, ${way} @long`, ({
      createApp,
      origin,
      page,
    }) =>
      withDeployment({ server, way, files: origin }, async ({ url, inEachOutage }) => {
        const app = createApp({
          'index.html': INDEX_HTML,
          'vite.config.ts': fromReadme('vite.config.ts', config),
          'src/main.ts': `${fromReadme('src/main.ts', main)}\nglobalThis.worker = worker`,
        })
        await buildAndServe(app, origin)
        if (server === DJANGO) await signInToDjango(page, url, 'user-a')
        await page.addInitScript(showConsole)
        const expectData = () => expect(page.getByRole('paragraph')).toHaveText(SHOWN, { timeout: 25_000 })

        // One visit is all it gets: the user and three pages, most of them read before the worker has control.
        await page.goto(url)
        await expectData()
        await expect.poll(() => page.evaluate(() => worker.stats())).toMatchObject({ entries: 4 })

        await inEachOutage(async () => {
          await page.reload()
          await expectData()
        })
      }))
  }
}
