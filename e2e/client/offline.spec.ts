import { expect, test } from '../support/fixtures.js'

const CORS = { 'access-control-allow-origin': '*' }

/** Opens the test page under the real worker, whose link is the global `worker`. */
async function openWithWorker(page, config) {
  await page.goto('/')
  const state = await page.evaluate((config) => {
    globalThis.worker = stillfresh.registerWorker('/sw.js', { config })
    return worker.ready
  }, config)
  expect(state).toBe('controlling')
}

const expectStored = (page, count) =>
  expect.poll(() => page.evaluate(async () => (await worker.stats()).entries)).toBe(count)

test('a GraphQL query is readable offline, and a mutation always reaches the server', async ({
  page,
  origin,
}) => {
  origin.on('/graphql', ({ body }) => ({
    headers: { 'cache-control': 'max-age=600' },
    json: { data: JSON.parse(body).variables },
  }))
  await openWithWorker(page, { routes: ['/graphql'] })
  const execute = (query, variables) =>
    page.evaluate(
      ([query, variables]) =>
        stillfresh
          .createGraph('/graphql', { fetch: worker.fetch, retry: { maxMs: 1 } })
          .execute(query, variables)
          .catch((error) => error.name),
      [query, variables],
    )

  for (const id of [1, 2, 1]) expect(await execute('query { issue }', { id })).toEqual({ id })
  expect(origin.count('/graphql')).toBe(2)
  await expectStored(page, 2)
  for (const id of [3, 3]) await execute('mutation { close }', { id })
  expect(origin.count('/graphql')).toBe(4)

  await origin.stop()
  for (const id of [1, 2]) expect(await execute('query { issue }', { id })).toEqual({ id })
  expect(await execute('query { issue }', { id: 4 })).toBe('NetworkError')
  expect(await execute('mutation { close }', { id: 3 })).toBe('NetworkError')
})

for (const [cacheControl, offlineResult] of [
  ['max-age=600', 'first'],
  ['max-age=0', 'first'],
  ['max-age=0, must-revalidate', 'NetworkError'],
]) {
  test(`a read that one host answered with ${cacheControl} is ${offlineResult} offline, whichever is picked`, async ({
    page,
    origin,
    otherOrigin,
  }) => {
    origin.on('/api/x', { headers: { 'cache-control': cacheControl, etag: '"1"' }, json: 'first' })
    otherOrigin.on('/api/x', { headers: CORS, json: 'second' })
    const urls = [`${origin.url}/api/`, `${otherOrigin.url}/api/`]
    await openWithWorker(page, { routes: urls })
    const readFrom = (index) =>
      page.evaluate(
        ([urls, index]) =>
          stillfresh
            .createBalancer(urls, { fetch: worker.fetch, retry: false, choice: () => urls[index] })
            .get('x')
            .json()
            .catch((error) => error.name),
        [urls, index],
      )

    expect(await readFrom(0)).toBe('first')
    await expectStored(page, 1)
    await Promise.all([origin.stop(), otherOrigin.stop()])
    expect([await readFrom(0), await readFrom(1)]).toEqual([offlineResult, offlineResult])
  })
}

test('a copy that may not be served offline is a NetworkError that names the option', async ({
  page,
  origin,
}) => {
  origin.on('/api/x', { headers: { 'cache-control': 'no-cache', etag: '"1"' }, json: 1 })
  await openWithWorker(page, { routes: ['/api/'] })
  await page.evaluate(() => stillfresh.createClient('/api', { fetch: worker.fetch }).get('x').json())
  await expectStored(page, 1)
  await origin.stop()

  const result = await page.evaluate(async () => {
    let retries = 0
    const api = stillfresh.createClient('/api', { fetch: worker.fetch, retry: { onRetry: () => retries++ } })
    const { name, offline, message } = await api.get('x').catch((error) => error)
    const stored = await api.get('x', { cache: { onlyIfCached: true } }).json()
    const { status } = await api.get('y', { cache: { onlyIfCached: true } }).catch((error) => error)
    return { name, offline, message, stored, status, retries }
  })
  expect(result).toMatchObject({ name: 'NetworkError', offline: true, stored: 1, status: 504, retries: 0 })
  expect(result.message).toContain("allowStale: 'always'")
})

test('update reads past a fresh, immutable copy', async ({ page, origin }) => {
  let version = 1
  origin.on('/api/x', () => ({
    headers: { 'cache-control': 'max-age=600, immutable', etag: `"${version}"` },
    json: { version },
  }))
  await openWithWorker(page, { routes: ['/api/'] })
  await page.evaluate(() => stillfresh.createResource('/api', { fetch: worker.fetch }).get('x'))
  await expectStored(page, 1)
  version = 2
  await page.evaluate(() => stillfresh.createResource('/api', { fetch: worker.fetch }).update('x', () => {}))
  expect(origin.received('/api/x').at(-1)).toMatchObject({
    method: 'PUT',
    body: '{"version":2}',
    headers: { 'if-match': '"2"' },
  })
})
