import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { API, elapse, reply, timedSetup } from '../../../testing/timed-setup.js'
import { SMALL_BODY_BYTES } from '../../storage/records.js'
import { dispatch } from '../dispatch.js'
import { createEngine } from '../engine.js'
import { describeRequest } from '../incoming-request.js'

const STORED_ONLY = { stillfresh: { onlyIfCached: true } }
const stale = (body, init) => reply(body, 'max-age=0', init)
const page = (status = 200) =>
  reply('<p>', 'max-age=60', { status, headers: { 'content-type': 'text/html' } })

/** Gives a response what only `fetch` can. */
const having = (response, fields) =>
  Object.defineProperties(
    response,
    Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, { value }])),
  )
const redirected = (response, url = `${API}/b`) => having(response, { redirected: true, url })

async function firstEntry(disk) {
  const [{ key }] = await disk.list({ by: 'usedAt', from: 0, to: Infinity })
  return (await disk.get(key))[0]
}

const changesIn = (events) => events.flatMap(({ changes = [] }) => changes.map(({ reason }) => reason))

describe('with a copy stored', () => {
  test.each([
    [false, () => having(stale(null), { type: 'opaqueredirect' }), 'redirected'],
    [false, () => having(stale(null), { status: 101 }), 'status: it is not a valid one'],
    [false, () => having(stale(null), { status: 999 }), 'status: it is not a valid one'],
    [false, () => stale(null, { status: 503 }), 'status: a 503 never replaces a stored copy'],
    [true, () => stale(null, { status: 401 }), 'status: a 401 never replaces a stored copy'],
    [true, () => page(404), 'html: a page does not replace data'],
    [true, () => redirected(page()), 'redirected'],
    [true, () => redirected(stale(null, { status: 400 })), 'redirected'],
  ])('with offline: %s, answer %# leaves it', async (offline, answer, detail) => {
    const { exchange } = timedSetup({ offline })
    await exchange(stale('old'))
    const response = answer()
    const result = await exchange(response)
    // What cannot be rebuilt is handed on with no account.
    const isUntouched = response.redirected || response.status < 200 || response.status > 599
    expect(result).toMatchObject({
      status: response.status,
      stored: false,
      detail: isUntouched ? undefined : detail,
    })
    expect(await exchange(undefined, '/a', STORED_ONLY)).toMatchObject({ body: 'old' })
  })

  test.each([
    ['an error', () => stale(null, { status: 503 })],
    ['a page', page],
  ])('%s for which it may not stand in says why', async (_name, answer) => {
    const { exchange } = timedSetup({ offline: { maxStale: 0 } })
    await exchange(stale('old'))
    await elapse(5000)
    expect((await exchange(answer())).detail).toMatch(/maxStale/)
  })

  test.each([401, 500])('a copy that is itself a %i is replaced by another error', async (status) => {
    const { exchange } = timedSetup({ statuses: [401, 500, 501] })
    await exchange(stale('old', { status }))
    expect(await exchange(stale('new', { status: 501 }))).toMatchObject({ body: 'new', stored: true })
  })

  test('a body that breaks leaves it, also under another status of success', async () => {
    const { exchange } = timedSetup()
    await exchange(stale('old'))
    await exchange(
      stale(new ReadableStream({ pull: (body) => body.error(new TypeError('cut')) }), { status: 203 }),
    )
    expect(await exchange(undefined, '/a', STORED_ONLY)).toMatchObject({ body: 'old' })
  })

  test('a HEAD that gets a page in place of data does not confirm it', async () => {
    const { exchange } = timedSetup({ offline: true, allowStale: false })
    await exchange(reply('old'))
    await exchange(page(), '/a', { method: 'HEAD', cache: 'no-cache' })
    const { headers, stale } = await exchange()
    expect([headers.get('content-type'), stale]).toEqual([expect.stringMatching(/^text.plain/), false])
  })

  test('the answer to a HEAD that is no 200 is stored beside it', async () => {
    const { exchange, cache } = timedSetup()
    await exchange(stale('old'))
    await exchange(reply(null, 'max-age=60', { status: 400 }), '/a', { method: 'HEAD' })
    expect((await cache.entries()).map(({ method }) => method)).toEqual(['GET', 'HEAD'])
  })

  test('an error that replaces it is news', async () => {
    const { exchange, events } = timedSetup()
    await exchange(stale('old'))
    await exchange(reply('no', 'max-age=60', { status: 400 }))
    expect(changesIn(events)).toEqual(['updated'])
  })

  test("another tenant's 403 does not take it from a read in flight", async () => {
    const { start, exchange } = timedSetup({ offline: true })
    const as = (tenant) => ({ headers: { 'x-tenant': tenant } })
    await exchange(stale('one'), '/a', as('1'))
    const read = await start('/a', as('1'))
    await exchange(stale(null, { status: 403 }), '/a', as('2'))
    read.network.fail()
    await elapse()
    expect(read.value).toMatchObject({ body: 'one' })
  })

  test.each([200, 403])("another tenant's %i does not take one that was stored meanwhile", async (status) => {
    const { start, exchange } = timedSetup({ offline: true })
    const as = (tenant) => ({ headers: { 'x-tenant': tenant } })
    await exchange(stale('old'), '/a', as('1'))
    const first = await start('/a', as('1'))
    const second = await start('/a', as('2'))
    first.network.respond(stale('one'))
    await elapse()
    second.network.respond(stale('two', { status }))
    await elapse()
    const inOutage = await start('/a', as('1'))
    inOutage.network.fail()
    await elapse()
    expect(inOutage.value).toMatchObject({ body: 'one' })
  })

  test('one with another id is replaced, when the response starts to vary', async () => {
    const { exchange, stored } = timedSetup()
    await exchange(stale('old'))
    await exchange(stale('new', { headers: { vary: 'x-a' } }))
    expect(await stored()).toHaveLength(1)
  })

  test("the pages' memories are told to drop it when it is replaced, and not on a first read", async () => {
    const { exchange, events } = timedSetup()
    await exchange(stale('old'))
    expect(events).toEqual([])
    await exchange(stale('new'))
    expect(events[0]).toEqual({ type: 'drop', urls: [`${API}/a`] })
  })
})

