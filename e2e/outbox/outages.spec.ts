import { expect } from '../support/fixtures.js'
import { expectStates, flush, open, post, test, tryForMinutes } from './app.js'

const APP_PAGE = { headers: { 'content-type': 'text/html' }, body: '<p>The app</p>' }

test('no write fails or overtakes while the upstream is down behind a 502', async ({ page, origin }) => {
  await open(page)
  let isDown = true
  origin.on('/api/notes', () => ({ status: isDown ? 502 : 201 }))
  await post(page, 'one', 'two')
  await tryForMinutes(page, 20)
  await expectStates(page, 'waiting', 'waiting')
  isDown = false
  await flush(page)
  const writes = origin.received('/api/notes').filter(({ method }) => method === 'POST')
  expect(writes.slice(-2).map(({ body, status }) => [body, status])).toEqual([
    ['one', 201],
    ['two', 201],
  ])
  expect(writes.filter(({ body }) => body === 'two')).toHaveLength(1)
})

test('a write that alone keeps getting a 502 fails in the end, and keeps its key', async ({
  page,
  server,
}) => {
  await open(page, { cache: 'none' })
  server.fault = ({ body }) => (body === 'poison' ? { status: 502 } : undefined)
  const [id] = await post(page, 'poison', 'two')
  await tryForMinutes(page, 10)
  expect(server.bodies).toEqual([])
  await tryForMinutes(page, 7)
  await expectStates(page, 'failed')
  server.fault = () => undefined
  await page.evaluate(async (id) => void (await (await outbox.retry(id)).done), id)
  expect(server.bodies).toEqual(['two', 'poison'])
  expect(server.keys).toHaveLength(2)
})

for (const status of [500, 501, 504]) {
  test(`writes arrive in order after everything has answered ${status}, though a copy was stored`, async ({
    page,
    origin,
    server,
  }) => {
    await open(page)
    await page.evaluate(() => api.get('notes').json())
    server.outage = { status }
    await post(page, 'a', 'b', 'c')
    await tryForMinutes(page, 18)
    await expectStates(page, 'waiting', 'waiting', 'waiting')
    server.outage = undefined
    await flush(page)
    expect(server.bodies).toEqual(['a', 'b', 'c'])
    expect(origin.log.filter(({ method }) => method === 'GET').at(-1).status).toBe(status)
  })
}

for (const status of [429, 503]) {
  test(`a ${status} never fails a write, though reads work`, async ({ page, server }) => {
    await open(page, { cache: 'none' })
    await page.evaluate(() => api.get('notes').json())
    server.fault = () => ({ status })
    await post(page, 'a', 'b')
    await tryForMinutes(page, 18)
    await expectStates(page, 'waiting', 'waiting')
  })
}

for (const [status, minutes] of [
  [502, 16],
  [500, 4],
]) {
  test(`a write that alone gets ${status} waits and says why, until a read is known that shows the API healthy`, async ({
    page,
    origin,
  }) => {
    await open(page)
    origin.on(/^\/api\//, ({ method, body }) => {
      if (method === 'HEAD') return APP_PAGE
      return method === 'GET' ? { json: [] } : { status: body === 'poison' ? status : 201 }
    })
    await post(page, 'poison', 'two')
    await tryForMinutes(page, 17)
    await expectStates(page, 'waiting', 'waiting')
    expect(await page.evaluate(() => outbox.getSnapshot().writes[0].error.message)).toMatch(
      /only a read.*none is known/,
    )
    await page.evaluate(() => api.get('me').json())
    await tryForMinutes(page, minutes)
    await expectStates(page, 'failed')
    expect(origin.received('/api/notes').at(-1)).toMatchObject({ body: 'two', status: 201 })
  })
}

