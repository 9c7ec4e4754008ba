// The shell has what the host has, also where that changes with no new build.
import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { test as base, expect } from '../package/fixtures.js'
import { openApp } from '../package/main-job.js'
import { fileReply, serveFolder } from '../package/site.js'
import { INDEX_HTML } from '../package/vite-app.js'
import {
  appWithShell,
  buildOnce,
  clearBrowserCache,
  goOffline,
  lookForUpdate,
  releaseFiles,
  running,
  storedPaths,
  storedText,
  takeUpdate,
} from './app.js'

const NO_CACHE = { 'cache-control': 'no-cache' }
const TEN_MINUTES = { 'cache-control': 'max-age=600' }

const app = (release, shell) => ({
  ...appWithShell(shell),
  ...releaseFiles(release),
  'index.html': `${INDEX_HTML}<script src="/config.js"></script><script type="module" src="/src/jobs.ts"></script>`,
  'public/config.js': `config = 'as built'`,
  'src/jobs.ts': `globalThis.runJob = () => new Promise((resolve) => {
    const job = new Worker(new URL('./job.ts', import.meta.url))
    job.onmessage = job.onerror = ({ data }) => resolve(data ?? 'blocked')
  })`,
  'src/job.ts': `postMessage('started')`,
})

const test = base.extend({
  /** Puts a release on the host, and gives its folder. */
  publish: ({ createApp, origin }, use) =>
    use(async (release, headers = NO_CACHE, shell = 'true') => {
      const dist = await buildOnce(createApp, app(release, shell))
      serveFolder(origin, dist, '/', 'index.html', headers)
      return dist
    }),
})

const script = (body, headers = NO_CACHE) => ({
  headers: { 'content-type': 'text/javascript', ...headers },
  body,
})
const assetOf = (dist, name) =>
  `/assets/${readdirSync(join(dist, 'assets')).find((file) => file.startsWith(name))}`
const configOf = (page) => page.evaluate(() => config)

/** Resolves when the worker has done all that the visits so far gave it to do, of which the last is to delete a stray file. */
async function afterUpkeep(page) {
  await page.evaluate(async () => {
    const cache = await caches.open((await caches.keys())[0])
    const leftovers = [{ keys: [`${origin}/stray.js`], clientIds: [] }]
    await cache.put('/?stillfresh-note=leftovers', Response.json(leftovers))
    await cache.put('/stray.js', new Response(''))
  })
  await openApp(page, '/')
  await expect.poll(() => storedPaths(page)).not.toContain('/stray.js')
}

