import { expect, test } from '../support/fixtures.js'

const CORS = { 'access-control-allow-origin': '*' }

function serveThreePages(origin, headers = {}) {
  origin.on('/api/numbers', ({ query }) => {
    const page = Number(query.get('page') ?? 1)
    const link = page < 3 ? { link: `<?page=${page + 1}>; rel="next"` } : {}
    return {
      json: [page * 2 - 1, page * 2],
      headers: { 'cache-control': 'max-age=600', ...link, ...headers },
    }
  })
}

async function openApp(page, base = '') {
  await page.goto('/')
  await page.evaluate(async (base) => {
    const worker = stillfresh.registerWorker('/sw.js', { config: { routes: [`${base}/api/`] } })
    await worker.ready
    globalThis.api = stillfresh.createClient(`${base}/api`, { fetch: worker.fetch, retry: false })
  }, base)
}

const allNumbers = async () => {
  const numbers = []
  for await (const number of stillfresh.paginate(api, 'numbers')) numbers.push(number)
  return numbers
}

test('for await reads three pages through the worker, and the second time asks for none', async ({
  page,
  origin,
}) => {
  serveThreePages(origin)
  await openApp(page)
  expect(await page.evaluate(allNumbers)).toEqual([1, 2, 3, 4, 5, 6])
  expect(await page.evaluate(allNumbers)).toEqual([1, 2, 3, 4, 5, 6])
  expect(origin.count('/api/numbers')).toBe(3)
})

test('with the origin stopped, each page comes from the cache and says that it is stale', async ({
  page,
  origin,
}) => {
  serveThreePages(origin, { 'cache-control': 'max-age=0' })
  await openApp(page)
  await page.evaluate(allNumbers)
  await origin.stop()
  const pages = await page.evaluate(() => Array.fromAsync(stillfresh.paginate(api, 'numbers').pages()))
  expect(pages).toMatchObject(
    [1, 3, 5].map((n) => ({ items: [n, n + 1], cache: { fromCache: true, stale: true } })),
  )
})

test('a Link that another origin hides is warned of once, and one that it exposes is followed', async ({
  page,
  otherOrigin,
}) => {
  const warnings = []
  page.on('console', (message) => message.type() === 'warning' && warnings.push(message.text()))
  serveThreePages(otherOrigin, {
    ...CORS,
    'cache-control': 'no-store',
    'access-control-expose-headers': 'Link',
  })
  await openApp(page, otherOrigin.url)
  expect(await page.evaluate(allNumbers)).toHaveLength(6)
  expect(warnings).toEqual([])

  serveThreePages(otherOrigin, CORS)
  expect(await page.evaluate(allNumbers)).toEqual([1, 2])
  await page.evaluate(allNumbers)
  expect(warnings).toEqual([expect.stringContaining('Access-Control-Expose-Headers: Link')])
})

test('ranges of items are each stored by themselves, also when they come as 200', async ({
  page,
  origin,
}) => {
  origin.on('/api/numbers', ({ headers }) => {
    const [start, end] = headers.range.split('-').map(Number)
    const json = [1, 2, 3, 4, 5].slice(start, end + 1)
    const range = json.length ? `${start}-${start + json.length - 1}/*` : '*/*'
    return { json, headers: { 'content-range': range, 'cache-control': 'max-age=600' } }
  })
  await openApp(page)
  const byRange = () =>
    stillfresh.paginate(api, 'numbers', { strategy: stillfresh.byRange({ size: 2 }) }).toArray()
  expect(await page.evaluate(byRange)).toEqual([1, 2, 3, 4, 5])
  await origin.stop()
  expect(await page.evaluate(byRange)).toEqual([1, 2, 3, 4, 5])
})

test('prefetch has its pages open at the origin side by side', async ({ page, origin }) => {
  const held = []
  origin.on('/api/numbers', async ({ query }) => {
    const number = Number(query.get('page'))
    if (number > 1) await new Promise((release) => held.push(release))
    return { json: [number], headers: { 'x-pages': '5' } }
  })
  await openApp(page)
  const numbers = page.evaluate(() => {
    const strategy = stillfresh.byPage({ totalPages: (_body, response) => response.headers.get('x-pages') })
    return stillfresh.paginate(api, 'numbers', { strategy, prefetch: 4 }).toArray()
  })
  await expect.poll(() => held.length).toBe(4)
  for (const release of held.reverse()) release()
  expect(await numbers).toEqual([1, 2, 3, 4, 5])
})
