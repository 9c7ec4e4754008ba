import { expect, onTestFinished, test, vi } from 'vitest'
import { cacheSetup, control, FRESH } from '../../../testing/cache-setup.js'
import { memoryStorage } from '../../storage/memory.js'
import { createCache } from '../create-cache.js'

const PATIENT = { timeoutMs: 25_000 }
const PORTAL = { headers: { 'content-type': 'text/html', ...FRESH }, body: 'portal' }
const COPY = { body: '1', fromCache: true, stale: true }

async function withCopy(options = {}, headers = {}) {
  const setup = await cacheSetup({ offline: PATIENT, ...options })
  setup.count('/a', headers)
  await setup.read()
  setup.pass(10)
  return setup
}

test.each([
  [{ offline: 'yes' }, '"offline" must be true, false or'],
  [{ offline: { timeout: 1 } }, 'unknown option "timeout"'],
  [{ offline: { maxStale: -1 } }, '"maxStale" must be'],
  [{ ignoreParams: '_' }, '"ignoreParams" must be an array'],
  [{ ignoreHeaders: ['a b'] }, '"ignoreHeaders" must be an array'],
  [{ name: '' }, '"name" must be'],
])('%j is refused', (options, message) => {
  expect(() => createCache(options)).toThrow(message)
})

test.each([
  [{ allowStale: false }, 'max-age=1', 504],
  [{ allowStale: false }, 'max-age=1, stale-if-error=60', 200],
  [{ allowStale: true }, 'max-age=1', 200],
  [{ allowStale: true }, 'no-cache', 504],
  [{ offline: { maxStale: 9 } }, 'max-age=1', 200],
  [{ offline: { maxStale: 8 } }, 'max-age=1', 504],
])('beside offline, %j with %j gives %i', async (options, cacheControl, status) => {
  const { read, origin } = await withCopy(options, control(cacheControl))
  await origin.stop()
  expect((await read()).status).toBe(status)
})

test('a copy past maxStale is not shown early either', async () => {
  const { read } = await withCopy({ offline: { maxStale: 5 } })
  const early = await read('/a', { stillfresh: { onlyIfCached: true } })
  expect(early).toMatchObject({ status: 504, detail: expect.stringContaining('maxStale') })
})

test("a request that demands validation gets the portal's page, which is not stored", async () => {
  const { read, origin } = await withCopy()
  origin.on('/a', PORTAL)
  expect(await read('/a', { cache: 'reload' })).toMatchObject({ body: 'portal', stored: false })
  expect(await read()).toMatchObject(COPY)
})

test('a page for a URL with no copy is stored, but not while its origin is down', async () => {
  const { read, origin } = await withCopy()
  origin.on(/./, PORTAL)
  expect(await read('/before')).toMatchObject({ stored: true })
  await read()
  expect(await read('/during')).toMatchObject({ body: 'portal', stored: false })
})

test.each([
  ['a stream', { 'content-type': 'application/x-ndjson' }],
  ['a large body', { 'content-length': `${9 * 1024 * 1024}` }],
])('%s is not held back', async (_name, headers) => {
  const { origin, cache } = await withCopy()
  origin.on('/a', (_request, response) => void response.writeHead(200, headers).write('first'))
  const reader = (await cache.fetch(`${origin.url}/a`)).body.getReader()
  expect(new TextDecoder().decode((await reader.read()).value)).toBe('first')
  await reader.cancel()
})

test('a body of no stated length is let through, whole, once it is too large to hold', async () => {
  const { origin, cache } = await withCopy()
  const end = vi.fn()
  origin.on('/a', (_request, response) => {
    response.write(Buffer.alloc(9 * 1024 * 1024))
    end.mockImplementation(() => response.end('x'))
  })
  const response = await cache.fetch(`${origin.url}/a`)
  end()
  expect((await response.arrayBuffer()).byteLength).toBe(9 * 1024 * 1024 + 1)
})

test('an abort while a body is held back is no outage', async () => {
  const { origin, read } = await withCopy()
  const controller = new AbortController()
  origin.on(
    '/a',
    (_request, response) => void response.write('half', () => controller.abort(new Error('left'))),
  )
  await expect(read('/a', { signal: controller.signal })).rejects.toThrow('left')
})

test('every late answer is stored in the end, also those whose connections were needed', async () => {
  const paths = Array.from({ length: 8 }, (_, index) => `/row/${index}`)
  const { read, origin, hold } = await cacheSetup({ offline: { timeoutMs: 20 } })
  origin.on(/row/, { body: 'old' })
  for (const path of paths) await read(path)
  const release = hold(/row/)
  expect(await Promise.all(paths.map((path) => read(path)))).toMatchObject(paths.map(() => ({ body: 'old' })))
  release({ body: 'late' })
  const stored = () => Promise.all(paths.map((path) => read(path, { stillfresh: { onlyIfCached: true } })))
  await expect.poll(stored, { timeout: 20_000 }).toMatchObject(paths.map(() => ({ body: 'late' })))
})

