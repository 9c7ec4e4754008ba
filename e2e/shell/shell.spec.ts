import { readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '../package/fixtures.js'
import { writeApp } from '../package/install.js'
import { openApp } from '../package/main-job.js'
import { serveFolder } from '../package/site.js'
import { buildAndServe, INDEX_HTML, MAIN, viteApp } from '../package/vite-app.js'

const shellApp = (config = '', routes = `['/api/']`) => ({
  ...viteApp(`{ routes: ${routes}, shell: true }`, config),
  'src/main.ts': `import './style.css'\n${MAIN}\nglobalThis.loadLater = () => import('./later.ts')`,
  'src/style.css': 'h1 { color: rgb(1, 2, 3) }',
  'src/later.ts': `export const text = 'later'`,
  'public/notes/a b#[1].txt': 'one',
})
const readNote = (page, base = '/') =>
  page.evaluate(async (base) => (await fetch(`${base}notes/a b%23[1].txt?v=1`)).text(), base)

test('the whole app opens offline after a restart, on a deep link', async ({
  createApp,
  origin,
  profile,
}) => {
  await buildAndServe(createApp(shellApp(`base: '/shop/'`)), origin, '/shop/')
  await openApp(await profile.launch(), `${origin.url}/shop/`)
  await origin.stop()
  const page = await profile.launch()
  await openApp(page, `${origin.url}/shop/issues/7?tab=history`)
  await expect(page.locator('h1')).toHaveCSS('color', 'rgb(1, 2, 3)')
  expect(await page.evaluate(async () => (await loadLater()).text)).toBe('later')
  expect(await readNote(page, '/shop/')).toBe('one')
})

test('offline, worker.fetch gets a file of the shell as a plain fetch does', async ({
  createApp,
  origin,
  page,
}) => {
  await buildAndServe(createApp(shellApp()), origin)
  await openApp(page, '/')
  await origin.stop()
  const note = await page.evaluate(async () => {
    worker.setUser('ann')
    const response = await worker.fetch('/notes/a b%23[1].txt', { signal: new AbortController().signal })
    return response.text()
  })
  expect(note).toBe('one')
})

test('a route that covers everything does not hide the shell', async ({ createApp, origin, page }) => {
  await buildAndServe(createApp(shellApp('', `['/']`)), origin)
  await openApp(page, '/')
  await origin.stop()
  await openApp(page, '/')
  await expect(page.locator('h1')).toHaveCSS('color', 'rgb(1, 2, 3)')
})

test('online, the server answers every navigation', async ({ createApp, origin, page }) => {
  await buildAndServe(createApp(shellApp()), origin)
  origin.on('/callback', { status: 302, headers: { location: '/welcome' } })
  origin.on('/welcome', { body: 'Signed in' })
  await openApp(page, '/')
  await page.goto('/callback')
  await expect(page).toHaveURL('/welcome')
  await expect(page.locator('body')).toHaveText('Signed in')
  expect((await page.goto('/missing')).status()).toBe(404)
})

test('an app of several pages falls back on the right one', async ({ createApp, origin, page }) => {
  const app = createApp({
    ...shellApp(`build: { rollupOptions: { input: ['index.html', 'admin/index.html'] } }`),
    'admin/index.html': INDEX_HTML.replace('App', 'Admin'),
  })
  await buildAndServe(app, origin)
  // Many hosts redirect to the pretty URL, and a browser refuses a redirected response for a navigation.
  origin.on('/admin/index.html', { status: 308, headers: { location: '/admin/' } })
  await openApp(page, '/')
  await origin.stop()
  await openApp(page, '/admin/')
  await expect(page.locator('h1')).toHaveText('Admin')
})

test('a release shows at once online, and offline after the update', async ({ createApp, origin, page }) => {
  const app = createApp(shellApp())
  await buildAndServe(app, origin)
  await openApp(page, '/')
  writeApp(app, { 'src/style.css': 'h1 { color: rgb(4, 5, 6) }', 'public/notes/a b#[1].txt': 'two' })
  await buildAndServe(app, origin)
  await openApp(page, '/')
  await expect(page.locator('h1')).toHaveCSS('color', 'rgb(4, 5, 6)')
  expect(await readNote(page)).toBe('two')

  await page.evaluate(async () => void (await (await navigator.serviceWorker.ready).update()))
  await expect
    .poll(() => page.evaluate(async () => !!(await navigator.serviceWorker.ready).waiting))
    .toBe(true)
  await page.evaluate(async () => {
    const changed = new Promise((resolve) =>
      navigator.serviceWorker.addEventListener('controllerchange', resolve),
    )
    await Promise.all([worker.applyUpdate(), changed])
  })
  await origin.stop()
  await openApp(page, '/')
  await expect(page.locator('h1')).toHaveCSS('color', 'rgb(4, 5, 6)')
  expect(await readNote(page)).toBe('two')
})

test('a public file that is huge, or that the host hides, holds nothing up', async ({
  createApp,
  origin,
  page,
}) => {
  const app = createApp({ ...shellApp(), 'public/web.config': '', 'public/film.mp4': 'x'.repeat(3_000_000) })
  expect(await buildAndServe(app, origin)).toContain('film.mp4 is over 2 MiB')
  rmSync(join(app, 'dist/web.config'))
  await openApp(page, '/')
  expect(origin.statuses('/web.config')).toEqual([404])
  expect(origin.count('/film.mp4')).toBe(0)
})

test('a page that a host sends in place of a missing file is not kept', async ({
  createApp,
  origin,
  page,
}) => {
  const app = createApp(shellApp())
  await buildAndServe(app, origin)
  origin.on(/^\/assets\/later-/, { headers: { 'content-type': 'text/html' }, body: INDEX_HTML })
  await page.goto('/')
  expect(await page.evaluate(() => worker.ready.then(() => `${worker.error}`))).toContain('failed to install')

  serveFolder(origin, join(app, 'dist'))
  await openApp(page, '/')
  expect(await page.evaluate(async () => (await loadLater()).text)).toBe('later')
})

test('only a name that holds a hash is answered without the server', async ({ createApp, origin, page }) => {
  const app = createApp({
    ...shellApp(),
    'vite.config.ts': `
      import { stillfresh } from 'stillfresh/vite'
      function buildStart() {
        this.emitFile({ type: 'asset', fileName: 'app-settings.json', source: '{}' })
        this.emitFile({ type: 'chunk', fileName: 'audio-recorder.js', id: 'src/recorder.ts' })
      }
      export default { plugins: [stillfresh({ routes: ['/api/'], shell: true }), { name: 'emits', buildStart }] }`,
    'src/recorder.ts': 'console.log(1)',
    'src/task.ts': 'console.log(2)',
    'src/later.ts': `new Worker(new URL('./task.ts', import.meta.url))`,
  })
  await buildAndServe(app, origin)
  await openApp(page, '/')
  const hashed = readdirSync(join(app, 'dist/assets')).map((name) => `/assets/${name}`)
  const plain = ['/app-settings.json', '/audio-recorder.js']
  const before = origin.log.length
  for (const url of [...hashed, ...plain]) await page.evaluate(async (url) => (await fetch(url)).text(), url)
  const asked = origin.log.slice(before).map(({ path }) => path)
  expect(asked.filter((path) => path !== '/sw.js')).toEqual(plain)
})

test('a shell that was deleted comes back on the next visit', async ({ createApp, origin, page }) => {
  await buildAndServe(createApp(shellApp()), origin)
  await openApp(page, '/')
  const countFiles = () =>
    page.evaluate(async () => (await (await caches.open((await caches.keys())[0])).keys()).length)
  const files = await countFiles()
  await page.evaluate(async () => caches.delete((await caches.keys())[0]))
  await openApp(page, '/')
  await expect.poll(countFiles).toBe(files)
  await origin.stop()
  await openApp(page, '/issues/7')
  expect(await readNote(page)).toBe('one')
})

test('unregister() deletes the shell', async ({ createApp, origin, page }) => {
  await buildAndServe(createApp(shellApp()), origin)
  await openApp(page, '/')
  expect(await page.evaluate(() => caches.keys())).toHaveLength(1)
  await page.evaluate(() => worker.unregister())
  expect(await page.evaluate(() => caches.keys())).toEqual([])
})

test('a download that was waiting its turn does not bring the shell back after unregister()', async ({
  createApp,
  origin,
  page,
}) => {
  await buildAndServe(createApp(shellApp()), origin)
  await openApp(page, '/')
  let answer = () => {}
  const held = new Promise((resolve) => (answer = () => resolve({ body: 'one' })))
  origin.on(/^\/notes\//, () => held)
  const before = origin.count(/^\/notes\//)
  await page.evaluate(async () => {
    const cache = await caches.open((await caches.keys())[0])
    for (const key of await cache.keys()) if (key.url.includes('/notes/')) await cache.delete(key)
  })
  await openApp(page, '/')
  await expect.poll(() => origin.count(/^\/notes\//)).toBe(before + 1)
  await openApp(page, '/')
  await page.evaluate(() => worker.unregister())
  answer()
  // Each is a round trip through the worker, which meanwhile does what it has left.
  for (let trip = 0; trip < 30; trip++) await page.evaluate(() => fetch('/api/nothing').then(() => {}))
  expect(await page.evaluate(() => caches.keys())).toEqual([])
})
