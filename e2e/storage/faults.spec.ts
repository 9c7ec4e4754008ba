import { read } from '../cache/page.js'
import { expect, stopWorker, test } from '../support/fixtures.js'
import { dump, recordCounts } from './database.js'
import { listed, open, serveBodies, serveWorker, sources, stats } from './tab.js'

const LARGE = '/api/large?size=300000'

test.beforeEach(({ origin }) => {
  serveBodies(origin)
  serveWorker(origin)
})

async function expectCachingToWork(page, path = '/api/after') {
  expect(await sources(page, path)).toEqual(['origin'])
  await stats(page)
  await stopWorker(page)
  expect(await sources(page, path)).toEqual(['cache'])
}

async function devTools(page, method, parameters) {
  const session = await page.context().newCDPSession(page)
  return session.send(method, { origin: new URL(page.url()).origin, ...parameters })
}

const deleteDatabase = (page) =>
  page.evaluate(
    () =>
      new Promise((resolve) =>
        indexedDB.deleteDatabase('stillfresh').addEventListener('success', () => resolve()),
      ),
  )

test.describe('with a quota of 2 MB', () => {
  async function openWithQuota(profile, origin) {
    const page = await profile.launch()
    await page.goto(origin.url)
    await devTools(page, 'Storage.overrideQuotaForOrigin', { quotaSize: 2_000_000 })
    return open(page, origin)
  }

  async function overfill(page, size) {
    for (let index = 1; index <= 2_400_000 / size; index += 4) {
      const paths = [0, 1, 2, 3].map((offset) => `/api/${index + offset}?size=${size}`)
      await Promise.all(paths.map((path) => sources(page, path)))
      await stats(page)
    }
  }

  test('responses arrive, and old entries make room', async ({ profile, origin }) => {
    const page = await openWithQuota(profile, origin)
    await overfill(page, 300_000)
    expect(await listed(page)).not.toContain('/api/1')
    // The files of deleted Blobs go a moment later.
    await expect.poll(() => sources(page, LARGE).then(() => listed(page))).toContain('/api/large')
  })

  test('where deleting frees no room at once, the cache is not emptied for it', async ({
    profile,
    origin,
  }) => {
    const page = await openWithQuota(profile, origin)
    await overfill(page, 50_000)
    const kept = await listed(page)
    expect(kept).not.toContain('/api/1')
    expect(kept.length).toBeGreaterThan(20)
  })

  test('a body that can never fit arrives, and costs no other entry', async ({ profile, origin }) => {
    const page = await openWithQuota(profile, origin)
    await sources(page, '/api/a', LARGE)
    await stats(page)
    expect(await sources(page, '/api/huge?size=3000000')).toEqual(['origin'])
    expect(await listed(page)).toEqual(['/api/a', '/api/large'])
    await expectCachingToWork(page)
  })

  test("with no room at all, a write's invalidation and clear() still reach the disk", async ({
    profile,
    origin,
  }) => {
    let page = await openWithQuota(profile, origin)
    await sources(page, '/api/a/1', '/api/b/1')
    await stats(page)
    // Chromium remembers how much room it has seen, until it restarts.
    page = await profile.launch()
    await page.goto(origin.url)
    await devTools(page, 'Storage.overrideQuotaForOrigin', { quotaSize: 1 })
    await open(page, origin)
    await read(page, '/api/a/1', { method: 'PUT' })
    await stopWorker(page)
    expect(await sources(page, '/api/a/1')).toEqual(['origin'])
    await page.evaluate(() => worker.clear())
    expect(await recordCounts(page)).toEqual({ entries: 0, summaries: 0, blobs: 0 })
  })
})

const LOSSES = {
  'the database is deleted': deleteDatabase,
  "the site's data is cleared": (page) =>
    devTools(page, 'Storage.clearDataForOrigin', { storageTypes: 'indexeddb' }),
}

for (const [loss, cause] of Object.entries(LOSSES)) {
  test(`after ${loss}, memory forgets too, and the user is kept`, async ({ page, origin }) => {
    await open(page, origin)
    await page.evaluate(() => worker.setUser('user-a'))
    await sources(page, '/api/a')
    await stats(page)
    await cause(page)
    expect(await stats(page)).toMatchObject({ entries: 0 })
    await expectCachingToWork(page, '/api/a')
    expect(await page.evaluate(() => worker.entries())).toMatchObject([{ user: 'user-a' }])
  })
}

test('an opening that is aborted, as when the data is cleared just then, is tried again', async ({
  page,
  origin,
}) => {
  const prelude = `
    const { open } = IDBFactory.prototype
    IDBFactory.prototype.open = function (...rest) {
      const request = open.apply(this, rest)
      if (self.abortsNext) request.addEventListener('upgradeneeded', () => queueMicrotask(() => request.transaction.abort()))
      self.abortsNext = false
      return request
    }
    self.addEventListener('fetch', ({ request }) => (self.abortsNext ||= request.url.endsWith('/abort-next')))`
  serveWorker(origin, undefined, prelude)
  await stats(await open(page, origin))
  await read(page, '/abort-next')
  await deleteDatabase(page)
  expect(await stats(page)).toMatchObject({ entries: 0 })
})

