// While the host is healthy, a navigation gets what it would get with no worker. In an outage it gets the app.
import { readFileSync } from 'node:fs'
import { setTimeout as sleep } from 'node:timers/promises'
import { test as base, expect } from '../package/fixtures.js'
import { openApp } from '../package/main-job.js'
import { serveApi, serveFolder } from '../package/site.js'
import { viteApp } from '../package/vite-app.js'
import { stopWorker } from '../support/fixtures.js'
import { buildOnce, goOffline, html, releaseFiles, storedText } from './app.js'

const TIMEOUT_MS = 900
const API_TIMEOUT_MS = 600_000

const app = (instant) => ({
  ...viteApp(`{
    routes: ['/api/'],
    offline: { timeoutMs: ${API_TIMEOUT_MS} },
    shell: { instant: ${instant}, timeoutMs: ${TIMEOUT_MS} },
  }`),
  ...releaseFiles('one'),
  'public/help/index.html': '<h1>Help</h1><script src="help.js"></script>',
  'public/help/help.js': `document.querySelector('h1').append(' works')`,
  'public/report.html': `<h1>Report</h1><!--${'x'.repeat(2_200_000)}-->`,
  'public/_redirects': '/old/* /help/ 301\n/* /index.html 200',
})

const test = base.extend({
  /** Makes the first visit, and gives the built folder. */
  visit: ({ createApp, origin, page }, use) =>
    use(async ({ instant = false, headers } = {}) => {
      const dist = await buildOnce(createApp, app(instant))
      serveFolder(origin, dist, '/', 'index.html', headers && { 'cache-control': 'no-store', ...headers })
      await openApp(page, '/')
      return dist
    }),
})

const late = (reply) => () => sleep(TIMEOUT_MS + 400, reply)
const redirect = (location) => ({ status: 301, headers: { location, 'cache-control': 'no-store' } })
const stall = (_request, response) =>
  void response.writeHead(200, { 'content-type': 'text/html' }).write('<!doctype html>')
const cutOff = (_request, response) =>
  void response
    .writeHead(200, { 'content-type': 'text/html' })
    .write('<!doctype html>', () => setTimeout(() => response.destroy(), 50))