test('a slow storage still gives its copy when the origin hangs or lies', async () => {
  const disk = memoryStorage()
  let delayMs = 0
  const get = (key) => new Promise((resolve) => setTimeout(resolve, delayMs)).then(() => disk.get(key))
  const { read, origin } = await withCopy({ storage: { ...disk, get }, offline: { timeoutMs: 50 } })
  delayMs = 1600
  for (const outage of [() => undefined, PORTAL]) {
    origin.on('/a', outage)
    expect(await read()).toMatchObject(COPY)
  }
})

test.each([
  ['no user', {}, undefined, false],
  ['a cookie', { headers: { cookie: 'a=1' }, credentials: 'omit' }, undefined, false],
  ['a user', {}, 'user-a', true],
  ['a credential header', { headers: { authorization: 'Bearer a' } }, undefined, true],
  ["credentials: 'omit'", { credentials: 'omit' }, undefined, true],
])('with %s, keepNoStore knows whose a response is: %#', async (_name, init, user, isKept) => {
  const warn = vi.spyOn(console, 'warn').mockImplementation(() => {})
  onTestFinished(() => warn.mockRestore())
  const { read, count, cache } = await cacheSetup({ offline: { keepNoStore: true } })
  if (user) await cache.setUser(user)
  count('/a', control('no-store'))
  expect((await read('/a', init)).stored).toBe(isKept)
  expect(warn.mock.calls).toEqual(isKept ? [] : [[expect.stringContaining('setUser')]])
})

test('a no-store copy is not served once keepNoStore is taken away', async () => {
  const storage = memoryStorage()
  const { read, count, cache, origin } = await cacheSetup({ storage, offline: { keepNoStore: true } })
  count('/a', control('no-store'))
  await read('/a', { credentials: 'omit' })
  await Promise.all([cache.close(), origin.stop()])
  for (const offline of [true, false]) {
    const later = createCache({ storage, offline, shared: false })
    await expect(later.fetch(`${origin.url}/a`, { credentials: 'omit' })).rejects.toThrow('fetch failed')
  }
})

test.each([
  ['traceparent', {}, 200],
  ['x-request-id', {}, 200],
  ['x-csrftoken', {}, 200],
  ['authorization', {}, 200],
  ['x-app-version', { ignoreHeaders: ['X-App-Version'] }, 200],
  ['x-app-version', {}, 504],
  ['accept-language', {}, 504],
])('within a user, another %s with %j gives %i offline', async (name, options, status) => {
  const { read, count, cache, origin } = await cacheSetup({ offline: PATIENT, ...options })
  await cache.setUser('user-a')
  count('/a')
  await read('/a', { headers: { [name]: 'one' } })
  await origin.stop()
  expect((await read('/a', { headers: { [name]: 'two' } })).status).toBe(status)
})

test("one tenant's 403 leaves another's copy for outages, and for nothing else", async () => {
  const { read, count, origin } = await cacheSetup({ offline: PATIENT })
  const as = (tenant, cache) => read('/a', { headers: { 'x-tenant': tenant }, cache })
  count('/a', FRESH)
  await as('1')
  count('/a', {}, 403)
  await as('2', 'no-cache')
  expect((await as('2')).status).toBe(403)
  await origin.stop()
  expect(await as('1')).toMatchObject(COPY)
})

test('a header with ever new values piles up no copies', async () => {
  const { read, count, cache } = await cacheSetup({ offline: PATIENT })
  count('/a')
  for (let nonce = 0; nonce < 20; nonce++) await read('/a', { headers: { 'x-nonce': `${nonce}` } })
  expect((await cache.entries()).length).toBeLessThanOrEqual(9)
})

test('an entry of the first release matches any headers, until it is validated', async () => {
  const disk = memoryStorage()
  let isOldRelease = true
  const withoutRecord = ({ entry: { sentHeaders, ...entry }, ...change }) => ({ ...change, entry })
  const write = (changes) =>
    disk.write(changes.map((change) => (isOldRelease && change.entry ? withoutRecord(change) : change)))
  const { read, origin, cache } = await withCopy({ storage: { ...disk, write } }, { etag: '"1"' })
  const as = (tenant) => read('/a', { headers: { 'x-tenant': tenant, 'x-auth-token': 'one' } })
  await cache.stats()
  isOldRelease = false
  await origin.stop()
  expect(await as('1')).toMatchObject(COPY)
  await origin.start()
  expect(await as('1')).toMatchObject({ revalidated: true, fromCache: true })
  await origin.stop()
  expect([(await as('1')).status, (await as('2')).status]).toEqual([200, 504])
})

test('a redirect that ends at a 403 removes the copy', async () => {
  const { read, count, origin, cache } = await cacheSetup({ offline: PATIENT })
  origin.on('/a', { status: 302, headers: { location: '/b' } })
  count('/b')
  await read()
  expect(await cache.entries()).toHaveLength(1)
  count('/b', {}, 403)
  await read()
  expect(await cache.entries()).toEqual([])
})
