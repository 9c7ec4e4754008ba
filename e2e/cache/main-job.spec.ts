import { expect, test } from '../support/fixtures.js'
import { FRESH, openPage, read } from './page.js'

test.beforeEach(({ page }) => openPage(page, { routes: ['/api/'] }))

test('a miss, a hit, a validation by a real 304, and a write', async ({ page, origin }) => {
  origin.on('/api/fresh', { body: 'fresh', headers: FRESH })
  expect(await read(page, '/api/fresh')).toMatchObject({ fromCache: false, stored: true })
  expect(await read(page, '/api/fresh')).toMatchObject({
    body: 'fresh',
    fromCache: true,
    url: `${origin.url}/api/fresh`,
  })
  expect(origin.count('/api/fresh')).toBe(1)

  origin.on('/api/stale', { body: 'stale', headers: { etag: '"1"', 'cache-control': 'max-age=0' } })
  await read(page, '/api/stale')
  expect(await read(page, '/api/stale')).toMatchObject({ status: 200, body: 'stale', revalidated: true })
  expect(origin.statuses('/api/stale')).toEqual([200, 304])

  origin.on('/api/fresh', { body: 'written', headers: FRESH })
  await read(page, '/api/fresh', { method: 'PUT', body: 'written' })
  expect(await read(page, '/api/fresh')).toMatchObject({ body: 'written', fromCache: false })
  expect(origin.received('/api/fresh').map(({ method, body }) => method + body)).toEqual([
    'GET',
    'PUTwritten',
    'GET',
  ])
})

test('for await reads three pages, and reads them again offline', async ({ page, origin }) => {
  origin.on('/api/list', ({ query }) => {
    const number = Number(query.get('page') ?? 1)
    return {
      json: [number * 2 - 1, number * 2],
      headers: number < 3 ? { link: `<?page=${number + 1}>; rel="next"` } : {},
    }
  })
  const readList = () =>
    page.evaluate(async () => {
      const items = []
      for await (const item of stillfresh.paginate(
        stillfresh.createClient('/api', { fetch: worker.fetch }),
        'list',
      ))
        items.push(item)
      return items
    })
  expect(await readList()).toEqual([1, 2, 3, 4, 5, 6])
  expect(origin.count('/api/list')).toBe(3)
  await origin.stop()
  expect(await readList()).toEqual([1, 2, 3, 4, 5, 6])
})

test('a 503 is retried, and then is a StatusError that names the request', async ({ page, origin }) => {
  origin.on('/api/down', { status: 503 })
  const error = await page.evaluate(() => {
    const api = stillfresh.createClient('/api', { fetch: worker.fetch, retry: { initialMs: 1, jitterMs: 0 } })
    return api.get('down').catch((error) => [error instanceof stillfresh.StatusError, error.message])
  })
  expect(error).toEqual([true, expect.stringMatching(new RegExp(`GET ${origin.url}/api/down.*503`))])
  expect(origin.count('/api/down')).toBe(3)
})

test('twenty equal reads from two tabs are one request', async ({ page, context, origin }) => {
  const other = await context.newPage()
  await openPage(other, { routes: ['/api/'] })
  const started = Promise.all([page, other].map((tab) => tab.waitForFunction(() => globalThis.reads)))
  origin.on('/api/a', () => started.then(() => ({ body: 'one', headers: FRESH })))
  const readTen = (tab) =>
    tab.evaluate(() => {
      globalThis.reads = Array.from({ length: 10 }, () => fetch('/api/a').then((response) => response.text()))
      return Promise.all(reads)
    })
  expect((await Promise.all([readTen(page), readTen(other)])).flat()).toEqual(Array(20).fill('one'))
  expect(origin.count('/api/a')).toBe(1)
})

test("a page's cache modes reach the worker", async ({ page, origin }) => {
  origin.on('/api/a', { body: 'a', headers: { ...FRESH, etag: '"1"' } })
  for (const cache of ['default', 'force-cache', 'no-cache', 'reload', 'no-store'])
    await read(page, '/api/a', { cache })
  expect(origin.statuses('/api/a')).toEqual([200, 304, 200, 200])
  expect(origin.received('/api/a').map(({ headers }) => headers['cache-control'])).toEqual([
    'max-age=0',
    'max-age=0',
    'no-cache',
    'no-cache',
  ])
  expect((await read(page, '/api/b', { cache: 'only-if-cached', mode: 'same-origin' })).status).toBe(504)
})

test('two body-keyed POSTs are two entries, both readable offline', async ({ page, origin }) => {
  origin.on('/api/graphql', ({ body }) => ({ json: { data: JSON.parse(body) } }))
  const run = (query) =>
    read(page, '/api/graphql', {
      method: 'POST',
      body: JSON.stringify({ query }),
      headers: { 'X-Stillfresh-Body-Key': 'graphql' },
    })
  const online = [await run('{ a }'), await run('{ b }')]
  expect(online[1].body).toContain('{ b }')
  await origin.stop()
  expect([await run('{ a }'), await run('{ b }')]).toMatchObject(
    online.map(({ body }) => ({ body, stale: true })),
  )
})

test('the origin sees the page as the referrer, and its cookies', async ({ page, origin }) => {
  await page.evaluate(() => cookieStore.set('a', '1'))
  await read(page, '/api/a')
  await read(page, '/api/a', { method: 'POST', body: 'x' })
  const seen = { referer: `${origin.url}/`, cookie: 'a=1', 'user-agent': expect.stringContaining('Chrome') }
  expect(origin.received('/api/a').map(({ headers }) => headers)).toMatchObject([seen, seen])
})
