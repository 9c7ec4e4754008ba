import { gzipSync } from 'node:zlib'
import { expect } from '@playwright/test'
import type { Entry } from '../../../../sw/cache/index.js'
import { sampleEntry } from '../../../../testing/sample-entry.js'
import { READY_BUILT_SCRIPT } from '../../../../testing/test-page.js'
import { BrowserLimit, fresh, longText, type Scenarios, type Stage, stale } from '../scenario.js'
import { API } from '../tab.js'

const MB = 1_000_000

/** Answers `/count` with how many of the entries that it stored are still in memory, and makes garbage to be collected. */
const COUNTING_WORKER = `
  import { memoryStorage } from 'stillfresh/cache'
  import { installWorker } from 'stillfresh/worker'

  const inner = memoryStorage()
  const entries = []
  function write(changes) {
    for (const { entry } of changes) if (entry) entries.push(new WeakRef(entry))
    return inner.write(changes)
  }
  addEventListener('fetch', (event) => {
    if (!event.request.url.endsWith('/count')) return
    self.garbage = Array.from({ length: 20 }, () => new Uint8Array(${5 * MB}).fill(1))
    const answer = () => Response.json({ stored: entries.length, alive: entries.filter((entry) => entry.deref()).length })
    event.respondWith(new Promise((resolve) => setTimeout(resolve)).then(answer))
  })
  installWorker({ routes: ['/api/'], storage: { ...inner, write } })`

type Cut = 'destroy' | 'resetAndDestroy'

/** Reads a body whose connection the origin cuts once the page has the headers. */
function readCutBody({ tab, origin }: Stage, path: string, headers: object, cut: Cut): Promise<string> {
  origin.on(path, (_request, response) => {
    origin.on('/cut', () => {
      response.socket?.[cut]()
      return {}
    })
    response.writeHead(200, {
      'cache-control': 'max-age=600',
      'content-type': 'application/json',
      ...headers,
    })
    response.write(longText(3000))
  })
  return tab.run(async (_page, path) => {
    const response = await fetch(path)
    await fetch('/cut', { method: 'POST' })
    return response.text().then(
      (text) => `${text.length} characters`,
      () => 'failed',
    )
  }, path)
}

async function expectCutToFail(stage: Stage, headers: object, cut: Cut): Promise<void> {
  await stage.tab.register()
  expect(await readCutBody(stage, '/api/item', headers, cut)).toBe('failed')
  stage.origin.on('/api/item', fresh('whole'))
  expect(await stage.tab.fetch('/api/item')).toMatchObject({ text: 'whole', fromCache: false })
}