test('an answer that a write has outdated on its way is announced as such', async () => {
  const { start, exchange, events } = timedSetup()
  const read = await start()
  await exchange(reply(null), '/a', { method: 'PUT' })
  read.network.respond(reply('old'))
  await elapse(200)
  expect(changesIn(events)).toEqual(['invalidated'])
})

test('a new copy for outages is news only when the caller did not get it', async () => {
  const { cache, start, exchange, events } = timedSetup({ offline: { keepNoStore: true } })
  await cache.setUser('ann')
  for (const body of ['one', 'two']) await exchange(reply(body, 'no-store'))
  expect(changesIn(events)).toEqual([])
  const read = await start()
  await elapse(3000)
  read.network.respond(reply('three', 'no-store'))
  await elapse(200)
  expect(changesIn(events)).toEqual(['updated'])
})

test('an answer that will not be fresh frees equal reads before its body ends', async () => {
  const { start, sent } = timedSetup()
  const first = await start()
  await start()
  first.network.respond(stale(new ReadableStream()))
  await elapse()
  expect(sent).toHaveLength(2)
})

test.each([
  [SMALL_BODY_BYTES, ArrayBuffer],
  [SMALL_BODY_BYTES + 1, Blob],
])('a body of %i bytes is stored as %o', async (size, type) => {
  const { exchange, disk } = timedSetup()
  await exchange(reply(new Uint8Array(size)))
  expect((await firstEntry(disk)).body).toBeInstanceOf(type)
})

test.each([
  ['cors', {}, true],
  ['cors', { vary: 'x-a' }, false],
  ['basic', {}, false],
])('a %s response with %j may have a hidden Vary: %s', async (type, headers, varyHidden) => {
  const { exchange, disk } = timedSetup()
  await exchange(having(stale('a', { headers }), { type }))
  expect(await firstEntry(disk)).toMatchObject({ varyHidden })
})

test.each([
  ['application/json', { body: 'a', stale: true, finalUrl: `${API}/b` }],
  ['application/x-ndjson', { name: 'TypeError' }],
])('offline, a redirect that ended at %s gives %j', async (type, expected) => {
  const { exchange } = timedSetup({ offline: true })
  const first = await exchange(redirected(reply('a', 'max-age=60', { headers: { 'content-type': type } })))
  expect(first).toMatchObject({ body: 'a' })
  expect(await exchange()).toMatchObject(expected)
})

test('a status that HTTP does not have is not stored', async () => {
  const { exchange, stored } = timedSetup()
  expect(await exchange(having(reply('a'), { status: 999 }))).toMatchObject({ status: 999, body: 'a' })
  expect(await stored()).toEqual([])
})

