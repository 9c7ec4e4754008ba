import { createHash } from 'node:crypto'
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '../package/fixtures.js'
import { writeApp } from '../package/install.js'
import { openApp } from '../package/main-job.js'
import { serveFolder } from '../package/site.js'
import { INDEX_HTML } from '../package/vite-app.js'
import { stopWorker } from '../support/fixtures.js'
import {
  appWithShell,
  deploy,
  goOffline,
  html,
  lookForUpdate,
  running,
  storedPaths,
  takeUpdate,
} from './app.js'

const builtPage = (app) => readFileSync(join(app, 'dist/index.html'), 'utf8')
const assetsOf = (app) => readdirSync(join(app, 'dist/assets')).map((name) => `/assets/${name}`)
const revisionOf = (app, url) =>
  createHash('sha256')
    .update(readFileSync(join(app, 'dist', url)))
    .digest('hex')
    .slice(0, 16)
const pathsOf = (app) => [...assetsOf(app), '/index.html', '/note.txt'].sort()

/** Makes a visit, and waits until the worker has looked for files to delete. It ends that by writing a note anew. */
async function untilTidied(page, visit) {
  const key = '/?stillfresh-note=leftovers'
  await page.evaluate(async (key) => {
    for (const name of await caches.keys()) {
      const cache = await caches.open(name)
      const note = await cache.match(key)
      if (note) await cache.put(key, new Response(await note.text(), { statusText: 'Old' }))
    }
  }, key)
  await visit()
  await expect.poll(() => page.evaluate(async (key) => (await caches.match(key))?.statusText, key)).toBe('')
}

test('while a CDN has the old index.html, the old build opens offline @long', async ({
  createApp,
  origin,
  page,
}) => {
  const app = createApp(appWithShell())
  await deploy(app, origin)
  await openApp(page, '/')
  const oldPage = builtPage(app)
  await deploy(app, origin, 'two')
  origin.on('/index.html', html(oldPage))
  expect(await lookForUpdate(page)).toBe(false)
  await goOffline(page, origin)
  await openApp(page, '/')
  expect(await running(page)).toEqual(['one', 'later in one'])

  await origin.start()
  serveFolder(origin, join(app, 'dist'))
  await takeUpdate(page)
  await goOffline(page, origin)
  await openApp(page, '/')
  expect(await running(page)).toEqual(['two', 'later in two'])
})

test('an old index.html is noticed when only the styles have changed @long', async ({
  createApp,
  origin,
  page,
}) => {
  const app = createApp({
    ...appWithShell(),
    'index.html': `${INDEX_HTML}<link rel="stylesheet" href="/src/style.css">`,
    'src/style.css': 'h1 { color: red }',
  })
  await deploy(app, origin)
  await openApp(page, '/')
  const [oldStyles] = /[\w-]+\.css/.exec(builtPage(app))
  await deploy(writeApp(app, { 'src/style.css': 'h1 { color: blue }' }), origin)
  origin.on('/index.html', html(builtPage(app).replace(/[\w-]+\.css/, oldStyles)))
  expect(await lookForUpdate(page)).toBe(false)
})

for (const path of ['/index.html', '/offline.html']) {
  test(`a sign-in page in place of ${path} never becomes the shell @long`, async ({
    createApp,
    origin,
    page,
  }) => {
    const app = createApp({ ...appWithShell(`{ fallback: '${path}' }`), 'public/offline.html': 'Offline' })
    await deploy(app, origin)
    origin.on(path, { status: 302, headers: { location: '/sign-in' } })
    origin.on('/sign-in', html('<h1>Sign in</h1>'))
    await page.goto('/')
    expect(await page.evaluate(() => worker.ready.then(() => `${worker.error}`))).toContain(
      'failed to install',
    )
    expect(await storedPaths(page)).not.toContain(path)
  })
}

test('what a host fills in or adds does not stop the install @long', async ({ createApp, origin, page }) => {
  const app = createApp(appWithShell())
  await deploy(app, origin)
  origin.on('/index.html', html(`${builtPage(app)}<p>Added</p>`))
  origin.on('/note.txt', { body: 'filled in' })
  const [script] = assetsOf(app)
  origin.on(script, {
    headers: { 'content-type': 'text/javascript', vary: '*' },
    body: `${readFileSync(join(app, 'dist', script))}\n// Added`,
  })
  await openApp(page, '/')
  await goOffline(page, origin)
  await openApp(page, '/')
  await expect(page.locator('p')).toHaveText('Added')
  expect(await page.evaluate(async () => (await fetch('/note.txt')).text())).toBe('filled in')
})

for (const routes of [`['/api/']`, `['/']`]) {
  test(`a new page under the old worker has its lazy chunk offline, with the routes ${routes} @long`, async ({
    createApp,
    origin,
    page,
  }) => {
    const app = createApp(appWithShell('true', routes))
    await deploy(app, origin)
    await openApp(page, '/')
    await deploy(app, origin, 'two')
    await openApp(page, '/')
    expect(await lookForUpdate(page)).toBe(true)
    await goOffline(page, origin)
    expect(await running(page)).toEqual(['two', 'later in two'])
  })
}

