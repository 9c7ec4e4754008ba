import { expect, stopWorker, test } from '../support/fixtures.js'
import { fresh, gate, leakedHeaders, link, open, openTab, read, scanDisk, storedPaths } from './tab.js'

const version = (name) => `
  import { installWorker } from 'stillfresh/worker'
  installWorker({ routes: ['/api/'] })
  addEventListener('fetch', (event) => event.request.url.endsWith('/version') && event.respondWith(new Response('${name}')))`

/** A worker whose storage asks the origin's `/gate` before each search, so that a test can hold a call up. */
const GATED_WORKER = `
  import { indexedDbStorage } from 'stillfresh/cache'
  import { installWorker } from 'stillfresh/worker'
  const storage = indexedDbStorage()
  const list = (query) => query.by === 'tags' ? fetch('/gate', { method: 'POST' }).then(() => storage.list(query)) : storage.list(query)
  installWorker({ routes: ['/api/'], storage: { ...storage, list } })
  addEventListener('message', () => fetch('/heard', { method: 'POST' }))`

const versionIn = (page) => page.evaluate(async () => (await plain('/version')).body)

const checkForUpdate = (page) =>
  page.evaluate(async () => void (await (await navigator.serviceWorker.getRegistration()).update()))

test('a stopped worker wakes for a request and for each call', async ({ page, origin }) => {
  origin.on('/api/a', fresh('a'))
  await open(page)
  await page.evaluate(() =>
    worker
      .setUser('user-a')
      .then(() => read('/api/a'))
      .then(worker.stats),
  )
  await stopWorker(page)
  expect(await page.evaluate(() => worker.stats())).toMatchObject({ entries: 1 })
  await stopWorker(page)
  expect(await read(page, '/api/a')).toMatchObject({ fromCache: true })
  await stopWorker(page)
  await page.evaluate(() => worker.signOut())
  expect(await scanDisk(page)).not.toContain('user-a')
})

// For a write this is a limit, which docs/guarantees.md states.
for (const method of ['GET', 'POST']) {
  test(`Chromium sends a ${method} again when the worker is stopped before its answer`, async ({
    page,
    origin,
  }) => {
    origin.on('/api/a', () => origin.count('/api/a') > 1 && fresh('a'))
    await open(page)
    const answer = read(page, '/api/a', { method, stillfresh: { ttl: 60 } })
    await expect.poll(() => origin.count('/api/a')).toBe(1)
    await stopWorker(page)
    expect((await answer).body).toBe('a')
    expect(origin.count('/api/a')).toBe(2)
    expect(leakedHeaders(origin)).toEqual([])
  })
}

test('a body that the worker’s stop cuts off fails, and is not stored', async ({ page, origin }) => {
  origin.on('/api/a', (_request, response) => {
    response.writeHead(200, { 'cache-control': 'max-age=60', 'content-type': 'application/json' }).write('[')
  })
  await open(page)
  await page.evaluate(async () => {
    globalThis.outcome = (await worker.fetch('/api/a')).text().catch(({ name }) => name)
  })
  await stopWorker(page)
  expect(await page.evaluate(() => outcome)).toBe('TypeError')
  expect(await storedPaths(page)).toEqual([])
})

test('a sign-out that the worker’s stop cuts off is finished, before the next sign-in', async ({
  page,
  origin,
}) => {
  origin.serveWorker(GATED_WORKER)
  origin.on('/gate', () => origin.count('/gate') > 1 && {})
  origin.on('/api/me', fresh('data of a'))
  await open(page, '{}')
  await page.evaluate(() =>
    worker
      .setUser('user-a')
      .then(() => read('/api/me'))
      .then(worker.stats),
  )
  const switched = page.evaluate(() => Promise.all([worker.signOut(), worker.setUser('user-b')]))
  await expect.poll(() => origin.count('/gate')).toBe(1)
  await stopWorker(page)
  await switched

  await expect.poll(() => scanDisk(page)).toContain('user-b')
  expect(await scanDisk(page)).not.toContain('data of a')
})

test('a slow call is carried out once, though the page repeats it', async ({ page, origin }) => {
  const [opened, release] = gate()
  origin.serveWorker(GATED_WORKER)
  origin.on('/gate', () => opened.then(() => ({})))
  await open(page, '{}')
  const cleared = page.evaluate(() => worker.clear())
  await expect.poll(() => origin.count('/gate')).toBe(1)
  const heard = origin.count('/heard')
  await expect.poll(() => origin.count('/heard')).toBeGreaterThan(heard + 1)
  release()
  await cleared
  await page.evaluate(() => worker.stats())
  expect(origin.count('/gate')).toBe(1)
})

