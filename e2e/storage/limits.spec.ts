import { read } from '../cache/page.js'
import { expect, stopWorker, test } from '../support/fixtures.js'
import { dump, recordCounts } from './database.js'
import { listed, open, serveBodies, serveWorker, sources, stats } from './tab.js'

/** A clock for the worker. A request sets it by its fragment, in seconds, so that it needs no memory. */
const CLOCK = `
  let time = 0
  const now = () => 2e12 + time
  self.addEventListener('fetch', ({ request }) => {
    time = 1000 * (/#(\\d+)/.exec(request.url)?.[1] ?? time / 1000)
  })`
const readAt = (page, seconds, path) => read(page, `${path}#${seconds}`)

test.beforeEach(({ origin }) => serveBodies(origin))

test('maxEntries evicts the least recently used, by reads from memory and across a restart', async ({
  page,
  origin,
}) => {
  serveWorker(origin, "{ routes: ['/api/'], maxEntries: 3 }")
  await sources(await open(page, origin), '/api/a', '/api/b', '/api/c')
  await stats(page)
  expect(await sources(page, '/api/a')).toEqual(['cache'])
  await stats(page)
  await stopWorker(page)
  await sources(page, '/api/d')
  expect(await listed(page)).toEqual(['/api/a', '/api/c', '/api/d'])
  await sources(page, '/api/e')
  await stats(page)
  expect(await sources(page, '/api/a', '/api/c')).toEqual(['cache', 'origin'])
})

test('maxBytes evicts as many as it must, with their Blobs', async ({ page, origin }) => {
  serveWorker(origin, "{ routes: ['/api/'], maxBytes: 1_000_000 }")
  await open(page, origin)
  await sources(page, ...['a', 'b', 'c', 'a'].map((name) => `/api/${name}?size=300000`), '/api/d?size=600000')
  expect(await listed(page)).toEqual(['/api/a', '/api/d'])
  expect(await stats(page)).toMatchObject({ entries: 2, bytes: 900_000 })
  expect(await recordCounts(page)).toEqual({ entries: 2, summaries: 2, blobs: 2 })
})

test("a route's limits evict among its own entries only", async ({ page, origin }) => {
  const routes = "[{ match: '/api/few/', maxEntries: 2 }, { match: '/api/small/', maxBytes: 250 }, '/api/']"
  serveWorker(origin, `{ routes: ${routes} }`)
  await sources(await open(page, origin), '/api/oldest')
  for (const route of ['few', 'small'])
    await sources(page, ...[1, 2, 1, 3].map((id) => `/api/${route}/${id}`))
  expect(await listed(page)).toEqual([
    '/api/few/1',
    '/api/few/3',
    '/api/oldest',
    '/api/small/1',
    '/api/small/3',
  ])
})

test("a route's own storage holds its entries, and the link's calls reach it", async ({ page, origin }) => {
  const routes = `[
    { match: '/api/memory/', storage: memoryStorage() },
    { match: '/api/apart/', storage: indexedDbStorage({ name: 'apart' }) },
    '/api/',
  ]`
  serveWorker(origin, `{ routes: ${routes} }`)
  const paths = ['/api/apart/1', '/api/main', '/api/memory/1']
  await sources(await open(page, origin), ...paths)
  expect(await listed(page)).toEqual(paths)
  expect(await recordCounts(page)).toMatchObject({ entries: 1 })
  expect(await recordCounts(page, 'apart')).toMatchObject({ entries: 1 })
  await stopWorker(page)
  expect(await sources(page, ...paths)).toEqual(['cache', 'cache', 'origin'])
  await page.evaluate(() => worker.signOut())
  expect(await sources(page, ...paths)).toEqual(['origin', 'origin', 'origin'])
})

test('ttl takes an entry off the disk, whether or not it is asked for again', async ({ page, origin }) => {
  serveWorker(origin, "{ routes: [{ match: '/api/brief/', ttl: 100 }, '/api/'], now }", CLOCK)
  await sources(
    await open(page, origin),
    '/api/brief/asked',
    '/api/brief/forgotten?size=300000',
    '/api/lasting',
  )
  await stats(page)
  expect(await readAt(page, 99, '/api/brief/asked')).toMatchObject({ fromCache: true })
  await stats(page)
  await stopWorker(page)
  await origin.stop()
  await expect(readAt(page, 101, '/api/brief/asked')).rejects.toThrow('Failed to fetch')
  await expect.poll(() => recordCounts(page)).toEqual({ entries: 1, summaries: 1, blobs: 0 })
})

test('reads from memory slide the expiry, also for the next worker', async ({ page, origin }) => {
  serveWorker(origin, "{ routes: ['/api/'], ttl: 100, refreshTtlOnAccess: true, now }", CLOCK)
  await sources(await open(page, origin), '/api/a')
  await stats(page)
  expect(await readAt(page, 90, '/api/a')).toMatchObject({ fromCache: true })
  await expect.poll(async () => (await dump(page)).stores.summaries[0][1].expiresAt).toBe(2e12 + 190_000)
  await stopWorker(page)
  expect(await readAt(page, 180, '/api/a')).toMatchObject({ fromCache: true })
  expect(await readAt(page, 270, '/api/a')).toMatchObject({ fromCache: true })
  expect(await readAt(page, 371, '/api/a')).toMatchObject({ fromCache: false })
})

test("the worker's memory follows a cache in the page that has the same database", async ({
  page,
  origin,
}) => {
  serveWorker(origin)
  await sources(await open(page, origin), '/api/a')
  await stats(page)
  await page.evaluate(() => stillfresh.createCache().delete({ url: '/api/a' }))
  await expect.poll(() => sources(page, '/api/a')).toEqual(['origin'])
})

test('a start, a hit and a store with eviction read as few records among 500 entries as among 50', async ({
  page,
  origin,
}) => {
  await page.goto('/')
  const [few, many] = await page.evaluate(async () => {
    let records = 0
    for (const { prototype } of [IDBObjectStore, IDBIndex]) {
      for (const name of ['get', 'getAll', 'getAllKeys', 'count', 'openCursor']) {
        const original = prototype[name]
        prototype[name] = function (...rest) {
          const request = original.apply(this, rest)
          request.addEventListener('success', () => {
            records += name === 'count' ? request.result : [request.result].flat().length
          })
          return request
        }
      }
    }
    async function measure(maxEntries) {
      const fetch = () => new Response('body', { headers: { 'cache-control': 'max-age=3600' } })
      const create = () =>
        stillfresh.createCache({
          maxEntries,
          fetch,
          storage: stillfresh.indexedDbStorage({ name: `${maxEntries}` }),
        })
      const filled = create()
      await filled.warm(Array.from({ length: maxEntries }, (_, index) => `/api/${index}`))
      await filled.close()
      const cache = create()
      records = 0
      await (await cache.fetch('/api/7')).text()
      const hit = records
      await (await cache.fetch('/api/new')).text()
      const { entries, hits } = await cache.stats()
      await cache.close()
      return { hit, all: records, evicted: maxEntries + 1 - entries, hits }
    }
    return [await measure(50), await measure(500)]
  })
  // The state, once after the start, and the entry.
  for (const each of [few, many]) expect(each).toMatchObject({ hit: 2, evicted: 1, hits: 1 })
  expect(Math.max(few.all, many.all)).toBeLessThan(25)
  expect(origin.count(/^\/api\//)).toBe(0)
})
