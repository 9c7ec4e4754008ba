import { expect } from '../support/fixtures.js'
import { expectStates, flush, open, post, test } from './app.js'
import { KeyedApi } from './keyed-api.js'

/** The API on an origin of its own, which allows these headers. */
function remoteApi(origin, headers = 'authorization, content-type, idempotency-key') {
  Object.assign(origin.headers, {
    'access-control-allow-origin': '*',
    'access-control-allow-headers': headers,
  })
  return new KeyedApi(origin)
}

test('a POST to another origin that honours keys is applied once, though it gets a 504', async ({
  page,
  otherOrigin,
}) => {
  const remote = remoteApi(otherOrigin)
  remote.fault = () =>
    remote.received.length === 1 ? 'lose-reply' : remote.received.length === 2 ? { status: 504 } : undefined
  await open(page, { base: `${otherOrigin.url}/api` })
  await post(page, 'one', 'two')
  await expectStates(page)
  expect(remote.bodies).toEqual(['one', 'two'])
  const heads = otherOrigin.log.filter(({ method }) => method === 'HEAD')
  expect(heads).toHaveLength(1)
  expect(remote.keys).toHaveLength(2)
  expect(remote.keys).not.toContain(heads[0].headers['idempotency-key'])
})

test('an outage does not pass for a refusal of the key', async ({ page, otherOrigin }) => {
  const remote = remoteApi(otherOrigin)
  await open(page, { base: `${otherOrigin.url}/api` })
  await otherOrigin.stop()
  await post(page, 'one')
  await flush(page)
  await otherOrigin.start()
  await flush(page)
  expect(remote.keys).toEqual([expect.any(String)])
})

for (const route of [false, true]) {
  test(`an origin that does not allow the key gets each write once without it, ${route ? 'on' : 'off'} a route`, async ({
    page,
    otherOrigin,
  }) => {
    const remote = remoteApi(otherOrigin, 'authorization')
    await open(page, {
      base: `${otherOrigin.url}/api`,
      routes: route ? [`${otherOrigin.url}/api/`] : undefined,
    })
    await page.evaluate(() => {
      globalThis.states.online = []
      worker.on('online', (online) => states.online.push(online))
    })
    await post(page, 'one', 'two', 'three', 'four')
    await flush(page)
    expect(remote.received.map(({ body }) => body)).toEqual(['one', 'two', 'three', 'four'])
    expect(remote.keys).toEqual([undefined])
    const asksForKey = ({ headers }) => /idempotency/.test(headers['access-control-request-headers'])
    expect(otherOrigin.log.filter(asksForKey)).toHaveLength(3)
    expect(await page.evaluate(() => states.online)).toEqual([])
  })
}

for (const idempotencyKey of [false, true]) {
  test(`with idempotencyKey: ${idempotencyKey} nothing is asked`, async ({ page, otherOrigin }) => {
    const remote = remoteApi(otherOrigin)
    await open(page, { base: `${otherOrigin.url}/api`, options: { idempotencyKey } })
    await post(page, 'one')
    await flush(page)
    expect(remote.keys).toEqual([idempotencyKey ? expect.any(String) : undefined])
    expect(otherOrigin.log.map(({ method }) => method)).toEqual(['OPTIONS', 'POST'])
  })
}

test('a write to another origin holds back only writes to that origin, and those that refer to it', async ({
  page,
  otherOrigin,
  server,
}) => {
  const remote = remoteApi(otherOrigin)
  let answer = () => {}
  remote.handle = ({ body }) => (body === 'file' ? new Promise((resolve) => (answer = resolve)) : undefined)
  await open(page)
  await page.evaluate(async (url) => {
    const file = await outbox.post(url, { body: 'file' })
    await outbox.post(url, { body: 'next file' })
    await outbox.post('notes', { json: file.ref('id') })
    await outbox.post('notes', { body: 'unrelated' })
  }, `${otherOrigin.url}/api/files`)
  await expect.poll(() => [server.bodies, remote.received.length]).toEqual([['unrelated'], 1])
  answer()
  await flush(page)
  expect([server.bodies, remote.bodies]).toEqual([
    ['unrelated', '101'],
    ['file', 'next file'],
  ])
  expect(remote.applied[0].headers).not.toHaveProperty('authorization')
})

test('when the API moves to a new host, new writes go, and the old ones can be moved', async ({
  page,
  otherOrigin,
  server,
}) => {
  const options = { name: 'main' }
  await open(page, { base: `${otherOrigin.url}/api`, options })
  await otherOrigin.stop()
  await page.evaluate(async () => {
    const note = await outbox.post('notes', { body: 'old' })
    await outbox.put(['notes', note.ref('id')], { body: 'its edit' })
  })
  await open(page, { options })
  await post(page, 'new')
  await expectStates(page, 'failed', 'failed')
  expect(server.bodies).toEqual(['new'])
  await expect(page.evaluate(() => outbox.retry(outbox.getSnapshot().writes[0].id))).rejects.toThrow(
    /has moved.*retry\(id, { url }\)/,
  )
  await page.evaluate(async () => {
    for (const { id, url } of outbox.getSnapshot().writes)
      await outbox.retry(id, { url: new URL(url).pathname })
  })
  await expectStates(page)
  expect(server.applied.slice(1)).toMatchObject([
    { body: 'old', headers: { authorization: 'Bearer token-of-ada' } },
    { url: '/api/notes/102' },
  ])
})