test('an update waits, is announced once in each tab, and serves the old pages', async ({ page, origin }) => {
  origin.serveWorker(version('one'))
  origin.on(/^\/api/, fresh('data'))
  const tabs = [await open(page, '{}'), await openTab(page, '{}')]
  for (const tab of tabs) {
    await tab.evaluate(() => {
      globalThis.updates = 0
      worker.on('update', () => updates++)
      worker.on('update', () => updates--)()
    })
  }
  origin.serveWorker(version('two'))
  await checkForUpdate(page)
  for (const tab of tabs) await tab.waitForFunction(() => updates)
  expect(await versionIn(page)).toBe('one')
  // The waiting worker has started, and must not keep to the user that it found then.
  await page.evaluate(() =>
    worker
      .setUser('user-a')
      .then(() => read('/api/a'))
      .then(worker.stats),
  )
  await page.evaluate(() => worker.applyUpdate())

  for (const tab of tabs) {
    await expect.poll(() => versionIn(tab)).toBe('two')
    expect(await read(tab, '/api/a')).toMatchObject({ fromCache: true })
    expect(await tab.evaluate(() => worker.entries())).toMatchObject([{ user: 'user-a' }])
    expect(await tab.evaluate(() => updates)).toBe(1)
  }
  expect(origin.count('/')).toBe(2)
  expect(origin.count('/api/a')).toBe(1)
})

/** Installs a second version behind the first, and waits until each tab has heard of it. */
async function release(origin, tabs) {
  origin.serveWorker(version('two'))
  await checkForUpdate(tabs[0])
  for (const tab of tabs) await tab.evaluate(() => new Promise((resolve) => worker.on('update', resolve)))
}

test('an update takes over from a worker that has been stopped, without waking it', async ({
  page,
  origin,
}) => {
  origin.serveWorker(`${version('one')}\nfetch('/started', { method: 'POST' })`)
  await release(origin, [await open(page, '{}')])
  await stopWorker(page)
  await page.evaluate(() => worker.applyUpdate())
  expect(await versionIn(page)).toBe('two')
  expect(origin.count('/started')).toBe(1)
})

test('two tabs that apply an update together both get it', async ({ page, origin }) => {
  origin.serveWorker(version('one'))
  const tabs = [await open(page, '{}'), await openTab(page, '{}')]
  await release(origin, tabs)
  await Promise.all(tabs.map((tab) => tab.evaluate(() => worker.applyUpdate())))
  for (const tab of tabs) await expect.poll(() => versionIn(tab)).toBe('two')
})

test('another config is an update, and a tab with the old one carries on', async ({ page, origin }) => {
  origin.on(/^\/(api|more)/, fresh('data'))
  await read(await open(page), '/api/a')
  const newer = await page.context().newPage()
  await newer.goto('/')
  const script = `globalThis.updates = 0; await new Promise((resolve) => worker.on('update', () => resolve(updates++)))`
  await link(newer, script, `{ config: { routes: ['/api/', '/more/'] } }`)
  await newer.evaluate(() => new Promise((resolve) => worker.on('update', resolve)).then(worker.applyUpdate))

  expect(await newer.evaluate(() => updates)).toBe(1)
  await read(newer, '/more/a')
  expect(await read(page, '/more/a')).toMatchObject({ fromCache: true })
  expect(await read(page, '/api/a')).toMatchObject({ fromCache: true })
})

test('a newer page’s unknown metadata is taken off by an older worker', async ({ page, origin }) => {
  origin.on(/a$/, fresh('a'))
  await open(page)
  for (const url of ['/api/a', '/a'])
    expect((await read(page, url, { headers: { 'x-stillfresh-novel': '1' } })).body).toBe('a')
  expect(leakedHeaders(origin)).toEqual([])
})

test('unregister removes the worker and its data, and requests go on', async ({ page, origin }) => {
  origin.on('/api/a', fresh('stored text'))
  await open(page)
  await page.evaluate(async () => {
    await Promise.all([
      caches.open(`stillfresh-shell-${location.origin}/`),
      caches.open(`stillfresh-shell-${location.origin}/another-app/`),
      worker.setUser('user-a'),
    ])
    await read('/api/a')
    await worker.unregister()
  })
  expect(await read(page, '/api/a')).toMatchObject({ body: 'stored text', fromCache: false })
  expect(await page.evaluate(() => plain('/api/a'))).toMatchObject({ fromCache: false })
  const left = await page.evaluate(() =>
    Promise.all([
      navigator.serviceWorker.getRegistrations(),
      indexedDB.databases(),
      caches.keys(),
      localStorage.length,
    ]),
  )
  expect(left).toEqual([[], [], [`stillfresh-shell-${origin.url}/another-app/`], 0])

  await read(await open(page), '/api/a')
  expect(await read(page, '/api/a')).toMatchObject({ fromCache: true })
})
