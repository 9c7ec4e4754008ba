import { readdirSync, rmSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { read } from '../cache/page.js'
import { expect, stopWorker, test } from '../support/fixtures.js'
import { dump, recordCounts, restore } from './database.js'
import { bodyOf, open, serveBodies, serveWorker, sources, stats } from './tab.js'

test.beforeEach(({ origin }) => {
  serveBodies(origin)
  serveWorker(origin)
})

const DAMAGE = {
  text: () => 'nonsense',
  null: () => [null],
  'no-body': (record) => [{ ...record, body: null }],
  'short-body': (record) => [{ ...record, body: { $bytes: 'cut' } }],
  'body-of-a-wrong-type': (record) => [{ ...record, body: 7 }],
  status: (record) => [{ ...record, status: 99 }],
  'no-headers': (record) => [{ ...record, headers: undefined }],
  'header-name': (record) => [{ ...record, headers: { 'a b': 'c' } }],
  'header-value': (record) => [{ ...record, headers: { 'cache-control': 5 } }],
  'cache-control': (record) => [{ ...record, cacheControl: 5 }],
  vary: (record) => [{ ...record, vary: [[]] }],
  time: (record) => [{ ...record, responseTime: 'noon' }],
}

test('a corrupt record is a miss, and is replaced', async ({ page, origin }) => {
  const paths = Object.keys(DAMAGE).map((kind) => `/api/${kind}`)
  await sources(await open(page, origin), ...paths, '/api/sound')
  await stats(page)
  const entries = (await dump(page)).stores.entries.map(([key, [record]]) => [
    key,
    DAMAGE[record.url.split('/').pop()]?.(record) ?? [record],
  ])
  await stopWorker(page)
  await restore(page, { entries })
  expect(await sources(page, '/api/sound', ...paths)).toEqual(['cache', ...paths.map(() => 'origin')])
  expect(await stats(page)).toMatchObject({ entries: paths.length + 1 })
  await stopWorker(page)
  expect(await sources(page, ...paths)).toEqual(paths.map(() => 'cache'))
})

test('corrupt totals are counted again, and a corrupt state is no state', async ({ page, origin }) => {
  await sources(await open(page, origin), '/api/a', '/api/b')
  await stats(page)
  await stopWorker(page)
  await restore(page, { meta: Object.entries({ usage: { entries: 'many' }, state: 7 }) })
  expect(await sources(page, '/api/a')).toEqual(['cache'])
  expect(await stats(page)).toMatchObject({ entries: 2, bytes: 200 })
})

test('an entry whose summary is corrupt goes once it is used, since no write could find it', async ({
  page,
  origin,
}) => {
  await sources(await open(page, origin), '/api/a')
  await stats(page)
  await stopWorker(page)
  await restore(page, { summaries: (await dump(page)).stores.summaries.map(([id]) => [id, 'nonsense']) })
  await sources(page, '/api/a')
  expect(await stats(page)).toMatchObject({ entries: 0, bytes: 0 })
  expect(await recordCounts(page)).toEqual({ entries: 0, summaries: 0, blobs: 0 })
})

for (const [fate, damage] of Object.entries({
  deleted: rmSync,
  'cut short': (file) => truncateSync(file, 10),
})) {
  test(`entries whose files were ${fate} can be replaced, invalidated and cleared`, async ({
    profile,
    origin,
  }) => {
    // Chromium keeps a Blob in a file, and also any record past 64 KiB.
    const paths = (name) => [`/api/${name}/record?size=100000`, `/api/${name}/blob?size=300000`]
    let page = await open(await profile.launch(), origin)
    await sources(page, ...['read', 'written', 'cleared'].flatMap(paths))
    await stats(page)
    page = await profile.launch()
    const files = readdirSync(profile.folder, { recursive: true, withFileTypes: true }).filter(
      (file) => file.isFile() && file.parentPath.includes('.indexeddb.blob'),
    )
    expect(files).toHaveLength(6)
    for (const file of files) damage(join(file.parentPath, file.name))

    await open(page, origin)
    expect(await sources(page, ...paths('read'))).toEqual(['origin', 'origin'])
    await stats(page)
    await stopWorker(page)
    expect(await sources(page, ...paths('read'))).toEqual(['cache', 'cache'])
    expect(await page.evaluate(() => worker.invalidate({ prefix: '/api/written/' }))).toBe(2)
    await page.evaluate(() => worker.clear())
    expect(await recordCounts(page)).toEqual({ entries: 0, summaries: 0, blobs: 0 })
  })
}

test('after the browser is killed mid-write, each entry is whole or absent', async ({ profile, origin }) => {
  let page = await open(await profile.launch(), origin)
  await sources(page, '/api/before')
  await stats(page)
  // Chromium saves the worker's registration at its leisure, and for certain when it closes.
  page = await open(await profile.launch(), origin)
  await page.evaluate(() => {
    for (const size of [2000, 100_000, 400_000]) {
      void (async () => {
        for (let index = 0; ; index++) await (await fetch(`/api/${index}?size=${size}`)).blob()
      })()
    }
  })
  await expect.poll(async () => (await stats(page)).entries).toBeGreaterThan(15)
  await profile.kill()

  page = await open(await profile.launch(), origin)
  const entries = await page.evaluate(() => worker.entries())
  const bytes = entries.reduce((sum, { size }) => sum + size, 0)
  expect(entries.length).toBeGreaterThan(15)
  expect(await stats(page)).toMatchObject({ entries: entries.length, bytes })
  const asked = origin.received(/^\/api\//).map(({ url }) => url)
  await origin.stop()
  for (const path of asked) {
    const isListed = entries.some(({ url }) => url === origin.url + path)
    const answer = await read(page, path).then(
      ({ body }) => (body === bodyOf(path) ? 'whole' : 'broken'),
      () => 'absent',
    )
    expect(answer, path).toBe(isListed ? 'whole' : 'absent')
  }
  await origin.start()
  expect(await sources(page, '/api/after', '/api/after')).toEqual(['origin', 'cache'])
})