test.describe('a healthy host', { tag: '@long' }, () => {
  test('gets its password asked for', async ({ visit, origin, page, context }) => {
    await visit()
    origin.on(/^\//, ({ headers }) =>
      headers.authorization
        ? html('<h1>Welcome</h1>')
        : { status: 401, headers: { 'www-authenticate': 'Basic realm="staff"' }, body: 'Denied' },
    )
    await context.setHTTPCredentials({ username: 'ann', password: 'secret' })
    await page.goto('/')
    await expect(page.locator('body')).toHaveText('Welcome')
  })

  test('sees a navigation once if the browser cannot meet its challenge', async ({ visit, origin, page }) => {
    await visit()
    origin.on('/private', { ...html('Denied', 401), headers: { 'www-authenticate': 'Bearer realm="basic"' } })
    expect((await page.goto('/private')).status()).toBe(401)
    expect(origin.count('/private')).toBe(1)
  })

  test('delivers a slow attachment, and the tab stays', async ({ visit, origin, page }) => {
    await visit()
    origin.on('/reports/export', late({ headers: { 'content-disposition': 'attachment' }, body: 'a,b' }))
    const download = page.waitForEvent('download', { timeout: 10_000 })
    await page.evaluate(() => location.assign('/reports/export'))
    expect(readFileSync(await (await download).path(), 'utf8')).toBe('a,b')
    await expect(page).toHaveURL('/')
    expect(origin.count('/reports/export')).toBe(1)
  })

  for (const [name, answer] of Object.entries({
    'is slow': late(html('<h1>Admin</h1>')),
    'is a 500': html('<h1>Admin</h1>', 500),
    'is streamed': (_request, response) =>
      void response.writeHead(200, html('').headers).write('<h1>Admin</h1>'),
  })) {
    test(`shows its own page that ${name}`, async ({ visit, origin, page }) => {
      await visit()
      origin.on('/admin/report', answer)
      await page.goto('/admin/report', { waitUntil: 'commit' })
      await expect(page.locator('h1')).toHaveText('Admin')
      expect(origin.count('/admin/report')).toBe(1)
    })
  }

  test('shows the slow site that has taken the place of the app', async ({ visit, origin, page }) => {
    await visit()
    origin.on(/^\//, late(html('<h1>Another site</h1>')))
    origin.on('/sw.js', { status: 404 })
    for (const url of ['/', '/pricing']) {
      await page.goto(url)
      await expect(page.locator('h1')).toHaveText('Another site')
    }
  })

  test("redirects a script to where only the page's CSP allows", async ({
    visit,
    origin,
    otherOrigin,
    page,
  }) => {
    await visit({
      headers: {
        'content-security-policy': `default-src 'self'; script-src 'self' 'unsafe-eval' ${otherOrigin.url}`,
      },
    })
    origin.on('/widget.js', redirect(`${otherOrigin.url}/widget.js`))
    otherOrigin.on('/widget.js', {
      headers: { 'content-type': 'text/javascript' },
      body: '',
    })
    const runWidget = () =>
      page.evaluate(
        () =>
          new Promise((resolve) => {
            const script = Object.assign(document.createElement('script'), { src: '/widget.js' })
            script.onload = script.onerror = ({ type }) => resolve(type)
            document.head.append(script)
          }),
      )
    expect(await runWidget()).toBe('load')
    expect(origin.count('/widget.js')).toBe(1)
    // A worker that has just started cannot tell that no other build has stored it.
    await stopWorker(page)
    expect(await runWidget()).toBe('load')
  })
})

test.describe('with `instant`', { tag: '@long' }, () => {
  test('a URL that the host redirects works, online and offline', async ({ visit, origin, page }) => {
    await visit({ instant: true })
    origin.on('/help', redirect('/help/'))
    origin.on('/old/faq', redirect('/help/'))
    for (const url of ['/help', '/old/faq']) {
      await page.goto(url)
      await expect(page.locator('h1')).toHaveText('Help works')
    }
    await goOffline(page, origin)
    await page.goto('/help?topic=a')
    await expect(page.locator('h1')).toHaveText('Help works')
    await expect(page).toHaveURL('/help/?topic=a')
  })

  test('a page that was too large for the shell is not answered with the app', async ({ visit, page }) => {
    await visit({ instant: true })
    for (const url of ['/report.html', '/report']) {
      await page.goto(url)
      await expect(page.locator('h1')).toHaveText('Report')
    }
  })

  test("a frame gets the server's page", async ({ visit, origin, page }) => {
    await visit({ instant: true })
    origin.on('/embed/chart', html('<h1>Chart</h1>'))
    await page.evaluate(() =>
      document.body.insertAdjacentHTML('beforeend', '<iframe src="/embed/chart"></iframe>'),
    )
    await expect(page.frameLocator('iframe').locator('h1')).toHaveText('Chart')
  })

  test('the app makes way while the host has withdrawn it', async ({ visit, origin, page }) => {
    const dist = await visit({ instant: true })
    origin.on(/^\//, html('<h1>Another site</h1>'))
    await page.goto('/')
    await expect.poll(() => storedText(page, '/index.html')).toContain('withdrawn')
    await page.goto('/pricing')
    await expect(page.locator('h1')).toHaveText('Another site')

    serveFolder(origin, dist)
    await openApp(page, '/')
    await expect.poll(() => storedText(page, '/index.html')).not.toContain('withdrawn')
    await openApp(page, '/only/the/app/has/this')
  })
})

test.describe('in an outage', { tag: '@long' }, () => {
  for (const [name, answer] of Object.entries({ stalls: stall, breaks: cutOff })) {
    test(`the app stands in for a page whose body ${name}`, async ({ visit, origin, page }) => {
      await visit()
      origin.on(/^\/(?!sw\.js)/, answer)
      for (const url of ['/', '/issues/7']) {
        await page.goto(url, { waitUntil: 'commit' })
        await expect(page.locator('h1')).toHaveText('App')
      }
    })

    test(`a copy stands in for a file whose body ${name}`, async ({ visit, origin, page }) => {
      await visit()
      origin.on('/note.txt', answer)
      const read = async () => (await fetch('/note.txt', { signal: AbortSignal.timeout(10_000) })).text()
      expect(await page.evaluate(read)).toBe('one')
    })
  }

  test('the first rows do not wait again for a server that hangs', async ({ visit, origin, page }) => {
    serveApi(origin)
    const dist = await visit()
    const readRows = async () => (await fetch('/api/issues', { signal: AbortSignal.timeout(10_000) })).json()
    const rows = await page.evaluate(readRows)
    await page.evaluate(() => worker.stats())
    origin.on(/^\//, () => {})
    await openApp(page, '/issues/7')
    expect(await page.evaluate(() => worker.online)).toBe(true)
    expect(await page.evaluate(readRows)).toEqual(rows)

    await origin.stop()
    await origin.start()
    serveFolder(origin, dist)
    origin.on('/api/me', { json: {} })
    await page.evaluate(async () => (await fetch('/api/me')).json())
    origin.on('/api/issues', () => sleep(400, { json: ['new'] }))
    expect(await page.evaluate(readRows)).toEqual(['new'])
  })
})
