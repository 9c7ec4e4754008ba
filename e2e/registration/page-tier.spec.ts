import { expect, test } from '../support/fixtures.js'
import { fresh, open, openTab, read, serveNote, storedPaths } from './tab.js'

/** Opens a page with the tier. `left` counts the requests that leave the page. */
async function openWithTier(page, config = '') {
  await open(page, `{ memory: true, config: { routes: ['/api/'], ${config} } }`)
  await page.evaluate(() => {
    const send = fetch
    globalThis.left = 0
    globalThis.fetch = (...args) => ++left && send(...args)
    globalThis.isInTier = async (...args) => {
      const before = left
      await read(...args)
      return left === before
    }
  })
}

const isInTier = (page, url, init) => page.evaluate((args) => isInTier(...args), [url, init])

/** Reads until the tier answers: a miss, a hit in the worker, and a hit in the page. */
const lease = (page, url, init?) =>
  expect.poll(() => isInTier(page, url, init), { intervals: [0] }).toBe(true)

/** Keeps every announcement from the page, so that only what it does by itself shows. */
const deafen = (page) => page.addInitScript(() => delete globalThis.BroadcastChannel)

test('a hit in the page is the worker’s answer, and ages like it', async ({ page, origin }) => {
  origin.on('/api/a', fresh('a', { etag: '"1"', age: '100' }))
  origin.on('/api/empty', { ...fresh(''), status: 204 })
  await openWithTier(page)
  await lease(page, '/api/empty')
  await lease(page, '/api/a')
  const [tier, direct, later, head] = await page.evaluate(async () => {
    const view = async (response) => {
      const { age, 'cache-status': status, ...headers } = Object.fromEntries(response.headers)
      const lifetime = Number(age) + Number(/ttl=(\d+)/.exec(status)[1])
      return {
        url: response.url,
        status: response.statusText,
        body: await response.text(),
        headers,
        lifetime,
        age: Number(age),
      }
    }
    new Uint8Array(await (await worker.fetch('/api/a')).arrayBuffer()).fill(0)
    const views = [await view(await worker.fetch('/api/a')), await view(await fetch('/api/a'))]
    const now = Date.now
    Date.now = () => now() + 20_000
    return [
      ...views,
      await view(await worker.fetch('/api/a')),
      await view(await worker.fetch('/api/a', { method: 'HEAD' })),
    ]
  })
  expect(tier).toEqual({ ...direct, age: expect.any(Number), lifetime: expect.any(Number) })
  expect(later.age).toBeGreaterThanOrEqual(120)
  expect(later.lifetime).toBe(tier.lifetime)
  expect(head.headers).toEqual(direct.headers)
  expect(origin.count('/api/a')).toBe(1)
})

test('it answers only while the response is fresh, and not after the clock went back', async ({
  page,
  origin,
}) => {
  origin.on('/api/a', fresh('a', { 'cache-control': 'max-age=30' }))
  origin.on('/api/b', fresh('b', { 'cache-control': 'no-cache', etag: '"1"' }))
  await openWithTier(page)
  for (const shift of [30_000, -60_000]) {
    await lease(page, '/api/a')
    await page.evaluate((shift) => {
      const now = Date.now
      Date.now = () => now() + shift
    }, shift)
    expect(await isInTier(page, '/api/a')).toBe(false)
  }
  for (let turn = 0; turn < 3; turn++) await read(page, '/api/b')
  expect(origin.statuses('/api/b')).toEqual([200, 304, 304])
})

test('it honours Vary, tokens, request directives and aborts', async ({ page, origin }) => {
  origin.on('/api/a', ({ headers }) =>
    fresh(`${headers['x-theme']} ${headers.authorization}`, { vary: 'X-Theme' }),
  )
  await openWithTier(page)
  const as = (theme, authorization, more?) => ({ headers: { 'x-theme': theme, authorization, ...more } })
  for (const [theme, token] of [
    ['dark', 'a'],
    ['light', 'a'],
    ['dark', 'b'],
  ]) {
    await lease(page, '/api/a', as(theme, token))
    expect((await read(page, '/api/a', as(theme, token))).body).toBe(`${theme} ${token}`)
  }
  const demands = [
    ...['no-cache', 'reload', 'no-store'].map((cache) => ({ ...as('dark', 'a'), cache })),
    ...['no-cache', 'max-age=0', 'min-fresh=9999'].map((value) =>
      as('dark', 'a', { 'cache-control': value }),
    ),
  ]
  for (const demand of [...demands, ...demands]) {
    await lease(page, '/api/a', as('dark', 'a'))
    const before = origin.count('/api/a')
    await read(page, '/api/a', demand)
    expect(origin.count('/api/a'), JSON.stringify(demand)).toBe(before + 1)
  }
  await lease(page, '/api/a')
  expect(await page.evaluate(() => read('/api/a', { signal: AbortSignal.abort('stop') }).catch(String))).toBe(
    'stop',
  )
})

