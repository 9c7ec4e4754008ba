// A shell's whole life, on each kind of host.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, utimesSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test as base, expect } from '../../package/fixtures.js'
import { writeApp } from '../../package/install.js'
import { openApp } from '../../package/main-job.js'
import { INDEX_HTML } from '../../package/vite-app.js'
import { NGINX, runNginx } from '../../servers/nginx.js'
import {
  appWithShell,
  buildOnce,
  clearBrowserCache,
  releaseFiles,
  running,
  storedText,
  takeUpdate,
} from '../app.js'
import { IMITATIONS } from './imitations.js'

const DAY_MS = 24 * 3600 * 1000

const app = (release, instant) => ({
  ...appWithShell(`{ instant: ${instant} }`),
  ...releaseFiles(release),
  'index.html': `${INDEX_HTML}<script src="/config.js"></script>`,
  'public/config.js': `config = 'as built'`,
  'public/help/index.html': '<h1>Help</h1><script src="help.js"></script>',
  'public/help/help.js': `document.querySelector('h1').append(' works')`,
})

const test = base.extend({
  host: ['', { option: true }],
  /** The host's URL, and the ways to change what it serves. */
  site: async ({ host, origin }, use) => {
    test.skip(host === 'nginx' && !NGINX, 'nginx is not installed')
    const home = mkdtempSync(join(tmpdir(), 'stillfresh-host-'))
    const folder = join(home, 'site')
    const nginx =
      host === 'nginx' &&
      (await runNginx(
        home,
        `root ${folder}; types { text/html html; text/javascript js; } location / { try_files $uri $uri/ /index.html; }`,
      ))
    origin.on(/^\//, ({ path }) => IMITATIONS[host](folder, decodeURIComponent(path)))

    // Days ago, so that a browser which guesses a lifetime keeps the files for hours.
    let changedAt = Date.now() - 10 * DAY_MS
    function touch(names) {
      changedAt += DAY_MS
      for (const name of names) utimesSync(join(folder, name), new Date(changedAt), new Date(changedAt))
    }
    function edit(files) {
      writeApp(folder, files)
      touch(Object.keys(files))
    }
    function deploy(dist) {
      rmSync(folder, { recursive: true, force: true })
      mkdirSync(folder)
      if (!dist) return
      cpSync(dist, folder, { recursive: true })
      if (host === 'GitHub Pages') cpSync(join(dist, 'index.html'), join(folder, '404.html'))
      touch(readdirSync(folder, { recursive: true }))
    }
    await use({ url: nginx ? `http://127.0.0.1:${nginx.port}` : origin.url, deploy, edit })
    if (nginx) await nginx.stop()
    rmSync(home, { recursive: true, force: true })
  },
})

for (const host of [...Object.keys(IMITATIONS), 'nginx']) {
  test.describe(host, { tag: '@long' }, () => {
    test.use({ host })

    for (const instant of [false, true]) {
      test(`a shell's life, with instant: ${instant}`, async ({ createApp, site, page, context }) => {
        const [one, two] = [
          await buildOnce(createApp, app('one', instant)),
          await buildOnce(createApp, app('two', instant)),
        ]
        const open = (path) => openApp(page, site.url + path)
        // A visit from the device does not ask for what has a lifetime that lasts. A reload does.
        const needsReload = instant && host === 'GitHub Pages'

        async function expectOffline(release, config) {
          await clearBrowserCache(page)
          await context.setOffline(true)
          await page.goto(`${site.url}/help`)
          await expect(page.locator('h1')).toHaveText('Help works')
          await open('/issues/7')
          expect(await running(page)).toEqual([release, `later in ${release}`])
          expect(await page.evaluate(() => config)).toBe(config)
          await context.setOffline(false)
        }

        async function publish(dist, release) {
          await open('/')
          site.deploy(dist)
          await takeUpdate(page)
          // The browser's own cache may still give the last release's page, which has to work.
          await open('/')
          const [shown, chunk] = await running(page)
          expect(chunk).toBe(`later in ${shown}`)
          await page.reload()
          expect(await running(page)).toEqual([release, `later in ${release}`])
        }

        await test.step('the first visit, and offline', async () => {
          site.deploy(one)
          await open('/issues/7')
          await expectOffline('one', 'as built')
        })

        await test.step('a release', async () => {
          await publish(two, 'two')
          await expectOffline('two', 'as built')
        })

        await test.step("the host's edit", async () => {
          site.edit({ 'config.js': `config = 'edited'` })
          await clearBrowserCache(page)
          await (needsReload ? page.reload() : open('/'))
          await expect.poll(() => storedText(page, '/config.js')).toContain('edited')
          await expectOffline('two', 'edited')
        })

        await test.step('a rollback', async () => {
          await publish(one, 'one')
          await expectOffline('one', 'as built')
        })

        await test.step('another site takes the address', async () => {
          site.deploy()
          site.edit({ 'index.html': '<h1>Another site</h1>' })
          await page.goto(site.url)
          if (needsReload) await page.reload()
          await expect.poll(() => storedText(page, '/index.html')).toContain('withdrawn')
          await page.goto(`${site.url}/?again`)
          await expect(page.locator('h1')).toHaveText('Another site')
        })

        await test.step('the app is back, and removes its worker', async () => {
          site.deploy(one)
          await clearBrowserCache(page)
          await open('/')
          await expect.poll(() => storedText(page, '/index.html')).not.toContain('withdrawn')
          await page.evaluate(() => worker.unregister())
          expect(await page.evaluate(() => navigator.serviceWorker.getRegistrations())).toEqual([])
          expect(await page.evaluate(() => caches.keys())).toEqual([])
        })
      })
    }
  })
}
