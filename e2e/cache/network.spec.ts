import { expect, stopWorker, test } from '../support/fixtures.js'
import { FRESH, openPage, read, storedPaths } from './page.js'
import { MIB, pour, untilStalled } from './pour.js'

test('a reset mid-body fails that read, and the stored copy survives it', async ({ page, origin }) => {
  await openPage(page, { routes: ['/api/'] })
  origin.on('/api/a', { body: 'whole' })
  await read(page, '/api/a')
  let reset = () => {}
  origin.on('/api/a', (_request, response) => {
    response.writeHead(200, FRESH).write('half')
    reset = () => response.socket.resetAndDestroy()
  })
  await page.evaluate(async () => {
    globalThis.response = await fetch('/api/a')
  })
  reset()
  await expect(page.evaluate(() => response.text())).rejects.toThrow()
  await origin.stop()
  expect(await read(page, '/api/a')).toMatchObject({ body: 'whole', stale: true })
})

test("the client repeats a read whose body the worker's stop cuts off", async ({ page, origin }) => {
  await openPage(page, { routes: ['/api/'] })
  origin.on('/api/a', (_request, response) => void response.writeHead(200, FRESH).write('half'))
  await page.evaluate(
    () =>
      new Promise((onProgress) => {
        const api = stillfresh.createClient({ fetch: worker.fetch, onProgress, retry: { initialMs: 0 } })
        globalThis.text = api.get('/api/a').text()
      }),
  )
  origin.on('/api/a', { body: 'whole' })
  await stopWorker(page)
  expect(await page.evaluate(() => text)).toBe('whole')
})

test('a hit that the page has not read yet blocks no update, and outlasts the old worker', async ({
  page,
  origin,
}) => {
  const sizes = [0, 2000, 256 * 1024, MIB]
  await openPage(page, { routes: ['/api/'] })
  origin.on('/api/a', ({ query }) => ({ headers: FRESH, body: 'x'.repeat(query.get('size')) }))
  const urls = sizes.map((size) => `/api/a?size=${size}`)
  for (const url of urls) await read(page, url)
  await page.evaluate(async (urls) => {
    globalThis.unread = await Promise.all(urls.map((url) => fetch(url)))
    const next = stillfresh.registerWorker('/sw.js', { config: { routes: ['/api/', '/more/'] } })
    await new Promise((resolve) => next.on('update', resolve))
    await next.applyUpdate()
  }, urls)
  const lengths = () => Promise.all(unread.map(async (response) => (await response.text()).length))
  expect(await page.evaluate(lengths)).toEqual(sizes)
  expect(origin.count('/api/a')).toBe(sizes.length)
})

test('a server that never answers holds up neither a read with a copy nor, for long, an equal read', async ({
  page,
  origin,
}) => {
  await openPage(page, { routes: ['/api/'], networkTimeoutMs: 100 })
  origin.on('/api/copy', { body: 'copy' })
  await read(page, '/api/copy')
  origin.on(/^\/api\//, () => {})
  expect(await read(page, '/api/copy')).toMatchObject({
    body: 'copy',
    stale: true,
    detail: 'network-timeout',
  })

  await page.evaluate(() => void fetch('/api/none').catch(() => {}))
  await expect.poll(() => origin.count('/api/none')).toBe(1)
  origin.on('/api/none', { body: 'answered' })
  expect((await read(page, '/api/none')).body).toBe('answered')
})

test('an endless body stalls when the page stops reading, and ends when the page lets go', async ({
  page,
  origin,
}) => {
  await openPage(page, { routes: ['/api/'], maxEntryBytes: MIB })
  let flow = { bytes: 0, closed: false }
  origin.on('/api/endless', (_request, response) => {
    flow = pour(response)
  })
  const taken = await page.evaluate(async (wanted) => {
    globalThis.reader = (await fetch('/api/endless')).body.getReader()
    let bytes = 0
    while (bytes < wanted) bytes += (await reader.read()).value.length
    return bytes
  }, 4 * MIB)

  await untilStalled(flow, taken)
  await page.evaluate(() => reader.cancel())
  await expect.poll(() => flow.closed).toBe(true)
  expect(await storedPaths(page)).toEqual([])
})

test('a body past maxEntryBytes arrives whole, and is not stored', async ({ page, origin }) => {
  await openPage(page, { routes: ['/api/'], maxEntryBytes: MIB })
  origin.on('/api/large', (_request, response) => void pour(response, 8 * MIB))
  origin.on('/api/fits', (_request, response) => void pour(response, MIB))
  const sizeOf = (path) => page.evaluate(async (path) => (await (await fetch(path)).blob()).size, path)
  expect([await sizeOf('/api/large'), await sizeOf('/api/fits'), await sizeOf('/api/fits')]).toEqual([
    8 * MIB,
    MIB,
    MIB,
  ])
  expect(await storedPaths(page)).toEqual(['/api/fits'])
  expect(origin.count('/api/fits')).toBe(1)
})

for (const transport of ['fetch', 'worker.fetch']) {
  test(`when the first of three sharers aborts its ${transport}, the others get the one response`, async ({
    page,
    origin,
  }) => {
    await openPage(page, { routes: ['/api/'] })
    let answer = () => {}
    origin.on('/api/a', (_request, response) => {
      answer = () => response.writeHead(200, FRESH).end('one')
    })
    origin.on('/api/marker', {})
    await page.evaluate(async (transport) => {
      const send = transport === 'fetch' ? fetch : worker.fetch
      globalThis.first = new AbortController()
      globalThis.reads = [first.signal, null, null].map((signal) =>
        send('/api/a', { signal }).then(
          (response) => response.text(),
          ({ name }) => name,
        ),
      )
      // Requests reach the worker in order, so after this one all three are there.
      await fetch('/api/marker')
    }, transport)
    await expect.poll(() => origin.count('/api/a')).toBe(1)
    await page.evaluate(() => first.abort())
    await page.evaluate(() => worker.stats())
    answer()
    expect(await page.evaluate(() => Promise.all(reads))).toEqual(['AbortError', 'one', 'one'])
    expect(origin.count('/api/a')).toBe(1)
  })
}
