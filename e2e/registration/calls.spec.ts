import { expect, test } from '../support/fixtures.js'
import { fresh, link, open, openTab, read, serveNote, storedPaths } from './tab.js'

async function fill(page, origin) {
  origin.on(/^\/api\//, fresh('12345', { etag: '"1"' }))
  origin.on('/api/users/1', fresh('12345', { etag: '"1"', 'cache-groups': '"people"' }))
  await open(page)
  for (const path of ['issues/1', 'issues/2', 'issues/3', 'users/1']) await read(page, `/api/${path}`)
}

test('entries lists by prefix, a page at a time, and stats counts', async ({ page, origin }) => {
  await fill(page, origin)
  await read(page, '/api/users/1')
  const [first, rest, stats] = await page.evaluate(async () => {
    const first = await worker.entries({ prefix: '/api/issues/', limit: 2 })
    return [first, await worker.entries({ prefix: '/api/issues/', after: first[1].id }), await worker.stats()]
  })
  const issue = (id) => ({
    url: `${origin.url}/api/issues/${id}`,
    method: 'GET',
    status: 200,
    size: 5,
    stale: false,
    user: null,
  })
  expect(first).toMatchObject([issue(1), issue(2)])
  expect(rest).toMatchObject([issue(3)])
  expect(stats).toEqual({ entries: 4, bytes: 20, hits: 1, misses: 4 })
})

test('invalidate keeps entries as stale; delete and clear remove them', async ({ page, origin }) => {
  await fill(page, origin)
  expect(await page.evaluate(() => worker.invalidate({ prefix: '/api/issues/' }))).toBe(3)
  expect(await page.evaluate(() => worker.invalidate({ url: '/api/issues' }))).toBe(0)
  await read(page, '/api/issues/1')
  expect(origin.statuses('/api/issues/1')).toEqual([200, 304])
  await origin.stop()
  expect(await read(page, '/api/issues/2')).toMatchObject({ body: '12345', stale: true })

  expect(await page.evaluate(() => worker.delete({ group: 'people' }))).toBe(1)
  expect(await page.evaluate(() => worker.delete({ url: 'api/issues/2#top' }))).toBe(1)
  expect(await storedPaths(page)).toEqual(['/api/issues/1', '/api/issues/3'])
  await page.evaluate(() => worker.clear())
  expect(await page.evaluate(() => worker.stats())).toMatchObject({ entries: 0, bytes: 0 })
})

test('warm reports its progress, and why each failure failed', async ({ page, origin }) => {
  origin.on(/a$/, fresh('a'))
  origin.on('/api/private', ({ headers }) => (headers.authorization ? fresh('private') : { status: 401 }))
  origin.on('/api/no-store', fresh('', { 'cache-control': 'no-store' }))
  origin.on('/api/reset', (_request, response) => response.destroy())
  origin.on('/api/large', (_request, response) => {
    response.writeHead(200, { 'cache-control': 'max-age=60' }).write('x'.repeat(200))
    response.end()
  })
  await page.goto('/')
  const script = `
    const progress = []
    const urls = ['/api/a', new Request('/api/private', { headers: { authorization: 'token' } }),
      '/api/missing', '/api/no-store', '/api/reset', '/api/large', new URL('/off/a', location.href)]
    const result = await worker.warm(urls, { onProgress: ({ done, total }) => progress.push(done + '/' + total) })
    return { ...result, progress }`
  const { stored, failed, progress } = await link(
    page,
    script,
    `{ config: { routes: ['/api/'], maxEntryBytes: 100 } }`,
  )

  expect(progress).toEqual([1, 2, 3, 4, 5, 6, 7].map((done) => `${done}/7`))
  expect(stored.sort()).toEqual([`${origin.url}/api/a`, `${origin.url}/api/private`])
  expect(Object.fromEntries(failed.map(({ url, reason }) => [new URL(url).pathname, reason]))).toEqual({
    '/api/missing': 'status 404',
    '/api/no-store': expect.stringContaining('no-store'),
    '/api/reset': expect.stringContaining('Failed to fetch'),
    '/api/large': expect.stringContaining('maxEntryBytes'),
    '/off/a': 'no cache handled it',
  })
  expect(await storedPaths(page)).toEqual(expect.arrayContaining(['/api/a', '/api/private']))
  expect(origin.count('/api/a')).toBe(1)
})

test('every tab hears of a change, and of nothing else', async ({ page, origin }) => {
  serveNote(origin, '/api/note')
  const tabs = [await open(page), await openTab(page)]
  for (const tab of tabs) {
    await tab.evaluate(() => {
      globalThis.heard = []
      worker.on('change', () => JSON.parse('a listener that throws'))
      worker.on('change', (change) => heard.push(change))
      worker.on('change', () => heard.push('after it stopped listening'))()
    })
  }
  await page.evaluate(async () => {
    await plain('/api/note')
    await plain('/api/note', { cache: 'reload' })
    await plain('/api/note', { method: 'PUT', body: 'second' })
    await plain('/api/note')
    await worker.delete({ url: '/api/note' })
  })
  const changes = ['invalidated', 'updated', 'deleted'].map((reason) => ({
    url: `${origin.url}/api/note`,
    reason,
  }))
  for (const tab of tabs) await expect.poll(() => tab.evaluate(() => heard)).toEqual(changes)
})

test('an onlyIfCached miss is a 504 that the console does not show', async ({ page, origin }) => {
  origin.on('/api/empty', { ...fresh(''), status: 204 })
  const logged = []
  page.on('console', (message) => logged.push(message.text()))
  await read(await open(page), '/api/empty')
  const only = { stillfresh: { onlyIfCached: true } }
  expect(await read(page, '/api/a', only)).toMatchObject({
    status: 504,
    detail: expect.stringMatching(/^only-if-cached/),
  })
  expect(await read(page, '/api/empty', only)).toMatchObject({ status: 204, fromCache: true })
  expect(logged).toEqual([])
  const byHeader = await page.evaluate(() =>
    plain('/api/a', { headers: { 'x-stillfresh-only-if-cached': 'true' } }),
  )
  expect(byHeader.status).toBe(504)
})

test('config travels in the script’s URL, RegExps and Infinity too', async ({ page, origin }) => {
  origin.on(/^\/v/i, { body: 'data' })
  const route = String.raw`{ match: /^\/v\d+\/[^#&]+$/i, exclude: [/live/], force: true, ttl: Infinity }`
  await page.goto('/')
  await link(
    page,
    'await worker.ready',
    `{ type: 'module', config: { routes: [${route}] } }`,
    '/sw.js?release=1',
  )
  for (const path of ['/V2/a', '/v2/live', '/vx/a']) await read(page, path)
  expect(await storedPaths(page)).toEqual(['/V2/a'])
  expect(await read(page, '/V2/a')).toMatchObject({ fromCache: true, specIgnored: true })
})

test('the ready-built script warns when it is given no config', async ({ context, page }) => {
  const warnings = []
  context.on('console', (message) => warnings.push(message.text()))
  await open(page, '{}')
  await expect.poll(() => warnings.join()).toContain('has no routes')
})

test('a wrong argument is a TypeError that names it', async ({ page }) => {
  await open(page)
  const mistakes = {
    'stillfresh.registerWorker({ memory: true })': 'URL comes first',
    "stillfresh.registerWorker('/sw.js', { routes: [] })": 'unknown option "routes"',
    "stillfresh.registerWorker('/sw.js', { memory: 1 })": '"memory"',
    "stillfresh.registerWorker('/sw.js', { config: {} })": '"routes" is required',
    "stillfresh.registerWorker('/sw.js', { config: { routes: [], key() {} } })": '"key" cannot be serialised',
    "stillfresh.registerWorker('/sw.js', { config: { routes: [{ match: '/', ttl: -1 }] } })": '"ttl"',
    "worker.entries({ limit: '2' })": '"limit"',
    "worker.invalidate('/api/a')": 'invalidate: pass one of',
    "worker.delete({ url: '/a', prefix: '/' })": 'delete: pass one of',
    'worker.delete()': 'delete: pass one of',
    'worker.setUser(undefined)': 'signOut()',
    "worker.setUser('')": '"id"',
    "worker.warm('/api/a')": '"urls"',
    'worker.warm([undefined])': '"urls"',
    'worker.warm([], { onProgress: 1 })': '"onProgress"',
    "worker.on('changed', () => {})": "'change' or 'update'",
    "worker.fetch('/api/a', { stillfresh: { tll: 1 } })": '"tll"',
  }
  for (const [code, words] of Object.entries(mistakes)) {
    const error = await page.evaluate(`(async () => ${code})().then(() => 'accepted', String)`)
    expect(error, code).toMatch(/^TypeError/)
    expect(error, code).toContain(words)
  }
})
