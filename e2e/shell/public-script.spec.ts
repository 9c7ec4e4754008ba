// An app whose page runs a script from the public folder.
import { setTimeout as sleep } from 'node:timers/promises'
import { expect, test } from '../package/fixtures.js'
import { openApp } from '../package/main-job.js'
import { fileReply, serveFolder } from '../package/site.js'
import { INDEX_HTML, viteApp } from '../package/vite-app.js'
import { buildOnce, goOffline, lookForUpdate, releaseFiles, running } from './app.js'

const appOf = (release, config = '') => ({
  ...viteApp(`{ routes: ['/api/'], shell: { timeoutMs: 900 } }`, config),
  ...releaseFiles(release),
  'index.html': INDEX_HTML.replace('<h1>', '<script src="/vendor.js"></script><h1>'),
  'public/vendor.js': `globalThis.vendor = '${release}'`,
})
const storedText = (page, path) =>
  page.evaluate(async (path) => (await caches.match(path, { ignoreSearch: true }))?.text(), path)

test("a slow download at the page's own URL, with a query, arrives @long", async ({
  createApp,
  origin,
  page,
}) => {
  serveFolder(origin, await buildOnce(createApp, appOf('one')), '/', 'index.html')
  await openApp(page, '/')
  origin.on('/?export=csv', () =>
    sleep(1500, { headers: { 'content-disposition': 'attachment' }, body: 'a,b' }),
  )
  const [download] = await Promise.all([
    page.waitForEvent('download'),
    page.evaluate(() => location.assign('/?export=csv')),
  ])
  expect(await download.failure()).toBeNull()
})

test('an update that loses the connection for that script does not install @long', async ({
  createApp,
  origin,
  page,
}) => {
  serveFolder(origin, await buildOnce(createApp, appOf('one')), '/', 'index.html')
  await openApp(page, '/')
  serveFolder(origin, await buildOnce(createApp, appOf('two')), '/', 'index.html')
  origin.on('/vendor.js', (_request, response) => void response.destroy())
  expect(await lookForUpdate(page)).toBe(false)
})

test('code with no hash that is ahead of its sw.js is followed whole @long', async ({
  createApp,
  origin,
  page,
}) => {
  const plainNames = `build: { rollupOptions: { output: { entryFileNames: 'main.js', chunkFileNames: '[name].js' } } }`
  const one = await buildOnce(createApp, appOf('one', plainNames))
  serveFolder(origin, one, '/', 'index.html')
  await openApp(page, '/')
  const before = await storedText(page, '/main.js')
  serveFolder(origin, await buildOnce(createApp, appOf('two', plainNames)), '/', 'index.html')
  origin.on('/sw.js', fileReply(one, 'sw.js', {}))
  await openApp(page, '/')
  await expect.poll(() => storedText(page, '/main.js')).not.toBe(before)
  await goOffline(page, origin)
  await page.goto('/')
  expect(await running(page)).toEqual(['two', 'later in two'])
})

test('a script that the host fills in for one user goes with that user @long', async ({
  createApp,
  origin,
  page,
}) => {
  serveFolder(origin, await buildOnce(createApp, appOf('one')), '/', 'index.html')
  await openApp(page, '/')
  await page.evaluate(() => worker.setUser('ann'))
  origin.on('/vendor.js', {
    headers: { 'content-type': 'text/javascript', 'cache-control': 'private, no-store' },
    body: '"of ann"',
  })
  await openApp(page, '/')
  await expect.poll(() => storedText(page, '/vendor.js')).toBe('"of ann"')
  await page.evaluate(() => worker.signOut())
  expect(await storedText(page, '/vendor.js')).toBeUndefined()
})
