import { link, open, openTab, read, storedPaths } from '../registration/tab.js'
import { expect, stopWorker, test } from '../support/fixtures.js'
import { cutOff, hang, page as html, reset, stall } from './outages.js'

/** Where a test needs no timeout, a busy machine must not cause one. */
const PATIENT = { timeoutMs: 50_000 }
const HASTY = { timeoutMs: 300 }

const options = (config = {}) =>
  JSON.stringify({ config: { routes: ['/api/'], offline: PATIENT, ...config } })
const plain = (page, url, init = {}) => page.evaluate(([url, init]) => plain(url, init), [url, init])
const isOnline = (page) => page.evaluate(() => worker.online)
const COPY = { status: 200, body: '"stored"', fromCache: true, stale: true }

/** Opens a tab that has read `/api/rows` once. */
async function withCopy(page, origin, config = {}, headers = {}) {
  origin.on('/api/rows', { json: 'stored', headers })
  await open(page, options(config))
  await plain(page, '/api/rows')
}

for (const [name, outage, offline, detail] of [
  ['a reset', reset, PATIENT, 'offline'],
  ['a connection on which nothing comes', hang, HASTY, 'network-timeout'],
  ['half a body, then silence', stall, HASTY, 'network-timeout'],
  ['a body that is cut off', cutOff, PATIENT, 'broken-body'],
  ["a CDN's 522", html(522), PATIENT, 'origin-error'],
  ['a 429', { status: 429, headers: { 'cache-control': 'max-age=60' } }, PATIENT, 'origin-error'],
  ['a maintenance page', html(200, { 'cache-control': 'max-age=600' }), PATIENT, 'unexpected-html'],
]) {
  test(`${name} gives the copy, and then the real data as soon as it is back`, async ({ page, origin }) => {
    await withCopy(page, origin, { offline }, { 'cache-control': 'no-cache, must-revalidate' })
    origin.on('/api/rows', outage)
    expect(await plain(page, '/api/rows')).toMatchObject({ ...COPY, detail })
    const client = `stillfresh.createClient({ fetch: worker.fetch, retry: { onRetry() { throw new Error('retried') } } })`
    expect(await page.evaluate(`${client}.get('/api/rows').json()`)).toBe('stored')
    origin.on('/api/rows', { json: 'new' })
    await expect.poll(() => plain(page, '/api/rows')).toMatchObject({ body: '"new"', stale: false })
  })
}

test("a client's own timeout gives the copy and no error @long", async ({ page, origin }) => {
  await withCopy(page, origin)
  for (const outage of [hang, stall]) {
    origin.on('/api/rows', outage)
    const client = 'stillfresh.createClient({ fetch: worker.fetch, retry: false, timeout: 6000 })'
    expect(await page.evaluate(`${client}.get('/api/rows').json()`)).toBe('stored')
  }
})

test('of ten reads in turn on a network that hangs, only two wait out the timeout', async ({
  page,
  origin,
}) => {
  const urls = Array.from({ length: 10 }, (_, index) => `/api/rows/${index}`)
  const timeoutMs = 3000
  origin.on(/^\/api/, { json: 'stored' })
  await open(page, options({ offline: { timeoutMs } }))
  for (const url of urls) await plain(page, url)
  let hanging = 0
  origin.on(/^\/api/, (_request, response) => {
    hanging++
    response.on('close', () => hanging--)
  })

  const waited = []
  for (const url of urls) {
    const start = Date.now()
    expect(await plain(page, url)).toMatchObject(COPY)
    waited.push(Date.now() - start >= timeoutMs)
  }
  expect(waited).toEqual([true, true, ...Array(8).fill(false)])
  // Three that were left behind and a probe leave the page two of its six connections.
  await expect.poll(() => hanging).toBeLessThanOrEqual(4)
  origin.on('/other', { body: 'reached' })
  expect((await plain(page, '/other')).body).toBe('reached')
})

test("a tunnel's HTML 404 is handed on, and the copy outlives it", async ({ page, origin }) => {
  await withCopy(page, origin)
  origin.on('/api/rows', html(404))
  expect(await plain(page, '/api/rows')).toMatchObject({ status: 404, stored: false })
  await origin.stop()
  expect(await plain(page, '/api/rows')).toMatchObject(COPY)
})

test('a sign-in wall is not hidden by the copy, which stays', async ({ page, origin, otherOrigin }) => {
  await withCopy(page, origin)
  for (const server of [origin, otherOrigin]) server.on('/login', html())
  origin.on('/api/rows', { status: 302, headers: { location: `${otherOrigin.url}/login` } })
  await expect(plain(page, '/api/rows')).rejects.toThrow('Failed to fetch')
  expect(await isOnline(page)).toBe(true)
  origin.on('/api/rows', { status: 302, headers: { location: '/login' } })
  expect(await plain(page, '/api/rows')).toMatchObject({ body: html().body, finalUrl: `${origin.url}/login` })
  await origin.stop()
  expect(await plain(page, '/api/rows')).toMatchObject(COPY)
})

