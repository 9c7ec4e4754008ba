import { expect, test } from '../support/fixtures.js'

const READS = 40

/** Each makes its reads through a transport, and keeps what an app would keep. */
const APPS = {
  'a list that is refreshed': async (fetch, count) => {
    globalThis.list = stillfresh.createList(
      stillfresh.paginate(stillfresh.createClient({ fetch }), '/api/rows'),
    )
    for (let read = 0; read < count; read++) await list.refresh()
  },
  'a watcher whose client has a lasting signal': async (fetch, count) => {
    globalThis.watcher = stillfresh.watch(
      stillfresh.createClient({ fetch, signal: lasting.signal }),
      '/api/rows',
    )
    for (let read = 0; read < count; read++) await watcher.refresh()
  },
  'a list whose reads fail': async (fetch, count) => {
    const cutOff = async (request) => {
      await fetch(request)
      throw new TypeError('cut off')
    }
    const api = stillfresh.createClient({ fetch: cutOff, retry: false })
    globalThis.list = stillfresh.createList(stillfresh.paginate(api, '/api/rows'))
    for (let read = 0; read < count; read++) await list.refresh()
  },
  'a cache in the page, with a lasting signal': async (fetch, count) => {
    globalThis.cache = stillfresh.createCache({ fetch })
    for (let read = 0; read < count; read++)
      await (await cache.fetch(`/api/rows?${read}`, { signal: lasting.signal })).json()
  },
}

for (const [name, app] of Object.entries(APPS)) {
  test(`${name} lets go of its requests and responses`, async ({ page, origin }) => {
    origin.on('/api/rows', { json: [1, 2, 3], headers: { 'cache-control': 'no-cache' } })
    await page.goto('/')
    await page.evaluate(() => {
      globalThis.lasting = new AbortController()
      globalThis.made = []
      globalThis.transport = async (request) => {
        const response = await fetch(request)
        made.push(new WeakRef(request), new WeakRef(response))
        return response
      }
    })
    await page.evaluate(`(${app})(transport, ${READS})`)
    expect(await page.evaluate(() => made.length)).toBeGreaterThanOrEqual(2 * READS)

    const countAlive = () =>
      page.requestGC().then(() => page.evaluate(() => made.filter((r) => r.deref()).length))
    await expect.poll(countAlive).toBeLessThan(6)
  })
}

for (const path of ['/stored', '/unstored', '/redirected']) {
  test(`an abort still ends the ${path} body of a cache in the page after a collection`, async ({
    page,
    origin,
  }) => {
    const stall = (headers) => (_request, response) => void response.writeHead(200, headers).write('[1,')
    origin.on('/stored', stall({ 'cache-control': 'max-age=60', 'content-type': 'application/json' }))
    origin.on('/unstored', stall({ 'cache-control': 'no-store', 'content-type': 'application/json' }))
    origin.on('/redirected', { status: 302, headers: { location: '/unstored' } })
    await page.goto('/')
    await page.evaluate(async (path) => {
      Object.assign(globalThis, { cache: stillfresh.createCache(), stop: new AbortController(), ends: [] })
      const read = (response) => response.text().catch(() => ends.push('failed'))
      read(await cache.fetch(`${path}?alone`, { signal: stop.signal }))
      const response = await cache.fetch(`${path}?cloned`, { signal: stop.signal })
      for (const each of [response.clone(), response]) read(each)
    }, path)
    for (const _ of [1, 2, 3]) await page.requestGC()
    await page.evaluate(() => stop.abort())
    await expect.poll(() => page.evaluate(() => ends.length)).toBe(3)
  })
}

test('a cache works in a runtime with no weak references', async ({ page, origin }) => {
  origin.on('/a', { body: 'a', headers: { 'cache-control': 'max-age=60' } })
  await page.goto('/')
  const bodies = await page.evaluate(async () => {
    delete globalThis.WeakRef
    delete globalThis.FinalizationRegistry
    const cache = stillfresh.createCache()
    return [await (await cache.fetch('/a')).text(), await (await cache.fetch('/a')).text()]
  })
  expect([bodies, origin.count('/a')]).toEqual([['a', 'a'], 1])
})