test('the page’s own writes and calls reach it at once', async ({ page, origin }) => {
  await deafen(page)
  origin.on(/^\/api/, () => fresh(`${origin.log.length}`))
  await openWithTier(page)
  for (const action of [
    `read('/api/list', { method: 'POST' })`,
    `read('/api/list/1', { method: 'DELETE' })`,
    `read('/api/list', { cache: 'reload' })`,
    `read('/api/list', { headers: { 'cache-control': 'no-cache' } })`,
    `worker.invalidate({ prefix: '/api/' })`,
    `worker.delete({ url: '/api/list' })`,
    'worker.clear()',
    `void worker.setUser('user-a')`,
    'void worker.signOut()',
    'worker.unregister()',
  ]) {
    await lease(page, '/api/list')
    const bodies = await page.evaluate(`(async () => {
      const before = await read('/api/list')
      await ${action}
      return [before.body, (await read('/api/list')).body]
    })()`)
    expect(bodies[1], action).not.toBe(bodies[0])
  }
})

test('a plain fetch’s write, and another tab’s write or switch, reach it a message later', async ({
  page,
  origin,
}) => {
  serveNote(origin, '/api/note')
  await openWithTier(page)
  const other = await openTab(page)
  for (const [body, writer] of Object.entries({ second: page, third: other })) {
    await lease(page, '/api/note')
    await page.evaluate(() => {
      globalThis.next = new Promise((resolve) =>
        worker.on('change', ({ reason }) => reason === 'invalidated' && resolve()),
      ).then(() => read('/api/note'))
    })
    await writer.evaluate((body) => plain('/api/note', { method: 'PUT', body }), body)
    expect((await page.evaluate(() => next)).body).toBe(body)
  }
  await lease(page, '/api/note')
  await other.evaluate(() => worker.setUser('user-b'))
  await expect.poll(() => read(page, '/api/note')).toMatchObject({ fromCache: false })
})

test('it is emptied when a frozen page comes back', async ({ page, origin }) => {
  origin.on('/api/a', fresh('a'))
  await openWithTier(page)
  // A page that a driver is attached to counts as visible, and cannot be frozen.
  for (const event of [
    `document.dispatchEvent(new Event('resume'))`,
    `dispatchEvent(new Event('pageshow'))`,
  ]) {
    await lease(page, '/api/a')
    await page.evaluate(event)
    expect(await isInTier(page, '/api/a')).toBe(false)
  }
})

test('it holds 4 MiB at most, and the least recently used goes first', async ({ page, origin }) => {
  const size = 60_000
  origin.on(/^\/api/, fresh('x'.repeat(size)))
  await openWithTier(page)
  const held = await page.evaluate(async () => {
    for (let index = 0; index < 80; index++) for (let turn = 0; turn < 2; turn++) await read(`/api/${index}`)
    let held = 0
    while (held < 80 && (await isInTier(`/api/${79 - held}`))) held++
    return held
  })
  expect(held * size).toBeLessThanOrEqual(4 * 1024 * 1024)
  expect(held * size).toBeGreaterThan(3.5 * 1024 * 1024)
})

test('its reads count as hits, and for eviction', async ({ page, origin }) => {
  origin.on(/^\/api/, fresh('data'))
  await openWithTier(page, 'maxEntries: 2')
  await lease(page, '/api/a')
  await read(page, '/api/b')
  const { hits } = await page.evaluate(() => worker.stats())
  expect(await isInTier(page, '/api/a')).toBe(true)
  expect(await page.evaluate(() => worker.stats())).toMatchObject({ hits: hits + 1 })
  await read(page, '/api/c')
  expect(await storedPaths(page)).toEqual(['/api/a', '/api/c'])
  await lease(page, '/api/c')
})

test('its reads start a sliding ttl again', async ({ page, origin }) => {
  origin.serveWorker(`
    import { installWorker } from 'stillfresh/worker'
    let shift = 0
    addEventListener('fetch', (event) => event.request.url.endsWith('/later') && event.respondWith(new Response(String((shift += 60_000)))))
    installWorker({ routes: ['/api/'], ttl: 100, refreshTtlOnAccess: true, now: () => Date.now() + shift })`)
  origin.on(/^\/api/, fresh('data'))
  await openWithTier(page)
  await read(page, '/api/unread')
  await lease(page, '/api/a')
  await page.evaluate(() => worker.stats().then(() => plain('/later')))
  expect(await isInTier(page, '/api/a')).toBe(true)
  await page.evaluate(() => worker.stats().then(() => plain('/later')))
  expect(await storedPaths(page)).toEqual(['/api/a'])
})
