import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { run, tool } from './command.js'
import { expect, test } from './fixtures.js'
import { expectMainJob, openApp } from './main-job.js'
import { ISSUES, serveApi, serveFolder } from './site.js'
import { buildAndServe, INDEX_HTML, MAIN, viteApp } from './vite-app.js'

test.beforeEach(({ origin }) => serveApi(origin))

test('with no bundler, from the ready-built script', async ({ createApp, installed, origin, page }) => {
  const app = createApp({
    'sw.js': readFileSync(join(installed.folder, 'dist/sw.js'), 'utf8'),
    'index.html': `<!doctype html>
      <script type="importmap">{ "imports": {
        "stillfresh": "/node_modules/stillfresh/dist/src/index.js",
        "comlink": "/node_modules/comlink/dist/esm/comlink.mjs",
        "eventsource-parser": "/node_modules/eventsource-parser/dist/index.js"
      } }</script>
      <script type="module">
        import * as stillfresh from 'stillfresh'
        const worker = stillfresh.registerWorker('/sw.js', { config: { routes: ['/api/'] } })
        Object.assign(globalThis, { stillfresh, worker })
      </script>`,
  })
  serveFolder(origin, app)
  serveFolder(origin, join(installed.project, 'node_modules'), '/node_modules/')
  await openApp(page, '/')
  await expectMainJob(page, origin, () => origin.stop())
})

const HANDLER = `
  import { workboxHandler } from 'stillfresh/worker'
  const handler = workboxHandler({ routes: ['/api/'] })`

const EXISTING_WORKERS = {
  Workbox: `${HANDLER}
    import { registerRoute } from 'workbox-routing'
    registerRoute(/own/, async () => new Response('own route'))
    for (const method of handler.methods) registerRoute(handler.match, handler, method)`,
  Serwist: `${HANDLER}
    import { Serwist } from 'serwist'
    const serwist = new Serwist()
    serwist.registerCapture(/own/, async () => new Response('own route'))
    for (const method of handler.methods) serwist.registerCapture(handler.match, handler, method)
    serwist.addEventListeners()`,
}

for (const [name, source] of Object.entries(EXISTING_WORKERS)) {
  test(`inside an existing ${name} worker`, async ({ createApp, origin, page }) => {
    const app = createApp({
      'index.html': INDEX_HTML,
      'src/main.ts': MAIN,
      'src/sw.ts': source,
      'vite.worker.ts': `export default {
        publicDir: false,
        define: { 'process.env.NODE_ENV': '"production"' },
        build: { outDir: 'public', lib: { entry: 'src/sw.ts', formats: ['iife'], name: 'sw', fileName: () => 'sw.js' } },
      }`,
    })
    await run(app, tool('vite'), 'build', '--config', 'vite.worker.ts')
    await buildAndServe(app, origin)
    await openApp(page, '/')
    await expectMainJob(page, origin, () => origin.stop())
    expect(await page.evaluate(async () => (await fetch('/own')).text())).toBe('own route')
  })
}

test("inside vite-plugin-pwa's injectManifest", async ({ createApp, origin, page }) => {
  const app = createApp({
    'index.html': INDEX_HTML,
    'src/main.ts': MAIN,
    'src/sw.ts': `${EXISTING_WORKERS.Workbox}
      import { precacheAndRoute } from 'workbox-precaching'
      precacheAndRoute(self.__WB_MANIFEST)`,
    'vite.config.ts': `
      import { VitePWA } from 'vite-plugin-pwa'
      export default {
        plugins: [VitePWA({ strategies: 'injectManifest', srcDir: 'src', filename: 'sw.ts', injectRegister: false })],
      }`,
  })
  await buildAndServe(app, origin)
  await openApp(page, '/')
  await expectMainJob(page, origin, async () => {
    await origin.stop()
    await openApp(page, '/')
  })
})

test('under ky, axios and TanStack Query, unchanged', async ({ context, createApp, origin, page }) => {
  const app = createApp({
    ...viteApp(`{ routes: ['/api/'] }`),
    'src/main.ts': `${MAIN}
      import { QueryClient } from '@tanstack/query-core'
      import axios from 'axios'
      import ky from 'ky'
      const queryFn = async () => (await fetch('/api/issues?page=3')).json()
      globalThis.readAll = async () => [
        ...(await ky('/api/issues?page=1').json()),
        ...(await axios.get('/api/issues?page=2')).data,
        ...(await new QueryClient().fetchQuery({ queryKey: ['issues'], queryFn, networkMode: 'offlineFirst' })),
      ]`,
  })
  await buildAndServe(app, origin)
  await openApp(page, '/')
  expect(await page.evaluate(() => readAll())).toEqual(ISSUES)
  await origin.stop()
  await context.setOffline(true)
  expect(await page.evaluate(() => readAll())).toEqual(ISSUES)
})

const listThroughCache = (base) => `
  import { createClient, paginate } from 'stillfresh'
  import { createCache } from 'stillfresh/cache'
  globalThis.cache = createCache()
  const api = createClient('${base}', { fetch: cache.fetch })
  globalThis.list = () => paginate(api, 'issues').toArray()`

test('in a page with no service worker, across a reload', async ({ createApp, origin, page }) => {
  await buildAndServe(
    createApp({ 'index.html': INDEX_HTML, 'src/main.ts': listThroughCache('/api') }),
    origin,
  )
  await page.goto('/')
  await page.evaluate(() => list())
  expect(await page.evaluate(() => list())).toEqual(ISSUES)
  expect(origin.statuses('/api/issues')).toEqual([200, 200, 200, 304, 304, 304])
  await page.evaluate(() => cache.close())
  await page.reload()
  await origin.stop()
  expect(await page.evaluate(() => list())).toEqual(ISSUES)
  expect(await page.evaluate(() => navigator.serviceWorker.getRegistrations())).toEqual([])
})

test('in Node', async ({ createApp, origin }) => {
  origin.on('/go-offline', () => origin.stop())
  const app = createApp({
    'main.js': `${listThroughCache(`${origin.url}/api`)}
      await list()
      await list()
      await fetch('${origin.url}/go-offline').catch(() => {})
      console.log(JSON.stringify(await list()))`,
  })
  expect(JSON.parse(await run(app, process.execPath, 'main.js'))).toEqual(ISSUES)
  expect(origin.statuses('/api/issues')).toEqual([200, 200, 200, 304, 304, 304])
})