test("nor is the wall of another origin's API, or of a POST that reads", async ({
  page,
  origin,
  otherOrigin,
}) => {
  const cors = { 'access-control-allow-origin': '*' }
  const reads = [[`${otherOrigin.url}/rows`], ['/api/search', { method: 'POST', body: 'a' }]]
  const serve = (reply) => {
    otherOrigin.on('/rows', { ...reply, headers: { ...cors, ...reply.headers } })
    origin.on('/api/search', reply)
  }
  serve({ json: 'stored' })
  await open(page, options({ routes: [{ match: '/api/', bodyKey: true }, `${otherOrigin.url}/`] }))
  for (const args of reads) await plain(page, ...args)

  otherOrigin.on('/login', html())
  serve({ status: 302, headers: { location: `${otherOrigin.url}/login` } })
  for (const args of reads) await expect(plain(page, ...args)).rejects.toThrow('Failed to fetch')
  await Promise.all([origin.stop(), otherOrigin.stop()])
  for (const args of reads) expect(await plain(page, ...args)).toMatchObject(COPY)
})

test('a redirected read has a copy for outages, before the redirect or behind it', async ({
  page,
  origin,
}) => {
  const finalUrl = `${origin.url}/api/rows/`
  origin.on('/api/rows', { status: 307, headers: { location: '/api/rows/' } })
  origin.on('/api/rows/', { json: 'stored', headers: { 'cache-control': 'max-age=600' } })
  await open(page, options())
  for (const _again of [false, true]) {
    expect(await plain(page, '/api/rows')).toMatchObject({ body: '"stored"', fromCache: false, finalUrl })
  }
  expect(await read(page, '/api/rows', { stillfresh: { onlyIfCached: true } })).toMatchObject({ status: 504 })
  for (const outage of [reset, html(), html(502), cutOff]) {
    origin.on('/api/rows/', outage)
    expect(await plain(page, '/api/rows')).toMatchObject({ ...COPY, finalUrl })
  }
  await origin.stop()
  expect(await plain(page, '/api/rows')).toMatchObject({ ...COPY, finalUrl })
})

const SPRING = { 'cache-control': 'no-cache, no-store, max-age=0, must-revalidate' }

test('no-store warns once, and names keepNoStore', async ({ page, origin }) => {
  origin.serveWorker(`
    import { installWorker } from 'stillfresh/worker'
    const warnings = []
    console.warn = (text) => warnings.push(text)
    addEventListener('fetch', (event) => event.request.url.endsWith('/warnings') && event.respondWith(Response.json(warnings)))
    installWorker({ routes: ['/api/'], offline: true })`)
  origin.on(/^\/api/, { json: 'secret', headers: SPRING })
  await open(page, '{}')
  for (const url of ['/api/a?key=1', '/api/b']) await plain(page, url)
  expect(JSON.parse((await plain(page, '/warnings')).body)).toEqual([
    expect.stringMatching(
      /\/api\/a cannot be read.*keepNoStore: true.*not for endpoints that give out tokens/,
    ),
  ])
  expect(await storedPaths(page)).toEqual([])
})

test('with keepNoStore and a user, no-store has a copy that answers in outages only', async ({
  page,
  origin,
}) => {
  await withCopy(page, origin, { offline: { ...PATIENT, keepNoStore: true } }, SPRING)
  expect(await storedPaths(page)).toEqual([])
  await page.evaluate(() => worker.setUser('user-a'))
  expect(await page.evaluate(() => worker.warm(['/api/rows']))).toMatchObject({ failed: [] })
  expect(await plain(page, '/api/rows', { cache: 'force-cache' })).toMatchObject({ fromCache: false })
  expect(await read(page, '/api/rows', { stillfresh: { onlyIfCached: true } })).toMatchObject({ status: 504 })
  await origin.stop()
  expect(await plain(page, '/api/rows')).toMatchObject(COPY)
  await expect(plain(page, '/api/rows', { cache: 'no-store' })).rejects.toThrow()
})

test('ignoreParams finds the copy under another cache buster, which is still sent', async ({
  page,
  origin,
}) => {
  origin.on('/api/rows', { json: 'stored' })
  await open(page, options({ ignoreParams: ['_'] }))
  await plain(page, '/api/rows?page=1&_=123')
  expect(origin.count('/api/rows?page=1&_=123')).toBe(1)
  await origin.stop()
  expect(await plain(page, '/api/rows?page=1&_=456')).toMatchObject(COPY)
  await expect(plain(page, '/api/rows?page=2&_=123')).rejects.toThrow()
  expect(await page.evaluate(() => worker.delete({ url: '/api/rows?_=7&page=1' }))).toBe(1)
})

