import { expect, test } from './support/fixtures.js'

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