test('a connection that is lost without a word is opened again', async ({ page, origin }) => {
  const prelude = `
    const { transaction } = IDBDatabase.prototype
    IDBDatabase.prototype.transaction = function (...rest) {
      self.connection = this
      return transaction.apply(this, rest)
    }
    self.addEventListener('fetch', ({ request }) => request.url.endsWith('/lose') && self.connection.close())`
  serveWorker(origin, undefined, prelude)
  await open(page, origin)
  await sources(page, LARGE)
  await stats(page)
  await read(page, '/lose')
  expect(await sources(page, LARGE)).toEqual(['cache'])
  await read(page, '/lose')
  await read(page, LARGE, { method: 'PUT' })
  await stopWorker(page)
  await expectCachingToWork(page, LARGE)
})

test('an empty database that another script made under our name is replaced', async ({ page, origin }) => {
  await page.goto('/')
  expect(await dump(page)).toEqual({ version: 1, stores: {} })
  await expectCachingToWork(await open(page, origin))
})

test('while the opening is blocked requests go to the network, and then caching resumes', async ({
  page,
  origin,
}) => {
  await open(page, origin)
  await sources(page, '/api/a')
  await stats(page)
  await page.evaluate(async () => {
    globalThis.holder = indexedDB.open('stillfresh')
    await new Promise((resolve) => holder.addEventListener('success', resolve))
    // The deletion waits for the connection above, and every opening waits for the deletion.
    await new Promise((resolve) =>
      indexedDB.deleteDatabase('stillfresh').addEventListener('blocked', resolve),
    )
  })
  await stopWorker(page)
  expect(await read(page, '/api/a')).toMatchObject({
    status: 200,
    detail: 'storage: it did not answer in time',
  })
  expect(await read(page, '/api/a', { method: 'PUT' })).toMatchObject({ status: 200 })
  await page.evaluate(() => holder.result.close())
  await stats(page)
  await expectCachingToWork(page)
})

test('a newer format takes over from a running worker, and is left untouched', async ({ page, origin }) => {
  await open(page, origin)
  await sources(page, '/api/a')
  await stats(page)
  await page.evaluate(async () => {
    const request = indexedDB.open('stillfresh', 1000)
    request.onupgradeneeded = () => request.result.createObjectStore('later').put('value', 'key')
    await new Promise((resolve) => request.addEventListener('success', resolve))
    request.result.close()
  })
  const before = await dump(page)
  for (const restart of [false, true]) {
    if (restart) await stopWorker(page)
    expect(await read(page, '/api/a')).toMatchObject({
      status: 200,
      detail: 'storage: it failed with VersionError',
    })
    expect(await read(page, '/api/a', { method: 'DELETE' })).toMatchObject({ status: 200 })
    await expect(page.evaluate(() => worker.clear())).rejects.toThrow(/version/i)
  }
  expect(await dump(page)).toEqual(before)
  await deleteDatabase(page)
  await stats(page)
  await expectCachingToWork(page)
})

const BLOB_REFUSALS = {
  throws: "throw new DOMException('No Blobs here', 'DataCloneError')",
  'aborts the transaction': 'queueMicrotask(() => this.transaction.abort())',
}

for (const [how, refusal] of Object.entries(BLOB_REFUSALS)) {
  test(`where storing a Blob ${how}, bodies are stored as bytes`, async ({ page, origin }) => {
    const prelude = `
      const { put } = IDBObjectStore.prototype
      IDBObjectStore.prototype.put = function (value, key) {
        if (value instanceof Blob) ${refusal}
        return put.call(this, value, key)
      }`
    serveWorker(origin, undefined, prelude)
    await expectCachingToWork(await open(page, origin), LARGE)
    expect(await recordCounts(page)).toEqual({ entries: 1, summaries: 1, blobs: 0 })
  })
}

test("a write's invalidation holds while the storage fails, and reaches the disk unprompted", async ({
  page,
  origin,
}) => {
  const prelude = `
    let failing = false
    const { transaction } = IDBDatabase.prototype
    IDBDatabase.prototype.transaction = function (names, mode, options) {
      if (failing && mode === 'readwrite') throw new DOMException('The disk failed', 'UnknownError')
      return transaction.call(this, names, mode, options)
    }
    self.addEventListener('fetch', ({ request }) => {
      if (request.url.endsWith('/toggle')) failing = !failing
    })
    // An entry that cannot be marked is deleted, so a disk that heals between those two steps would lose it.
    const remove = IDBObjectStore.prototype.delete
    IDBObjectStore.prototype.delete = function (key) {
      if (this.name === 'summaries') throw new DOMException('The disk failed', 'UnknownError')
      return remove.call(this, key)
    }`
  serveWorker(origin, undefined, prelude)
  await open(page, origin)
  await sources(page, '/api/a', '/api/b')
  await stats(page)
  await read(page, '/toggle')
  for (const path of ['/api/a', '/api/b']) await read(page, path, { method: 'PUT' })
  expect(await sources(page, '/api/a')).toEqual(['origin'])
  await read(page, '/toggle')
  const summaryOfB = async () => (await dump(page)).stores.summaries.find(([id]) => id.includes('/api/b'))[1]
  await expect.poll(summaryOfB).toMatchObject({ invalid: true })
  await stopWorker(page)
  expect(await sources(page, '/api/b')).toEqual(['origin'])
})
