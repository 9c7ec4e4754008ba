import { expect, hardReload, stopWorker, test } from '../support/fixtures.js'
import { fresh, gate, leakedHeaders, link, open, read, serveNote, storedPaths } from './tab.js'

/** Keeps the worker's script back until the returned function is called. */
function holdWorker(origin) {
  const [opened, release] = gate()
  origin.serveScript('/real.js', `import './sw/worker/ready-built.ts'`)
  origin.on('/sw.js', async () => {
    await opened
    return { headers: { 'content-type': 'text/javascript' }, body: `importScripts('/real.js')` }
  })
  return release
}

async function visit({ page, origin }, options?) {
  const release = holdWorker(origin)
  await page.goto('/')
  await link(page, '', options)
  return async () => {
    release()
    expect(await page.evaluate(() => worker.ready)).toBe('controlling')
  }
}

test('reads made before control are there offline, with no second download', async ({ page, origin }) => {
  origin.on('/api/small', fresh('small'))
  origin.on('/api/large', { body: 'x'.repeat(300_000) })
  origin.on('/api/empty', { ...fresh(''), status: 204 })
  origin.on('/api/secret', fresh('secret', { 'cache-control': 'no-store' }))
  origin.on('/off', fresh('off'))
  const takeControl = await visit({ page, origin })
  for (const path of ['/api/small', '/api/large', '/api/empty', '/api/secret', '/off']) await read(page, path)
  await takeControl()
  expect(await storedPaths(page)).toEqual(['/api/empty', '/api/large', '/api/small'])
  await origin.stop()
  await stopWorker(page)

  expect(await read(page, '/api/small')).toMatchObject({ body: 'small', fromCache: true, stale: false })
  expect(await read(page, '/api/empty')).toMatchObject({ status: 204, fromCache: true })
  expect((await read(page, '/api/large')).body).toHaveLength(300_000)
  expect(origin.count(/^\/api/)).toBe(4)
})

test('body-keyed POSTs and their controls are handed over, and no metadata leaves', async ({
  page,
  origin,
}) => {
  origin.on('/api/search', ({ body }) => ({ body: `found ${body}` }))
  const search = (body) =>
    read(page, '/api/search', {
      method: 'POST',
      body,
      stillfresh: { bodyKey: true, cacheControl: 'max-age=60' },
    })
  const takeControl = await visit({ page, origin })
  await search('a')
  await search('b')
  await takeControl()

  expect(await search('a')).toMatchObject({ body: 'found a', fromCache: true })
  expect(await search('b')).toMatchObject({ body: 'found b', fromCache: true })
  expect(origin.count('/api/search')).toBe(2)
  expect(leakedHeaders(origin)).toEqual([])
})

test('a write before control outdates the read before it', async ({ page, origin }) => {
  serveNote(origin, '/api/note')
  serveNote(origin, '/api/gone')
  const takeControl = await visit({ page, origin })
  await read(page, '/api/note')
  await read(page, '/api/gone')
  await read(page, '/api/note', { method: 'PUT', body: 'second' })
  await read(page, '/api/gone', { method: 'DELETE' })
  await takeControl()

  expect(await storedPaths(page)).toEqual(['/api/note'])
  expect((await read(page, '/api/note')).body).toBe('second')
})

test('a read after a write, both before control, is there offline', async ({ page, origin }) => {
  serveNote(origin, '/api/note')
  const takeControl = await visit({ page, origin })
  await read(page, '/api/note', { method: 'PUT', body: 'second' })
  await read(page, '/api/note')
  await takeControl()
  await origin.stop()

  expect(await read(page, '/api/note')).toMatchObject({ body: 'second', fromCache: true })
})

test('a cross-origin read is handed over, with no preflight', async ({ page, origin, otherOrigin }) => {
  otherOrigin.on('/data', fresh('far', { 'access-control-allow-origin': '*' }))
  const takeControl = await visit({ page, origin }, `{ config: { routes: ['${otherOrigin.url}/'] } }`)
  await page.evaluate(() => worker.setUser('user-a'))
  await read(page, `${otherOrigin.url}/data`, { stillfresh: { ttl: 60 } })
  await takeControl()
  await otherOrigin.stop()

  expect(await read(page, `${otherOrigin.url}/data`)).toMatchObject({ body: 'far', fromCache: true })
  expect(otherOrigin.log.map(({ method }) => method)).toEqual(['GET'])
})

