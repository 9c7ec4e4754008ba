// The sign-in guide's examples, pasted into a new app: with tokens on Express, and with cookies on Django.
import { request as forward } from 'node:http'
import express from 'express'
import { DJANGO, startApiServer } from '../servers/api-servers.js'
import { test as base, expect } from './fixtures.js'
import { ISSUES } from './site.js'
import { filesOf } from './snippets.js'
import { buildAndServe } from './vite-app.js'

const [START, GUIDE] = ['get-started', 'sign-in'].map((name) => filesOf(`docs/guides/${name}.md`))
const APP = {
  ...START,
  ...GUIDE,
  'index.html':
    '<!doctype html><link rel="icon" href="data:,"><main></main><script type="module" src="/src/root.tsx"></script>',
}
const rootWith = (file) => `
  import { createRoot } from 'react-dom/client'
  import { worker } from './api'
  import { App } from './app'
  import { session, signIn } from './${file}'
  Object.assign(globalThis, { worker, session, signIn })
  createRoot(document.querySelector('main')).render(<App />)`

/** Each user sees the issues under their own name, two to a page. */
const titlesFor = (user, count = ISSUES.length) =>
  ISSUES.slice(0, count).map(({ title }) => `${title} of ${user}`)

function tokenApi() {
  const tokens = new Map()
  function login(userId) {
    const [token, refreshToken] = [crypto.randomUUID(), crypto.randomUUID()]
    tokens.set(`Bearer ${token}`, userId).set(refreshToken, userId)
    return { userId, token, refreshToken }
  }
  const app = express().use(express.json())
  app.post('/auth/sign-in', ({ body: { name, password } }, response) =>
    password === `password of ${name}` ? response.json(login(name)) : response.sendStatus(401),
  )
  app.post('/auth/refresh', ({ body: { refreshToken } }, response) => {
    const userId = tokens.get(refreshToken)
    return tokens.delete(refreshToken) ? response.json(login(userId)) : response.sendStatus(401)
  })
  app.get('/api/issues', ({ headers, query: { page = 1 } }, response) => {
    const user = tokens.get(headers.authorization)
    if (!user) return response.sendStatus(401)
    if (2 * page < ISSUES.length) response.links({ next: `/api/issues?page=${Number(page) + 1}` })
    return response.json(
      titlesFor(user)
        .map((title, id) => ({ id, title }))
        .slice(2 * page - 2, 2 * page),
    )
  })
  return { app, expire: () => tokens.clear() }
}

/** Each gives the app's files, and starts its API. */
const SETUPS = {
  tokens: async () => ({ files: { ...APP, 'src/root.tsx': rootWith('api') }, ...tokenApi() }),
  async cookies(folder) {
    const python = DJANGO.findProgram()
    base.skip(!python, 'Django REST framework is not installed')
    const { port, stop } = await startApiServer(python, DJANGO, folder, '--sign-in')
    const client = START['src/api.ts'].replace('fetch: worker.fetch', '$&, hooks: { request: csrf }')
    return {
      stop,
      files: {
        ...APP,
        'src/api.ts': `import { csrf } from './csrf'\n${client}`,
        'src/app.tsx': GUIDE['src/app.tsx'].replace("signIn } from './api'", "signIn } from './session'"),
        'src/root.tsx': rootWith('session'),
      },
      app(request, response) {
        const { method, url: path, headers } = request
        const sent = forward({ host: '127.0.0.1', port, method, path, headers }, (reply) =>
          reply.pipe(response.writeHead(reply.statusCode, reply.headers)),
        )
        request.pipe(sent.on('error', () => response.destroy()))
      },
      expire: () => fetch(`http://127.0.0.1:${port}/expire-sessions`),
    }
  },
}

const rows = (page) => page.getByRole('listitem')
const click = (page, name) => page.getByRole('button', { name }).click()
const expectForm = (page) => expect(page.getByLabel('Password')).toBeVisible()

async function open(page) {
  await page.goto('/')
  await page.waitForFunction(() => globalThis.worker?.ready)
  return page
}

async function submit(page, name, password = `password of ${name}`) {
  await page.getByLabel('Name').fill(name)
  await page.getByLabel('Password').fill(password)
  await click(page, 'Sign in')
}

