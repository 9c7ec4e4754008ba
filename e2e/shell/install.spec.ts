// An install needs only what the app needs to start and to load its chunks.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '../package/fixtures.js'
import { writeApp } from '../package/install.js'
import { openApp } from '../package/main-job.js'
import { fileReply, serveFolder } from '../package/site.js'
import { INDEX_HTML, viteApp } from '../package/vite-app.js'
import {
  appWithShell,
  buildOnce,
  deploy,
  goOffline,
  html,
  lookForUpdate,
  running,
  storedText,
} from './app.js'

const withConfig = (config) => ({
  ...appWithShell(),
  'vite.config.ts': viteApp(`{ routes: ['/api/'], shell: true }`, config)['vite.config.ts'],
})

const PUBLIC_FILES = {
  ...appWithShell(),
  'index.html': `${INDEX_HTML}<script src="/config.js"></script>`,
  'public/config.js': '',
  'public/logout.php': '<?php session_destroy();',
  'public/tools/reset.py': '#!/usr/bin/python3',
  'public/for-the-page.py': 'print(1)',
}

/** As S3 does, it sends CORS headers only to a request with `Origin`, and never with the 403 for a missing file. */
function serveBucket(bucket, dist, missing) {
  bucket.on(/^\//, ({ path, headers }) => {
    const cors = headers.origin && { 'access-control-allow-origin': '*' }
    const reply = path !== missing && fileReply(dist, path, { 'cache-control': 'max-age=600', ...cors })
    return reply || { status: 403 }
  })
}

async function expectOpensOffline(page, ...origins) {
  for (const origin of origins) await goOffline(page, origin)
  await page.goto('/issues/7')
  await expect.poll(() => page.evaluate(() => globalThis.release)).toBe('one')
  expect(await running(page)).toEqual(['one', 'later in one'])
}

test.describe('the install', { tag: '@long' }, () => {
  test("never requests a server's script", async ({ createApp, origin, page }) => {
    serveFolder(origin, await buildOnce(createApp, PUBLIC_FILES))
    await openApp(page, '/')
    expect(origin.received(/\.(php|py)$/).map(({ path }) => path)).toEqual(['/for-the-page.py'])
  })

  for (const [name, failure] of Object.entries({
    'a 429': { status: 429 },
    'a 503': { status: 503 },
    'a broken connection': (_request, response) => response.destroy(),
    'no answer': () => {},
  })) {
    test(`leaves a public file that gets ${name} to a later visit`, async ({ createApp, origin, page }) => {
      const dist = await buildOnce(createApp, PUBLIC_FILES)
      serveFolder(origin, dist)
      origin.on('/note.txt', failure)
      await openApp(page, '/')
      serveFolder(origin, dist)
      await openApp(page, '/')
      await expect.poll(() => storedText(page, '/note.txt')).toMatch(/\none$/)
    })
  }

  test('waits for a public script of the page, unless the host lacks it', async ({
    createApp,
    origin,
    page,
  }) => {
    serveFolder(origin, await buildOnce(createApp, PUBLIC_FILES))
    origin.on('/config.js', { status: 429 })
    await page.goto('/')
    expect(await page.evaluate(() => worker.ready)).toBe('failed')
    origin.on('/config.js', { status: 404 })
    await openApp(page, '/')
  })

  test('does without what a plugin emits and the host does not serve', async ({
    createApp,
    origin,
    page,
  }) => {
    const app = createApp({
      ...appWithShell(),
      'vite.config.ts': `
        import { stillfresh } from 'stillfresh/vite'
        const files = { '.assetsignore': 'wrangler.json', 'wrangler.json': '{}', 'stats.html': '', 'edge.js': '' }
        function generateBundle() {
          for (const [fileName, source] of Object.entries(files)) this.emitFile({ type: 'asset', fileName, source })
        }
        export default { plugins: [stillfresh({ routes: [], shell: true }), { name: 'emits', generateBundle }] }`,
    })
    await deploy(app, origin)
    origin.on(/^\/(wrangler|stats|edge)/, { status: 404 })
    await openApp(page, '/')
    expect(origin.count('/wrangler.json')).toBe(0)
  })

  for (const [name, missing] of Object.entries({
    'whose image the page has shown': '',
    'that lacks a public file': '/note.txt',
  })) {
    test(`works from a bucket ${name}`, async ({ createApp, origin, otherOrigin, page }) => {
      const dist = await buildOnce(createApp, {
        ...withConfig(`base: '${otherOrigin.url}/', build: { assetsInlineLimit: 0 }`),
        ...(!missing && {
          'index.html': `<img src="/src/logo.png">${INDEX_HTML}`,
          'src/logo.png': 'an image',
        }),
      })
      serveFolder(origin, dist)
      serveBucket(otherOrigin, dist, missing)
      await openApp(page, '/')
      for (const image of readdirSync(join(dist, 'assets')).filter((name) => name.endsWith('.png'))) {
        expect(await storedText(page, `${otherOrigin.url}/assets/${image}`)).toContain('an image')
      }
      await expectOpensOffline(page, origin, otherOrigin)
    })
  }

  test('keeps a chunk whose name starts with a dot', async ({ createApp, origin, page }) => {
    const config = `build: { rollupOptions: { output: { chunkFileNames: 'assets/.pnpm-[hash].js' } } }`
    await deploy(createApp(withConfig(config)), origin)
    await openApp(page, '/')
    await expectOpensOffline(page, origin)
  })

  test('follows `renderBuiltUrl` to a CDN', async ({ createApp, origin, otherOrigin, page }) => {
    const config = `experimental: { renderBuiltUrl: (name) => '${otherOrigin.url}/' + name }`
    const dist = await buildOnce(createApp, withConfig(config))
    serveFolder(origin, dist)
    serveBucket(otherOrigin, dist)
    await openApp(page, '/')
    await expectOpensOffline(page, origin, otherOrigin)
    expect(await page.evaluate(async () => (await fetch('/note.txt')).text())).toBe('one')
  })

  test("notices the last release's `about us.html`", async ({ createApp, origin, page }) => {
    const app = createApp({
      ...withConfig(`build: { rollupOptions: { input: ['index.html', 'about us.html'] } }`),
      'about us.html': '<script type="module" src="/src/about.ts"></script>',
      'src/about.ts': 'console.log(1)',
    })
    await deploy(app, origin)
    await openApp(page, '/')
    const oldPage = readFileSync(join(app, 'dist/about us.html'), 'utf8')
    await deploy(writeApp(app, { 'src/about.ts': 'console.log(2)' }), origin)
    origin.on('/about%20us.html', html(oldPage))
    expect(await lookForUpdate(page)).toBe(false)
    serveFolder(origin, join(app, 'dist'))
    expect(await lookForUpdate(page)).toBe(true)
  })
})