test('a new body for one of as many variants as are kept costs no other its place', async () => {
  const { exchange, stored } = timedSetup()
  for (const value of [...Array(32).keys(), 31])
    await exchange(stale('a', { headers: { vary: 'x-a' } }), '/a', { headers: { 'x-a': `${value}` } })
  expect(await stored()).toHaveLength(32)
})

test('offline warns once of responses that it cannot keep', async () => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  const { exchange } = timedSetup({ offline: true })
  await exchange(stale('a'))
  for (const path of ['/b?secret', '/c']) await exchange(reply('a', 'no-store'), path)
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/\/b cannot be read in an outage.*keepNoStore/)]])
})

test("a route's own limits count its entries only", async () => {
  const { cacheOptions, stored } = timedSetup()
  const engine = createEngine({ ...cacheOptions, fetch: () => reply('a') })
  const [small, plain] = [engine.route({ maxEntries: 1 }, 'small'), engine.route()]
  for (const [route, path] of [
    [plain, '/a'],
    [small, '/b'],
    [small, '/c'],
  ]) {
    await dispatch(describeRequest(route, new Request(API + path)))
    await elapse(200)
  }
  await engine.close()
  expect([await stored(), plain.limits]).toEqual([['null /a', 'null /c'], undefined])
})

describe('a write', () => {
  test.each([
    ['whose reply is lost', undefined],
    ['that gets a 504', stale(null, { status: 504 })],
  ])('%s may have happened, so its copy is stale', async (_name, answer) => {
    const { exchange, events } = timedSetup()
    await exchange(reply('old'))
    await exchange(answer, '/a', { method: 'DELETE' })
    expect(await exchange(undefined, '/a', STORED_ONLY)).toMatchObject({ body: 'old', stale: true })
    expect(changesIn(events)).toEqual(['invalidated'])
  })

  test.each([
    [`${API}/b/1`, true],
    ['https://other.test/b/1', false],
  ])('that is redirected to %s outdates that: %s', async (url, isStale) => {
    const { exchange, cache } = timedSetup({
      fetch: ({ method }) => (method === 'GET' ? reply('a') : redirected(stale(null, { status: 404 }), url)),
    })
    await (await cache.fetch(url)).text()
    await exchange(undefined, '/a', { method: 'POST' })
    expect(await cache.entries()).toMatchObject([{ stale: isStale }])
  })

  test.each([
    ['fails', true],
    ['is aborted', false],
  ])('that %s means that the origin is down: %s', async (_name, isDown) => {
    const { cacheOptions, sent } = timedSetup()
    const engine = createEngine(cacheOptions)
    const caller = new AbortController()
    const incoming = describeRequest(engine.route(), new Request(`${API}/a`, { method: 'PUT' }))
    const written = dispatch({ ...incoming, signal: caller.signal })
    await elapse()
    if (isDown) sent[0].fail()
    else caller.abort()
    await expect(written).rejects.toThrow()
    await engine.close()
    expect(engine.outages.isDown(API)).toBe(isDown)
  })

  test('is one event, with both its entries and its URLs', async () => {
    const { exchange, events } = timedSetup()
    await exchange(reply('old'))
    await exchange(reply(null), '/a', { method: 'PUT' })
    expect(events.filter(({ type }) => type === 'change')).toMatchObject([
      { changes: [{ reason: 'invalidated' }], outdated: expect.arrayContaining([expect.anything()]) },
    ])
  })

  test('is announced by its URLs once, with no entry and with a storage that hangs', async () => {
    const { exchange, start, events, stall } = timedSetup()
    const announced = () => events.filter(({ type }) => type === 'change')
    await exchange(reply(null), '/a', { method: 'PUT' })
    expect(announced()).toMatchObject([
      { changes: [], outdated: expect.arrayContaining([expect.anything()]) },
    ])
    const resume = stall('list')
    ;(await start('/a', { method: 'PUT' })).network.respond(reply(null))
    await elapse(1500)
    expect(announced()).toHaveLength(2)
    resume()
    await elapse()
    expect(announced()).toHaveLength(2)
  })

  test.each([
    [200, 1],
    [400, 0],
  ])('that gets a %i sweeps %i times', async (status, sweeps) => {
    const { exchange, events } = timedSetup()
    await exchange(stale(null, { status }), '/a', { method: 'PUT' })
    expect(events.filter(({ type }) => type === 'invalidation')).toHaveLength(sweeps)
  })
})