for (const [kind, setUp] of Object.entries(SETUPS)) {
  const test = base.extend({
    api: async ({ createApp, origin }, use) => {
      const { files, app, expire, stop } = await setUp(createApp({}))
      const api = { expire, losesNextWrite: false }
      await buildAndServe(createApp(files), origin)
      origin.mount(/^\/(api|auth)\//, (request, response) => {
        if (request.method === 'POST' && api.losesNextWrite) {
          api.losesNextWrite = false
          // As a gateway that passes the cookie on, and then fails.
          const { writeHead } = response
          response.writeHead = (_status, headers) => writeHead.call(response, 502, headers)
        }
        app(request, response)
      })
      await use(api)
      await stop?.()
    },
  })

  test(`with ${kind}: a paged list shows offline, and nothing of it to the next person @long`, async ({
    api: _api,
    page,
    context,
    origin,
  }) => {
    await submit(await open(page), 'user-a')
    await click(page, 'More')
    await expect(rows(page)).toHaveText(titlesFor('user-a', 4))
    const other = await open(await context.newPage())
    await page.evaluate(() => worker.stats())

    await origin.stop()
    await click(await open(page), 'More')
    await expect(rows(page)).toHaveText(titlesFor('user-a', 4))
    await click(page, 'Sign out')
    for (const tab of [page, other, await open(await context.newPage())]) await expectForm(tab)
    await expect.poll(() => page.evaluate(() => worker.stats())).toMatchObject({ entries: 0 })
    if (kind === 'cookies') await expect(other.getByText('The last session will end')).toBeVisible()

    await origin.start()
    await expect
      .poll(() => page.evaluate(() => session.getSnapshot()))
      .toEqual({ user: null, confirmed: true, ending: false })
    expect(await page.evaluate(() => fetch('/api/issues').then(({ ok }) => ok))).toBe(false)
    await submit(other, 'user-b')
    for (const tab of [page, other]) await expect(rows(tab)).toHaveText(titlesFor('user-b', 2))
    await page.evaluate(() => worker.stats())
    await origin.stop()
    await expect(rows(await open(page))).toHaveText(titlesFor('user-b', 2))
  })

  test(`with ${kind}: an expired session, a wrong password and a lost reply lose nothing @long`, async ({
    api,
    page,
    context,
    origin,
  }) => {
    await submit(await open(page), 'user-a')
    await click(page, 'More')
    await expect(rows(page)).toHaveText(titlesFor('user-a', 4))
    const other = await open(await context.newPage())
    await expect(rows(other)).toHaveText(titlesFor('user-a', 2))

    await api.expire()
    await open(page)
    for (const tab of [page, other]) await expectForm(tab)
    await submit(page, 'user-a', 'wrong')
    await expect(page.getByRole('alert')).toBeVisible()
    await submit(page, 'user-a')
    for (const tab of [page, other]) await expect(rows(tab)).toHaveText(titlesFor('user-a', 2))
    await origin.stop()
    await click(page, 'More')
    await expect(rows(page)).toHaveText(titlesFor('user-a', 4))

    await origin.start()
    api.losesNextWrite = true
    await expect(
      page.evaluate(() => signIn({ name: 'user-b', password: 'password of user-b' })),
    ).rejects.toThrow('502')
    // The cookie has arrived, and the token has not.
    const user = kind === 'cookies' ? 'user-b' : 'user-a'
    for (const tab of [page, other]) await expect(rows(tab)).toHaveText(titlesFor(user, 2))
    await page.evaluate(() => worker.stats())
    await origin.stop()
    await expect(rows(await open(page))).toHaveText(titlesFor(user, 2))

    await click(page, 'Sign out')
    await api.expire()
    await origin.start()
    await submit(page, 'user-a')
    await expect(rows(page)).toHaveText(titlesFor('user-a', 2))
  })
}

base('each example has 15 lines at most', () => {
  for (const file of ['src/api.ts', 'src/session.ts'])
    expect(GUIDE[file].trimEnd().split('\n').length).toBeLessThanOrEqual(15)
})
