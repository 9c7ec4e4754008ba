import { run, tool } from './command.js'
import { examplesIn, readApi } from './declarations.js'
import { expect, test } from './fixtures.js'
import { ISSUES, serveApi } from './site.js'
import { filesOf, manualPages, snippetsOf } from './snippets.js'
import { sourceFiles } from './source-files.js'
import { buildAndServe, INDEX_HTML } from './vite-app.js'

const ENVIRONMENTS = {
  'a page or Node': {
    holds: (code) => !code.includes(`'stillfresh/worker'`),
    options: { lib: ['ESNext', 'DOM', 'DOM.Iterable', 'DOM.AsyncIterable'], types: ['node', 'vite/client'] },
    names: `
      declare const api: import('stillfresh').Client
      declare const worker: ReturnType<typeof import('stillfresh').registerWorker>`,
  },
  'a service worker': {
    holds: (code) => code.includes(`'stillfresh/worker'`),
    options: { lib: ['ESNext', 'WebWorker', 'WebWorker.Iterable', 'WebWorker.AsyncIterable'], types: [] },
    names: '',
  },
}

const COMPILER_OPTIONS = {
  ...{ strict: true, noEmit: true, skipLibCheck: true, jsx: 'react-jsx' },
  ...{ target: 'ESNext', module: 'Preserve', moduleDetection: 'force' },
}

const FIRST_API = filesOf('docs/guides/get-started.md')['src/api.ts']

/** The manual's blocks get only what they import. A doc comment's example may also use `api` and `worker`. */
const SOURCES = [
  { title: "the docs' snippets", pages: manualPages, mayUseNames: false },
  { title: "the doc comments' examples", pages: sourceFiles, mayUseNames: true },
]

for (const [name, { holds, options, names }] of Object.entries(ENVIRONMENTS)) {
  for (const { title, pages, mayUseNames } of SOURCES) {
    test(`${title} for ${name} compile`, async ({ createApp }) => {
      const snippets = pages()
        .flatMap(snippetsOf)
        .filter(({ code }) => holds(code))
      expect(snippets.length).toBeGreaterThan(0)
      const apis = snippets
        .filter(({ code }) => code.includes(`'./api'`))
        .map(({ page }) => [`${page}/src/api.ts`, FIRST_API])
      // Blank lines in front make the compiler's line numbers those of the page.
      const files = snippets.map(({ page, line, language, path = `src/${line}.${language}`, code }) => [
        `${page}/${path}`,
        '\n'.repeat(line) + code,
      ])
      const app = createApp({
        ...Object.fromEntries([...apis, ...files]),
        'names.d.ts': mayUseNames ? names : '',
        'tsconfig.json': JSON.stringify({ compilerOptions: { ...COMPILER_OPTIONS, ...options } }),
      })
      expect(await run(app, tool('tsc'))).toBe('')
    })
  }
}

/** The types whose methods users call. */
const WITH_METHODS = [
  ...['Client', 'ResponsePromise', 'Resource', 'Remote', 'Graph', 'QueryRequest'],
  ...['WorkerLink', 'HttpCache', 'CacheManagement', 'Paginator', 'List', 'Store'],
]

test('everything that users call has an example', ({ installed }) => {
  const { entries, declarations } = readApi(installed)
  const values = entries.flatMap(({ exported }) => [...exported.values()]).filter(({ isValue }) => isValue)
  const types = WITH_METHODS.map((name) => declarations.find((declaration) => declaration.name === name))
  for (const declaration of [...values, ...types]) {
    const examples = examplesIn(declaration)
    expect(examples.size, declaration.name).toBeGreaterThan(0)
    for (const [name, hasExample] of examples) expect.soft(hasExample, `${name} has an @example`).toBe(true)
  }
})

test("the README's quick start runs, and runs again with the API down", async ({
  createApp,
  origin,
  page,
}) => {
  const files = filesOf('README.md')
  const app = createApp({
    ...files,
    'index.html': INDEX_HTML,
    'src/main.ts': `${files['src/main.ts']}\ndocument.title = 'finished'`,
  })
  serveApi(origin)
  await buildAndServe(app, origin)
  await page.addInitScript(() => {
    globalThis.shown = []
    console.log = (...values) => shown.push(values)
  })
  const visit = async () => {
    await page.goto('/')
    await expect(page).toHaveTitle('finished')
    return page.evaluate(() => JSON.stringify(shown))
  }

  const online = await visit()
  for (const { title } of ISSUES) expect(online).toContain(title)
  expect([origin.count('/api/me'), origin.count('/api/issues')]).toEqual([1, 3])

  // The first visit's reads reach the worker a moment after it takes control.
  origin.on(/^\/api\//, (_request, response) => response.destroy())
  const urls = origin.received(/^\/api\//).map(({ url }) => url)
  const readAll = (urls) =>
    Promise.all(
      urls.map((url) =>
        fetch(url).then(
          ({ headers }) => headers.has('cache-status'),
          () => false,
        ),
      ),
    )
  await expect.poll(() => page.evaluate(readAll, urls)).not.toContain(false)
  expect(await visit()).toBe(online)
})