test("a tab with the old base leaves the new host's writes alone, and its own are shown as failed", async ({
  page,
  context,
  otherOrigin,
  server,
}) => {
  const options = { name: 'main' }
  server.fault = () => 'down'
  await post(await open(page, { options }), 'new')
  const old = await open(await context.newPage(), { base: `${otherOrigin.url}/api`, options })
  await flush(old)
  await otherOrigin.stop()
  await post(old, 'late')
  server.fault = () => undefined
  await flush(page)
  await expectStates(page, 'failed')
  expect(server.applied).toMatchObject([{ body: 'new', headers: { authorization: 'Bearer token-of-ada' } }])
})

for (const user of ['ada', null]) {
  test(`formerNames takes over a base's writes, with their bodies, refs and keys, for ${user}`, async ({
    page,
    server,
  }) => {
    server.fault = () => 'down'
    await open(page, { base: '/api/v1', user })
    await page.evaluate(async () => {
      const note = await outbox.post('notes', { json: 'note' })
      await outbox.post(['notes', note.ref('id'), 'files'], { body: 'x'.repeat(100_000) })
      await outbox.post('/api/v10/other', { body: 'other' })
      await outbox.flush()
    })
    await open(page, { base: '/api/v2', user, options: { formerNames: ['/api/v1'] } })
    await post(page, 'new')
    server.fault = () => undefined
    await flush(page)
    expect(server.applied.map(({ url, body }) => [url, body.length])).toEqual([
      ['/api/v2/notes', 6],
      ['/api/v2/notes/101/files', 100_000],
      ['/api/v10/other', 5],
      ['/api/v2/notes', 3],
    ])
    expect(server.keys).toHaveLength(4)
    await flush(await open(page, { base: '/api/v1', user }))
    expect(server.applied).toHaveLength(4)
  })
}

test("formerNames also takes what an old tab queues later, and no other user's writes", async ({
  page,
  context,
  server,
}) => {
  server.fault = () => 'down'
  const old = await open(await context.newPage(), { user: 'bob', options: { name: 'old' } })
  await post(old, 'of bob')
  await old.evaluate(() => signIn('ada'))
  await post(await open(page, { options: { formerNames: ['old'] } }), 'one')
  await post(old, 'two')
  await expectStates(old)
  server.fault = () => undefined
  await flush(page)
  await page.evaluate(() => signIn('bob').then(outbox.flush))
  expect(server.applied.map(({ body, headers }) => `${body} ${headers.authorization.slice(-3)}`)).toEqual([
    'one ada',
    'two ada',
    'of bob bob',
  ])
})

test('formerNames also moves the writes of an outbox that keeps its name', async ({
  page,
  otherOrigin,
  server,
}) => {
  const base = `${otherOrigin.url}/api`
  await open(page, { base, options: { name: 'uploads' } })
  await otherOrigin.stop()
  await post(page, 'old')
  await flush(await open(page, { options: { name: 'uploads', formerNames: [base] } }))
  expect(server.bodies).toEqual(['old'])
})

test('the call of a write that is taken over hears so', async ({ page, context, server }) => {
  server.fault = () => 'down'
  const old = await open(await context.newPage(), { base: '/api/v1' })
  const end = old.evaluate(async () => (await outbox.post('notes')).done.catch(({ reason }) => reason))
  await expect.poll(() => server.received.length).toBeGreaterThan(0)
  await open(page, { base: '/api/v2', options: { formerNames: ['/api/v1'] } })
  expect(await end).toBe('closed')
})

test("a write to another origin waits for an earlier release's sender, which has one lock for a queue", async ({
  page,
  otherOrigin,
}) => {
  const remote = remoteApi(otherOrigin)
  await open(page)
  await page.evaluate(async (url) => {
    const name = `stillfresh:outbox ${JSON.stringify(['ada', '', `${location.origin}/api`])}`
    globalThis.release = await new Promise((held) => navigator.locks.request(name, () => new Promise(held)))
    await outbox.post(url, { body: 'pay' })
  }, `${otherOrigin.url}/api/orders`)
  await expect.poll(() => page.evaluate(async () => (await navigator.locks.query()).pending.length)).toBe(1)
  expect(remote.received).toEqual([])
  await page.evaluate('release()')
  await expect.poll(() => remote.bodies).toEqual(['pay'])
})