/** Bodies that are large, compressed, empty or cut off. */
export const bodies: Scenarios = {
  async 'a large body that is replaced within one write does not turn up in another entry'({ tab, origin }) {
    const size = 300_000
    const entryOf = (key: string, letter: string): Entry => sampleEntry(key, letter, { size })
    const writes = [[entryOf('first', 'a'), entryOf('first', 'b')], [entryOf('second', 'c')]]
    await tab.run(async ({ indexedDbStorage }, writes) => {
      const storage = indexedDbStorage()
      for (const entries of writes) {
        await storage.write(
          entries.map((entry) => {
            const body = new Blob([entry.digest.charAt(0).repeat(entry.size)])
            return { type: 'put', key: entry.key, id: entry.id, entry: { ...entry, body } }
          }),
        )
      }
    }, writes)
    // Until they are collected, the browser reads from the Blobs that it was given and not from its files.
    await tab.goto(origin)
    await tab.run(async () => {
      for (let round = 0; round < 50; round++) await new Blob([new Uint8Array(10_000_000)]).slice(0, 1).text()
    })
    const letters = await tab.run(({ indexedDbStorage }) =>
      Promise.all(
        ['first', 'second'].map(async (key) => {
          const [entry] = await indexedDbStorage().get(key)
          return [...new Set(await new Response(entry?.body).text())].join()
        }),
      ),
    )
    expect(letters).toEqual(['b', 'c'])
  },

  async 'the worker lets go of the copies that it has replaced'({ tab, origin }) {
    origin.serveWorker(COUNTING_WORKER)
    origin.on('/api/item', () => stale(`${origin.count('/api/item')}`))
    await tab.register({ config: undefined })
    for (let read = 0; read < 40; read++) await tab.fetch('/api/item')
    await tab.run(({ worker }) => worker.stats())
    const count = async (): Promise<{ stored: number; alive: number }> =>
      JSON.parse((await tab.fetch('/count')).text)
    expect((await count()).stored).toBe(40)
    await expect
      .poll(async () => (await count()).alive, { timeout: 40_000, intervals: [50] })
      .toBeLessThan(20)
  },

  async 'a large body is stored whole, and a range is cut from it'({ tab, origin }) {
    const text = longText(5 * MB)
    origin.on('/api/large', fresh(text))
    await tab.register()
    expect((await tab.fetch('/api/large')).text === text).toBe(true)
    await tab.run(({ worker }) => worker.stats())
    const hit = await tab.fetch('/api/large')
    expect([hit.fromCache, hit.text === text]).toEqual([true, true])
    const part = await tab.fetch('/api/large', { headers: { range: `bytes=${MB}-${MB + 19}` } })
    expect(part).toMatchObject({ status: 206, text: text.slice(MB, MB + 20) })
    expect(origin.count('/api/large')).toBe(1)
  },

  async 'a large body outlasts its validations'({ tab, origin }) {
    const text = longText(MB)
    origin.on('/api/large', { ...stale('large'), body: text })
    await tab.register()
    for (let round = 0; round < 3; round++) {
      expect((await tab.fetch('/api/large')).text === text).toBe(true)
      await tab.run(({ worker }) => worker.stats())
    }
    expect(origin.statuses('/api/large')).toEqual([200, 304, 304])
  },

  async 'a body past maxEntryBytes streams through unstored'({ tab, origin }) {
    const text = longText(2 * MB)
    origin.on('/api/large', (_request, response) => {
      response.writeHead(200, { 'cache-control': 'max-age=600' }).end(text)
    })
    await tab.register({ config: { ...API, maxEntryBytes: MB / 10 } })
    expect((await tab.fetch('/api/large')).text === text).toBe(true)
    expect(await tab.run(({ worker }) => worker.entries())).toEqual([])
  },

  'a body that ends short of its length fails the read, and is not stored': (stage) =>
    expectCutToFail(stage, { 'content-length': '9000' }, 'destroy'),

  'a chunked body that is reset fails the read, and is not stored': (stage) =>
    expectCutToFail(stage, {}, 'resetAndDestroy'),

  async 'a chunked body that is closed early fails the read, and is not stored'(stage) {
    if ((await readCutBody(stage, '/no-worker', {}, 'destroy')) !== 'failed')
      throw new BrowserLimit("with no worker too, this browser's fetch takes such a body for a whole one")
    await expectCutToFail(stage, {}, 'destroy')
  },

  async 'a compressed body is read whole from the cache'({ tab, origin }) {
    const text = longText(MB / 10)
    origin.on('/api/item', { ...fresh('', { 'content-encoding': 'gzip' }), body: gzipSync(text) })
    await tab.register()
    for (const fromCache of [false, true]) {
      const answer = await tab.fetch('/api/item')
      expect([answer.fromCache, answer.text === text]).toEqual([fromCache, true])
    }
  },

  async 'a 204 is stored, and a HEAD is answered from a GET'({ tab, origin }) {
    origin.on('/api/empty', { ...fresh(''), status: 204 })
    origin.on('/api/item', fresh('one'))
    await tab.register()
    expect(await tab.fetch('/api/empty')).toMatchObject({ status: 204, stored: true })
    await expect.poll(() => tab.run(({ worker }) => worker.entries())).toHaveLength(1)
    expect(await tab.fetch('/api/empty')).toMatchObject({ status: 204, fromCache: true })
    await tab.fetch('/api/item')
    expect(await tab.fetch('/api/item', { method: 'HEAD' })).toMatchObject({ text: '', fromCache: true })
  },

  async 'a new worker reads what the old one put on disk'({ tab, origin }) {
    const texts = { '/api/small': 'one', '/api/large': longText(MB) }
    await tab.register()
    await tab.run(({ worker }) => worker.setUser('user-a'))
    for (const [path, text] of Object.entries(texts)) {
      origin.on(path, fresh(text))
      await tab.fetch(path)
    }
    origin.serveWorker(`${READY_BUILT_SCRIPT}; self.version = 2`)
    const replaced = await tab.run(async ({ worker }) => {
      await worker.stats()
      const old = navigator.serviceWorker.controller
      const waiting = new Promise<void>((resolve) => worker.on('update', resolve))
      await (await navigator.serviceWorker.ready).update()
      await waiting
      await worker.applyUpdate()
      return navigator.serviceWorker.controller !== old
    })
    expect(replaced).toBe(true)
    await origin.stop()
    for (const [path, text] of Object.entries(texts))
      expect((await tab.workerFetch(path)).text === text).toBe(true)
  },

  async 'createCache in the page keeps its entries over a reload'({ tab, origin }) {
    origin.on('/api/item', stale('one'))
    for (const fromCache of [false, true]) {
      await tab.goto(origin)
      const answer = await tab.run(({ createCache, describe }) => {
        const cache = createCache()
        return describe(cache.fetch('/api/item')).finally(cache.close)
      })
      expect(answer).toMatchObject({ text: 'one', fromCache })
    }
    expect(origin.statuses('/api/item')).toEqual([200, 304])
  },
}