test.describe('the shell follows the host', { tag: '@long' }, () => {
  for (const shell of ['true', '{ instant: true }']) {
    test(`in a changed bundle, with ${shell}`, async ({ publish, origin, page }) => {
      const dist = await publish('one', NO_CACHE, shell)
      await openApp(page, '/')
      const chunk = assetOf(dist, 'later-')
      const fillIn = (text) =>
        origin.on(chunk, script(readFileSync(join(dist, chunk), 'utf8').replace('later in one', text)))

      fillIn('first edit')
      await page.reload()
      expect(await running(page)).toEqual(['one', 'first edit'])

      fillIn('second edit')
      await openApp(page, '/issues/7')
      await running(page)
      await expect.poll(() => storedText(page, chunk)).toContain('second edit')
    })

    test(`in config.js and the page's CSP, with ${shell}`, async ({ publish, origin, page }) => {
      await publish('one', NO_CACHE, shell)
      await openApp(page, '/')
      await publish('one', { ...NO_CACHE, 'content-security-policy': 'img-src *' }, shell)
      origin.on('/config.js', script(`config = 'edited'`))
      await openApp(page, '/issues/7')
      await expect.poll(() => storedText(page, '/config.js')).toContain('edited')
      await expect.poll(() => storedText(page, '/index.html')).toContain('img-src *')

      await goOffline(page, origin)
      expect((await page.goto('/')).headers()['content-security-policy']).toBe('img-src *')
      expect(await configOf(page)).toBe('edited')
    })
  }

  test("but takes neither the next release's files nor an error page for an edit", async ({
    publish,
    origin,
    page,
  }) => {
    const one = await publish('one')
    await openApp(page, '/')
    const next = await publish('two')
    // It cannot install, so only the active worker could store anything.
    origin.on(assetOf(next, 'later-'), { status: 404 })
    origin.on('/config.js', script(`config = 'of two'`))
    await afterUpkeep(page)
    expect(await storedText(page, '/config.js')).toContain('as built')

    // In the middle of a deployment, sw.js is still the old one.
    origin.on('/sw.js', fileReply(one, 'sw.js', NO_CACHE))
    await afterUpkeep(page)
    expect(await storedText(page, '/config.js')).toContain('as built')

    await publish('one')
    origin.on('/config.js', fileReply(one, 'index.html', NO_CACHE))
    await afterUpkeep(page)
    expect(await storedText(page, '/config.js')).toContain('as built')
  })

  test('and asks for nothing twice where nothing has changed', async ({ publish, origin, page }) => {
    const dist = await publish('one')
    const entry = assetOf(dist, 'index-')
    origin.on(entry, fileReply(dist, entry, { 'cache-control': 'max-age=31536000, immutable' }))
    await openApp(page, '/')
    await clearBrowserCache(page)
    origin.log.length = 0
    await afterUpkeep(page)
    expect(origin.log.map(({ path }) => path).filter((path) => path !== '/sw.js')).toEqual([
      '/',
      '/config.js',
    ])
    await page.reload()
    expect(origin.count(entry)).toBe(0)
  })

  test('in a filled-in config.js whose source two releases share', async ({ publish, origin, page }) => {
    for (const release of ['one', 'two']) {
      await publish(release)
      origin.on('/config.js', script(`config = 'for ${release}'`, TEN_MINUTES))
      await (release === 'one' ? openApp(page, '/') : takeUpdate(page))
    }
    await goOffline(page, origin)
    await openApp(page, '/')
    expect(await configOf(page)).toBe('for two')
  })

  test("in the headers of a web worker's script, when a release turns on COEP", async ({
    publish,
    origin,
    page,
  }) => {
    await publish('one')
    await openApp(page, '/')
    const isolation = {
      'cross-origin-opener-policy': 'same-origin',
      'cross-origin-embedder-policy': 'require-corp',
    }
    const runIsolated = () => page.evaluate(async () => [crossOriginIsolated, await runJob()])
    await publish('two', { 'cache-control': 'no-store', ...isolation })
    await openApp(page, '/')
    expect(await runIsolated()).toEqual([true, 'started'])
    await takeUpdate(page)
    await goOffline(page, origin)
    await openApp(page, '/')
    expect(await runIsolated()).toEqual([true, 'started'])
  })

  for (const [name, path] of Object.entries({ 'every file': /^\/(?!api)/, 'only the page': /^\/$/ })) {
    test(`and keeps a release whose page the browser has, where ${name} has a lifetime`, async ({
      publish,
      origin,
      page,
      context,
    }) => {
      async function publishCached(release) {
        const dist = await publish(release)
        origin.on(
          path,
          ({ path }) => fileReply(dist, path === '/' ? 'index.html' : path, TEN_MINUTES) ?? { status: 404 },
        )
      }
      await publishCached('one')
      await openApp(page, '/')
      await clearBrowserCache(page)
      await openApp(page, '/')
      await publishCached('two')
      expect(await lookForUpdate(page)).toBe(true)
      await page.close()

      // A page outside the app, to see the takeover without being a reason to keep anything.
      const next = await context.newPage()
      const session = await context.newCDPSession(next)
      const versions = new Map()
      session.on('ServiceWorker.workerVersionUpdated', (event) => {
        for (const { versionId, status } of event.versions) versions.set(Number(versionId), status)
      })
      await session.send('ServiceWorker.enable')
      await expect.poll(() => versions.get(Math.max(...versions.keys()))).toBe('activated')
      await next.goto('/')
      await expect.poll(() => next.evaluate(() => globalThis.release)).toBe('one')
      expect(await running(next)).toEqual(['one', 'later in one'])
    })
  }
})