test('an image on a route shows offline, whether it was warmed or shown before', async ({ page, origin }) => {
  const body = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>'
  origin.on(/svg$/, { headers: { 'content-type': 'image/svg+xml', etag: '"1"' }, body })
  const widthOf = (src) =>
    page.evaluate(async (src) => {
      const image = Object.assign(new Image(), { src })
      await image.decode()
      return image.width
    }, src)
  await open(page, options())
  await page.evaluate(() => worker.warm(['/api/logo.svg']))
  await widthOf('/api/shown.svg')
  await open(page, options())
  await origin.stop()
  expect([await widthOf('/api/logo.svg'), await widthOf('/api/shown.svg')]).toEqual([7, 7])
})

test('an image that is redirected to another origin still shows', async ({ page, origin, otherOrigin }) => {
  const body = '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>'
  otherOrigin.on('/logo.svg', { headers: { 'content-type': 'image/svg+xml' }, body })
  origin.on('/api/logo', { status: 302, headers: { location: `${otherOrigin.url}/logo.svg` } })
  await open(page, options())
  await page.evaluate(() => Object.assign(new Image(), { src: '/api/logo' }).decode())
  expect(await storedPaths(page)).toEqual([])
})

for (const [name, loseReply] of [
  ['its connection is cut', reset],
  ['a gateway gives up on it', () => html(504)],
]) {
  test(`a write shows although ${name}, with no option`, async ({ page, origin }) => {
    let value = 'old'
    origin.on('/api/rows', (request, response) => {
      if (request.method === 'GET') return { body: value, headers: { 'cache-control': 'max-age=600' } }
      value = request.body
      return loseReply(request, response)
    })
    await open(page)
    await plain(page, '/api/rows')
    await plain(page, '/api/rows', { method: 'PUT', body: 'new' }).catch(() => {})
    expect(await plain(page, '/api/rows')).toMatchObject({ body: 'new' })
  })
}

test('a lost reply on a first visit outdates what the page read before it', async ({ page, origin }) => {
  let value = 'old'
  origin.on('/api/rows', (request, response) => {
    if (request.method === 'GET') return { body: value, headers: { 'cache-control': 'max-age=600' } }
    value = request.body
    response.destroy()
  })
  await page.goto('/')
  await link(
    page,
    `await Promise.allSettled([read('/api/rows').then(() => read('/api/rows', { method: 'PUT', body: 'new' })), worker.ready])`,
  )
  expect(await read(page, '/api/rows')).toMatchObject({ body: 'new' })
})

test('worker.online follows an outage in every tab, and probes find its end', async ({ page, origin }) => {
  await withCopy(page, origin)
  const other = await openTab(page, options())
  await other.evaluate(() => {
    globalThis.heard = []
    worker.on('online', (online) => heard.push(online))
  })
  origin.on('/api/rows', html())
  await plain(page, '/api/rows')
  await expect.poll(() => isOnline(other)).toBe(false)
  const late = await openTab(page, options())
  await expect.poll(() => isOnline(late)).toBe(false)

  // A worker that has been stopped has forgotten the outage, but must not take the portal for the API.
  await stopWorker(page)
  const asked = origin.count('/api/rows')
  await expect.poll(() => origin.count('/api/rows')).toBeGreaterThan(asked + 1)
  expect(await other.evaluate(() => heard)).toEqual([false])

  origin.on('/api/rows', { status: 401 })
  for (const tab of [page, other, late])
    await expect.poll(() => isOnline(tab), { timeout: 30_000 }).toBe(true)
  expect(await other.evaluate(() => heard)).toEqual([false, true])
})

test("worker.online follows the browser's own word, and the page's requests where there is no worker", async ({
  page,
  context,
  origin,
}) => {
  await page.addInitScript(() => delete Navigator.prototype.serviceWorker)
  await page.goto('/')
  await link(page)
  await context.setOffline(true)
  await expect.poll(() => isOnline(page)).toBe(false)
  await context.setOffline(false)
  await expect.poll(() => isOnline(page)).toBe(true)
  origin.on('/api/rows', html(502))
  await read(page, '/api/rows')
  expect(await isOnline(page)).toBe(false)
  origin.on('/api/rows', {})
  await read(page, '/api/rows')
  expect(await isOnline(page)).toBe(true)
})

