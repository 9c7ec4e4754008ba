// The guides' examples, pasted into an app as they are.
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import express from 'express'
import { expect, test } from './fixtures.js'
import { filesOf } from './snippets.js'
import { buildAndServe } from './vite-app.js'

const guide = (name) => filesOf(`docs/guides/${name}.md`)

const APP = {
  ...guide('get-started'),
  ...guide('offline-writes'),
  'index.html':
    '<!doctype html><link rel="icon" href="data:,"><main></main><script type="module" src="/src/app.tsx"></script>',
}
const mainWith = (sessionFile) => `
  import { createRoot } from 'react-dom/client'
  import { session, signIn } from './${sessionFile}'
  import { worker } from './api'
  import { Issues, outbox } from './issues'
  Object.assign(globalThis, { session, signIn, worker, outbox })
  await session.ready
  createRoot(document.querySelector('main')).render(<Issues />)`

/** Two issues for each user, one to a page. `sessions` has the user of each token and cookie that still works. */
function createApi(idempotency, state) {
  const { sessions, issues } = state
  const app = express().use(express.json())
  const issue = (user, id) => ({ id, title: `${user} ${id}` })
  function startSession(userId) {
    issues[userId] ??= [issue(userId, 2), issue(userId, 1)]
    const [token, refreshToken] = ['token', 'refresh'].map((kind) => `${kind}-${crypto.randomUUID()}`)
    sessions.set(token, userId).set(refreshToken, userId)
    return { userId, token, refreshToken }
  }
  app.post('/auth/sign-in', ({ body }, response) => response.json(startSession(body.name)))
  app.post('/auth/refresh', ({ body }, response) => {
    const userId = sessions.get(body.refreshToken)
    return sessions.delete(body.refreshToken)
      ? response.json(startSession(userId))
      : response.status(401).end()
  })
  app.post('/api/session', ({ body }, response) => response.cookie('id', startSession(body.name).token).end())
  app.use((request, response, next) => {
    request.token = /token-[\w-]+/.exec(request.get('authorization') ?? request.get('cookie'))?.[0]
    request.userId = sessions.get(request.token)
    return request.userId ? next() : response.status(401).end()
  })
  app.delete('/api/session', ({ token }, response) => response.json(sessions.delete(token)))
  app.get('/api/me', ({ userId }, response) => response.json({ id: userId }))
  app.get('/api/issues', ({ userId, query }, response) => {
    if (!query.page) response.links({ next: '/api/issues?page=2' })
    response.json(query.page ? issues[userId].slice(-1) : issues[userId].slice(0, -1))
  })
  app.post('/api/issues', idempotency, ({ userId, body, socket }, response) => {
    issues[userId].unshift({ id: issues[userId].length + 1, ...body })
    if (state.repliesToLose-- > 0) socket.destroy()
    response.status(201).json(issues[userId][0])
  })
  app.patch('/api/issues/:id', idempotency, ({ userId, params, body }, response) =>
    response.json(
      Object.assign(
        issues[userId].find(({ id }) => `${id}` === params.id),
        body,
      ),
    ),
  )
  return app
}

/** Builds the app, and serves it beside the API. */
async function deploy(app, origin) {
  const state = { sessions: new Map(), issues: {}, repliesToLose: 0 }
  const { idempotency } = await import(pathToFileURL(join(app, 'idempotency.js')).href)
  await buildAndServe(app, origin)
  origin.mount(/^\/(api|auth)\//, createApi(idempotency, state))
  return state
}

const rows = (page) => page.getByRole('paragraph')
const click = (page, name) => page.getByRole('button', { name }).click()
const titlesOf = (state, user) => state.issues[user].map(({ title }) => title)

async function open(page) {
  await page.goto('/')
  await page.waitForFunction(() => globalThis.worker?.ready)
  return page
}

test('with tokens: a paged list and its writes outlast an outage, an expired token and a lost reply', async ({
  createApp,
  origin,
  page,
  context,
}) => {
  const state = await deploy(
    createApp({ ...APP, ...guide('sign-in'), 'src/app.tsx': mainWith('api') }),
    origin,
  )
  await (await open(page)).evaluate(() => signIn({ name: 'ada' }))
  await click(page, 'More')
  await expect(rows(page)).toHaveText(['ada 2', 'ada 1'])
  await page.evaluate(() => worker.stats())

  await origin.stop()
  await click(await open(page), 'Add')
  await page.getByText('New').click()
  await expect(page.getByText('A change is')).toHaveCount(2)
  await expect(rows(await open(page))).toHaveText(['New!', 'ada 2', 'ada 1'])

  const other = await open(await context.newPage())
  for (const token of state.sessions.keys()) if (token.startsWith('token')) state.sessions.delete(token)
  state.repliesToLose = 1
  await origin.start()
  await Promise.all([page, other].map((tab) => tab.evaluate(() => outbox.flush())))
  await expect(page.getByText('A change is')).toHaveCount(0)
  expect(titlesOf(state, 'ada')).toEqual(['New!', 'ada 2', 'ada 1'])
  await expect(rows(other)).toHaveText(['New!', 'ada 2'])

  state.sessions.clear()
  await open(page)
  for (const tab of [page, other]) await expect(rows(tab)).toHaveCount(0)
  await page.evaluate(() => signIn({ name: 'bob' }))
  for (const tab of [page, other]) await expect(rows(tab)).toHaveText(['bob 2'])
})

test('with cookies: a second tab writes as the new user, and a sign-out offline is not undone', async ({
  createApp,
  origin,
  page,
  context,
}) => {
  const files = {
    ...APP,
    'src/session.ts': guide('sign-in')['src/session.ts'],
    'src/app.tsx': mainWith('session'),
  }
  const state = await deploy(createApp(files), origin)
  await (await open(page)).evaluate(() => signIn({ name: 'ada' }))
  const other = await open(await context.newPage())
  await expect(rows(other)).toHaveText(['ada 2'])

  await page.evaluate(() => session.signOut().then(() => signIn({ name: 'bob' })))
  await expect(rows(other)).toHaveText(['bob 2'])
  // The tab refuses a write until it has asked who signed in.
  await expect(() =>
    other.evaluate(() => outbox.post('issues', { json: { title: 'New' } }).then(() => {})),
  ).toPass()
  await expect(rows(page)).toHaveText(['New', 'bob 2'])
  expect(titlesOf(state, 'ada')).not.toContain('New')

  await origin.stop()
  await page.evaluate(() => session.signOut())
  await origin.start()
  await expect.poll(() => [...state.sessions.keys()].filter((token) => token.startsWith('token'))).toEqual([])
  await open(page)
  await expect.poll(() => page.evaluate(() => worker.entries())).toEqual([])
  for (const tab of [page, other]) await expect(rows(tab)).toHaveCount(0)

  await page.evaluate(() => signIn({ name: 'ada' }))
  await origin.stop()
  await page.evaluate(() => session.signOut())
  await origin.start()
  await page.evaluate(() => signIn({ name: 'bob' }))
  await expect(rows(other)).toHaveText(['New', 'bob 2'])
  const signedIn = [...state.sessions].filter(([token]) => token.startsWith('token')).map(([, user]) => user)
  expect(signedIn).toEqual(['bob'])
})