test("neither a CDN's copy nor a read that may work only once counts as evidence", async ({
  page,
  origin,
}) => {
  await open(page, { cache: 'none' })
  origin.on(/^\/api\//, { status: 404 })
  origin.on('/api/config', { json: {}, headers: { age: '30' } })
  origin.on('/api/token', { json: {}, headers: { 'cache-control': 'no-store' } })
  origin.on('/api/notes', ({ method }) => ({ status: method === 'POST' ? 500 : 405 }))
  await page.evaluate(() =>
    api
      .get('config')
      .then(() => api.get('token'))
      .then(() => {}),
  )
  await post(page, 'one')
  await tryForMinutes(page, 6)
  await expectStates(page, 'waiting')
  expect([origin.count('/api/config') > 1, origin.count('/api/token')]).toEqual([true, 1])
})

test('a GraphQL query is evidence, unless it has only errors', async ({ page, origin }) => {
  await open(page, { cache: 'none' })
  let answer = { data: { me: 1 } }
  origin.on('/api/graphql', ({ body }) => (body.includes('mutation') ? { status: 500 } : { json: answer }))
  await page.evaluate(() => stillfresh.createGraph(api.extend('graphql')).execute('{ me }'))
  answer = { errors: [{ message: 'The database is down' }] }
  await page.evaluate(() => outbox.post('graphql', { json: { query: 'mutation { rename }' } }))
  await tryForMinutes(page, 6)
  await expectStates(page, 'waiting')
  answer = { data: { me: 1 } }
  await tryForMinutes(page, 4)
  await expectStates(page, 'failed')
})

const REFRESHES = {
  'the client': `stillfresh.http.post('/token').json()`,
  fetch: `fetch('/token', { method: 'POST' }).then((response) => response.json())`,
}
for (const [name, refresh] of Object.entries(REFRESHES)) {
  test(`a write goes by itself after a refresh by ${name} has met a 503`, async ({
    page,
    origin,
    server,
  }) => {
    await open(page)
    await page.evaluate(`globalThis.refresh = async () => { localStorage.token = await ${refresh} }; 0`)
    origin.on('/token', () => (origin.count('/token') === 1 ? { status: 503 } : { json: 'new' }))
    server.fault = ({ headers }) => (headers.authorization === 'Bearer new' ? undefined : { status: 401 })
    await post(page, 'one')
    await expect.poll(() => server.bodies).toEqual(['one'])
  })
}

test.describe('an attempt that hangs', () => {
  test.beforeEach(async ({ page, server }) => {
    await open(page)
    server.handle = ({ path }) => (path === '/api/files' ? new Promise(() => {}) : undefined)
    await page.evaluate(() => outbox.post('files', { body: new Uint8Array(5_000_000) }))
    await expect.poll(() => server.received.length).toBe(1)
  })

  for (const where of ['its own', 'another']) {
    test(`ends when ${where} tab discards its write`, async ({ page, context, server }) => {
      await post(page, 'next')
      const tab = where === 'another' ? await open(await context.newPage()) : page
      await expectStates(tab, 'sending', 'waiting')
      await tab.evaluate(() => outbox.discard(outbox.getSnapshot().writes[0].id))
      await expect.poll(() => server.bodies).toEqual(['next'])
    })
  }

  test('ends at discardWrites', async ({ page, server }) => {
    await page.evaluate(() => worker.signOut({ discardWrites: true }).then(() => signIn('ada')))
    await post(page, 'next')
    await expect.poll(() => server.bodies).toEqual(['next'])
  })

  test('holds no other user back', async ({ page, server }) => {
    await page.evaluate(() => worker.signOut().then(() => signIn('bob')))
    await post(page, 'of bob')
    await flush(page)
    expect(server.applied).toMatchObject([
      { body: 'of bob', headers: { authorization: 'Bearer token-of-bob' } },
    ])
  })
})

test("a file of the page's own origin is no evidence", async ({ page, origin, server }) => {
  origin.on('/locales/en.json', { json: {} })
  await open(page, { cache: 'none', base: '/' })
  await page.evaluate(() => api.get('locales/en.json').json())
  server.outage = { status: 500 }
  await page.evaluate(() => outbox.post('api/notes'))
  await tryForMinutes(page, 5)
  await expectStates(page, 'waiting')
})

test('a no-store read that the app itself repeats is evidence', async ({ page, origin }) => {
  origin.on('/api/feed', { json: [], headers: { 'cache-control': 'no-store' } })
  origin.on('/api/notes', ({ method }) => ({ status: method === 'POST' ? 500 : 404 }))
  await open(page, { cache: 'none' })
  for (const _ of [1, 2]) await page.evaluate(() => api.get('feed').json())
  await post(page, 'poison')
  await tryForMinutes(page, 4)
  await expectStates(page, 'failed')
})

test("a read that crossed a change of user is not repeated as the next user's", async ({
  page,
  origin,
  server,
}) => {
  let answer = () => {}
  origin.on('/api/users/ada', () => new Promise((resolve) => (answer = () => resolve({ json: {} }))))
  await open(page, { cache: 'createCache' })
  const read = page.evaluate(() => stillfresh.createClient('/api').get('users/ada').json())
  await expect.poll(() => origin.count('/api/users/ada')).toBe(1)
  await page.evaluate(() => signIn('bob'))
  answer()
  await read
  server.fault = () => ({ status: 500 })
  await post(page, 'one')
  await flush(page)
  expect(origin.count('/api/users/ada')).toBe(1)
})
