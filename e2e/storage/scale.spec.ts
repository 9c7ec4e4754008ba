import { expect, test } from '../support/fixtures.js'
import { recordCounts } from './database.js'

/** `run` fills the database, acts on a cache over it, and gives what IndexedDB was asked to do for that. */
const SCRIPT = `
  import { createCache, indexedDbStorage } from 'stillfresh/cache'
  import { put, sampleEntry } from './testing/sample-entry.ts'

  let work
  let isFull = false
  const { transaction } = IDBDatabase.prototype
  IDBDatabase.prototype.transaction = function (...args) {
    if (work) work.transactions++
    return transaction.apply(this, args)
  }
  for (const name of ['get', 'getAll', 'getAllKeys', 'put', 'delete']) {
    const original = IDBObjectStore.prototype[name]
    IDBObjectStore.prototype[name] = function (...args) {
      if (isFull && name === 'put') throw new DOMException('Full', 'QuotaExceededError')
      if (work) work.requests++
      if (work && name === 'getAll' && !args[0]) work.recounts++
      return original.apply(this, args)
    }
  }

  const actions = {
    clear: (cache) => cache.clear(),
    evict: async (cache) => (await cache.fetch('https://api.test/large')).text(),
  }

  globalThis.run = async (action, count, full = false) => {
    const storage = indexedDbStorage()
    const entries = Array.from({ length: count }, (_, index) => sampleEntry('e' + index, 'x'.repeat(100)))
    for (const entry of entries) entry.tags = ['path ' + entry.url]
    for (let at = 0; at < count; at += 1000) await storage.write(entries.slice(at, at + 1000).map(put))
    const fetch = async () => new Response('x'.repeat(100 * count), { headers: { 'cache-control': 'max-age=60' } })
    const cache = createCache({ storage, fetch, maxBytes: 100 * count, maxEntries: 2 * count })
    work = { transactions: 0, requests: 0, recounts: 0 }
    isFull = full
    await actions[action](cache)
    isFull = false
    while ((await cache.stats()).entries > 1);
    return work
  }`

test.beforeEach(async ({ page, origin }) => {
  origin.serveScript('/scale.js', SCRIPT)
  await page.goto(origin.url)
  await page.addScriptTag({ url: '/scale.js' })
})

test('clear() removes 20,000 entries in short transactions @long', async ({ page }) => {
  test.slow()
  const { transactions, requests } = await page.evaluate(() => run('clear', 20_000))
  expect(await recordCounts(page)).toEqual({ entries: 0, summaries: 0, blobs: 0 })
  expect(transactions).toBeGreaterThan(100)
  expect(requests).toBeLessThan(2000)
})

test('one large response evicts 2,000 small ones in a few transactions', async ({ page }) => {
  const { transactions } = await page.evaluate(() => run('evict', 2000))
  expect(await recordCounts(page)).toEqual({ entries: 1, summaries: 1, blobs: 0 })
  expect(transactions).toBeLessThan(60)
})

test('on a full quota, a long deletion does not count the entries again for each transaction', async ({
  page,
}) => {
  const { recounts } = await page.evaluate(() => run('clear', 2000, true))
  expect(await recordCounts(page)).toEqual({ entries: 0, summaries: 0, blobs: 0 })
  expect(recounts).toBeLessThan(3)
})