test('a body that ends after control is handed over, and an endless one holds nothing up', async ({
  page,
  origin,
}) => {
  const [opened, finish] = gate()
  origin.on('/api/slow', async (_request, response) => {
    response
      .writeHead(200, { 'cache-control': 'max-age=600', 'content-type': 'application/json' })
      .write('[1,')
    await opened
    response.end('2]')
  })
  origin.on('/api/endless', (_request, response) => {
    response.writeHead(200, { 'content-type': 'application/json' }).write('[')
  })
  const takeControl = await visit({ page, origin })
  await page.evaluate(async () => {
    await worker.fetch('/api/endless')
    globalThis.slow = await worker.fetch('/api/slow')
  })
  await takeControl()
  finish()

  const again = await page.evaluate(() => slow.text().then(() => read('/api/slow')))
  expect(again).toMatchObject({ body: '[1,2]', fromCache: true })
  expect(await storedPaths(page)).toEqual(['/api/slow'])
})

test('a download too large to hand over takes no room from later reads', async ({ page, origin }) => {
  origin.on('/huge', { body: new Uint8Array(33 * 1024 * 1024) })
  origin.on('/api/a', fresh('a'))
  const takeControl = await visit({ page, origin })
  expect(await page.evaluate(async () => (await (await worker.fetch('/huge')).blob()).size)).toBe(
    33 * 1024 * 1024,
  )
  await read(page, '/api/a')
  await takeControl()
  expect(await storedPaths(page)).toEqual(['/api/a'])
})

test('only the last user’s reads are handed over, and none from before clear()', async ({ page, origin }) => {
  origin.on(/^\/api/, fresh('data'))
  const takeControl = await visit({ page, origin })
  await page.evaluate(async () => {
    await worker.setUser('user-a')
    await read('/api/a')
    await worker.signOut()
    await worker.setUser('user-b')
    await read('/api/b')
  })
  await takeControl()
  expect(await page.evaluate(() => worker.entries())).toMatchObject([{ user: 'user-b' }])
  expect(await page.evaluate(() => worker.stats())).toMatchObject({ entries: 1 })

  await hardReload(page)
  await link(page, `await Promise.all([read('/api/c'), worker.clear()])`)
  expect(await storedPaths(page)).toEqual([])
})

test('after a hard reload, writes invalidate and caching resumes', async ({ page, origin }) => {
  serveNote(origin, '/api/note')
  await read(await open(page), '/api/note')
  await hardReload(page)
  expect(await page.evaluate(() => navigator.serviceWorker.controller)).toBeNull()

  const script = `await read('/api/note', { method: 'PUT', body: 'second' }); return read('/api/note')`
  expect(await link(page, script)).toMatchObject({ body: 'second' })
  expect(await page.evaluate(() => worker.ready)).toBe('controlling')
  await read(page, '/api/note')
  expect(await page.evaluate(() => plain('/api/note'))).toMatchObject({ body: 'second', fromCache: true })
})

for (const remembered of [true, false]) {
  test(`a later load’s first requests work offline ${remembered ? 'with' : 'without'} localStorage`, async ({
    page,
    origin,
  }) => {
    origin.on('/api/search', fresh('found'))
    const search = `read('/api/search', { method: 'POST', body: 'a', stillfresh: { bodyKey: true } })`
    await open(page)
    await page.evaluate(`worker.setUser('user-a').then(() => ${search}).then(worker.stats)`)
    if (!remembered) await page.evaluate(() => localStorage.clear())
    await page.reload()
    await origin.stop()
    await stopWorker(page)
    const failed = []
    page.on('requestfailed', (request) => failed.push(request.url()))

    expect(await link(page, `worker.setUser('user-a'); return ${search}`)).toMatchObject({
      body: 'found',
      fromCache: true,
    })
    expect(await page.evaluate(() => worker.ready)).toBe('controlling')
    if (remembered) expect(failed).toEqual([])
  })
}