test('a probe does not repeat a POST that may have been a write', async ({ page, origin }) => {
  origin.on('/api/orders', { status: 504 })
  await open(page, options({ bodyKey: true }))
  await plain(page, '/api/orders', { method: 'POST', body: 'order' })
  await expect.poll(() => origin.count('/api/orders')).toBeGreaterThan(2)
  expect(origin.received('/api/orders').filter(({ method }) => method === 'POST')).toHaveLength(1)
})

test('worker.online also follows requests that skip the cache', async ({ page, origin }) => {
  await open(page)
  for (const status of [502, 200]) {
    origin.on('/api/me', { status })
    await plain(page, '/api/me', { cache: 'no-store' })
    await expect.poll(() => isOnline(page)).toBe(status === 200)
  }
})

const watchRows = (page) =>
  page.evaluate(() => {
    globalThis.rows = stillfresh.watch(stillfresh.createClient({ fetch: worker.fetch }), '/api/rows')
    rows.subscribe(() => {})
  })
const expectRows = (page) => expect.poll(() => page.evaluate(() => rows.getSnapshot()), { timeout: 30_000 })

for (const [name, headers] of [
  ['no headers', {}],
  ['no-store', SPRING],
]) {
  test(`a watcher follows a late answer that has ${name} @long`, async ({ page, origin }) => {
    origin.on('/api/rows', { json: 'stored', headers })
    await open(page, options({ offline: { ...HASTY, keepNoStore: true } }))
    await page.evaluate(() => worker.setUser('user-a'))
    await plain(page, '/api/rows')
    const answers = []
    // Only the first is ever answered, so nothing but that answer can bring the new value.
    origin.on('/api/rows', () => new Promise((resolve) => answers.push(resolve)))
    await watchRows(page)
    await expect.poll(() => isOnline(page)).toBe(false)
    await expectRows(page).toMatchObject({ data: 'stored', stale: true })
    answers[0]({ json: 'late', headers })
    await expectRows(page).toMatchObject({ data: 'late' })
  })
}

test("a watcher keeps its copy through a portal's page, and recovers by itself", async ({ page, origin }) => {
  await withCopy(page, origin)
  origin.on('/api/rows', html())
  await watchRows(page)
  await expect.poll(() => origin.count('/api/rows')).toBeGreaterThan(5)
  await expectRows(page).toMatchObject({ data: 'stored', stale: true, status: 'ready' })
  origin.on('/api/rows', { json: 'new' })
  await expectRows(page).toMatchObject({ data: 'new', stale: false })
})

for (const isKnown of [true, false]) {
  test(`a watcher with no copy recovers from a portal that is ${isKnown ? 'known' : 'new'}`, async ({
    page,
    origin,
  }) => {
    origin.on('/api/other', { json: 'stored' })
    await open(page, options())
    await plain(page, '/api/other')
    origin.on(/^\/api/, html())
    if (isKnown) await plain(page, '/api/other')
    await watchRows(page)
    await expectRows(page).toMatchObject({ status: 'error' })
    origin.on(/^\/api/, { json: 'new' })
    await expectRows(page).toMatchObject({ data: 'new', status: 'ready' })
  })
}

test('headers with no body after them do not end an outage', async ({ page, origin }) => {
  await withCopy(page, origin, { offline: HASTY })
  await page.evaluate(() => {
    globalThis.heard = []
    worker.on('online', (online) => heard.push(online))
  })
  origin.on('/api/rows', stall)
  await plain(page, '/api/rows')
  origin.on('/api/rows', cutOff)
  await expect(plain(page, '/api/rows', { cache: 'no-cache' })).rejects.toThrow()
  await page.evaluate(() => worker.stats())
  expect(await page.evaluate(() => heard)).toEqual([false])
})

const WAYS_IN = {
  workboxHandler: `
    import { workboxHandler } from 'stillfresh/worker'
    import { registerRoute } from 'workbox-routing'
    const handler = workboxHandler({ routes: [{ match: '/api/', offline: { timeoutMs: 300 } }] })
    for (const method of handler.methods) registerRoute(handler.match, handler, method)`,
  createCache: undefined,
}

for (const [name, source] of Object.entries(WAYS_IN)) {
  test(`offline works through ${name}`, async ({ page, origin }) => {
    if (source) origin.serveWorker(source)
    await (source ? open(page, '{}') : page.goto('/'))
    const transport = source
      ? 'worker.fetch'
      : 'stillfresh.createCache({ offline: { timeoutMs: 300 } }).fetch'
    await page.evaluate(
      `globalThis.api = stillfresh.createClient('/api', { fetch: ${transport}, retry: false })`,
    )
    for (const outage of [{ json: 'stored' }, reset, hang, stall, html(502), html()]) {
      origin.on('/api/rows', outage)
      expect(await page.evaluate(() => api.get('rows').json())).toBe('stored')
    }
  })
}