test('an old tab keeps its files through two updates, and they go when it closes @long', async ({
  createApp,
  origin,
  page,
  context,
}) => {
  const app = createApp(appWithShell())
  await deploy(app, origin)
  const oldTab = await context.newPage()
  await openApp(oldTab, '/')
  for (const release of ['two', 'three']) {
    await deploy(app, origin, release)
    await openApp(page, '/')
    await takeUpdate(page)
    await stopWorker(page)
  }
  const stored = await storedPaths(page)
  await untilTidied(page, () => openApp(page, '/'))
  expect(await storedPaths(page)).toEqual(stored)
  expect(await running(oldTab)).toEqual(['one', 'later in one'])

  await oldTab.close()
  await openApp(page, '/')
  await expect.poll(() => storedPaths(page)).toEqual(pathsOf(app))
})

test('an old tab keeps a chunk whose name has no hash @long', async ({ createApp, origin, page }) => {
  const loadsPlugin = `globalThis.load = (url) => import(url).then(({ text }) => text)`
  const files = appWithShell()
  const app = createApp({ ...files, 'index.html': `${INDEX_HTML}<script>${loadsPlugin}</script>` })
  await deploy(writeApp(app, { 'public/plugins/old.js': `export const text = 'old'` }), origin)
  await openApp(page, '/')
  await deploy(createApp(files), origin, 'two')
  await takeUpdate(page)
  expect(await page.evaluate(() => load('/plugins/old.js'))).toBe('old')
})

test('a shell that Workbox stored for release 0.1.0 is taken over @long', async ({
  createApp,
  origin,
  page,
  context,
}) => {
  const app = createApp({ ...appWithShell(), 'public/logo.svg': '<svg/>' })
  await deploy(app, origin)
  const files = [...pathsOf(app), '/logo.svg'].map((url) => ({
    url,
    revision: url.startsWith('/assets/') ? null : revisionOf(app, url),
  }))
  origin.serveWorker(`
    import { installWorker } from 'stillfresh/worker'
    import { PrecacheController } from 'workbox-precaching'
    new PrecacheController({ cacheName: 'stillfresh-shell-' + registration.scope }).precache(${JSON.stringify(files)})
    installWorker({ routes: ['/api/'] })`)
  // A copy is taken over only within its lifetime.
  const serveLogo = () =>
    origin.on('/logo.svg', { headers: { 'cache-control': 'max-age=600' }, body: '<svg/>' })
  serveLogo()
  const oldTab = await context.newPage()
  await openApp(oldTab, '/')

  await deploy(app, origin, 'two')
  serveLogo()
  await openApp(page, '/')
  await takeUpdate(page)
  expect(origin.count('/logo.svg')).toBe(1)
  await goOffline(page, origin)
  expect(await running(oldTab)).toEqual(['one', 'later in one'])
  await oldTab.close()
  await openApp(page, '/issues/7')
  expect(await running(page)).toEqual(['two', 'later in two'])
  await expect.poll(() => storedPaths(page)).toEqual([...pathsOf(app), '/logo.svg'].sort())
})

test('a shell with no times of receipt, and a 404 for a file that was left out, survives the update @long', async ({
  createApp,
  origin,
  page,
  context,
}) => {
  const app = createApp(appWithShell())
  await deploy(app, origin)
  const keyOf = (url) => (url.startsWith('/assets/') ? url : `${url}?__WB_REVISION__=${revisionOf(app, url)}`)
  origin.serveWorker(`
    import { installWorker } from 'stillfresh/worker'
    async function store() {
      const cache = await caches.open('stillfresh-shell-' + registration.scope)
      for (const [url, key] of ${JSON.stringify(pathsOf(app).map((url) => [url, keyOf(url)]))})
        await cache.put(key, url === '/note.txt' ? new Response(null, { status: 404 }) : await fetch(url))
      await cache.put('/?stillfresh-note=leftovers', Response.json([{ keys: [origin + '/old.js'], clientIds: [] }]))
      await cache.put('/old.js', new Response(''))
    }
    addEventListener('install', (event) => event.waitUntil(store()))
    installWorker({ routes: ['/api/'] })`)
  const oldTab = await context.newPage()
  await openApp(oldTab, '/')

  await deploy(writeApp(app, { 'src/later.ts': `export const text = 'changed'` }), origin)
  await takeUpdate(oldTab)
  await goOffline(oldTab, origin)
  expect(await running(oldTab)).toEqual(['one', 'later in one'])
  await oldTab.close()
  await openApp(page, '/issues/7')
  expect(await running(page)).toEqual(['one', 'changed'])
  expect(await page.evaluate(async () => (await fetch('/note.txt')).text())).toBe('one')
  await expect.poll(() => storedPaths(page)).toEqual(pathsOf(app))
})
