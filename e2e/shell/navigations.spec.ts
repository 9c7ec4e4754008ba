import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '../package/fixtures.js'
import { writeApp } from '../package/install.js'
import { openApp } from '../package/main-job.js'
import { viteApp } from '../package/vite-app.js'
import { stopWorker } from '../support/fixtures.js'
import { appWithShell, deploy, goOffline, html, storedPaths, takeUpdate } from './app.js'

const hang = () => {}
const slowly = (reply) => () => new Promise((resolve) => setTimeout(resolve, 400, reply))

async function visit(createApp, origin, page, files) {
  const app = createApp(files)
  await deploy(app, origin)
  await openApp(page, '/')
  return app
}

test('the app opens when the navigation hangs, and so do its files @long', async ({
  createApp,
  origin,
  page,
}) => {
  await visit(createApp, origin, page, appWithShell())
  origin.on(/^\//, hang)
  await openApp(page, '/issues/7')
  expect(await page.evaluate(async () => (await fetch('/note.txt')).text())).toBe('one')
  expect(origin.count('/note.txt')).toBe(1)
})

test('a 503 gets the stored page without a wait @long', async ({ createApp, origin, page }) => {
  await visit(createApp, origin, page, appWithShell('{ timeoutMs: Infinity }'))
  origin.on('/slow', slowly(html('From the server')))
  await page.goto('/slow')
  await expect(page.locator('body')).toHaveText('From the server')
  origin.on(/^\//, html('Down', 503))
  await openApp(page, '/issues/7')
})

test('a file that hangs or gets a 503 comes from the device @long', async ({ createApp, origin, page }) => {
  await visit(createApp, origin, page, appWithShell('{ timeoutMs: 100 }'))
  for (const trouble of [hang, html('Down', 503)]) {
    origin.on('/note.txt', trouble)
    expect(await page.evaluate(async () => (await fetch('/note.txt')).text())).toBe('one')
  }
})

for (const shell of [`{ exclude: '/auth/' }`, `{ exclude: '/auth/', instant: true }`]) {
  test(`the server sees a navigation as one, and once, with ${shell} @long`, async ({
    createApp,
    origin,
    page,
  }) => {
    await visit(createApp, origin, page, appWithShell(shell))
    origin.on(/^\/(api|auth)\//, html('From the server'))
    for (const url of ['/api/report', '/auth/callback', '/callback?code=1', '/issues/7']) {
      await stopWorker(page)
      await page.goto(url)
      await expect.poll(() => origin.count(url)).toBeGreaterThan(0)
      expect(origin.received(url).map(({ headers }) => headers)).toMatchObject([
        { 'sec-fetch-dest': 'document', 'sec-fetch-mode': 'navigate' },
      ])
    }
  })
}

for (const shell of ['{ timeoutMs: 50 }', '{ instant: true, timeoutMs: 50 }']) {
  test(`what is probably the server's is waited for, with ${shell} @long`, async ({
    createApp,
    origin,
    otherOrigin,
    page,
  }) => {
    await visit(createApp, origin, page, appWithShell(shell))
    origin.on(/^\/(?!sw\.js)/, slowly(html('From the server', 503)))
    for (const url of ['/a?code=1', '/a?state=1', '/a?x&token=1', '/a?ticket=1', '/export.csv']) {
      await page.goto(url)
      await expect(page.locator('body')).toHaveText('From the server')
    }
    await page.goto(otherOrigin.url)
    await page.evaluate((url) => location.assign(url), `${origin.url}/welcome`)
    await expect(page.locator('body')).toHaveText('From the server')

    await goOffline(page, origin)
    await openApp(page, '/issues?state=open')
    await openApp(page, '/users/ada.lovelace')
  })
}

const OWN_WORKER = {
  ...appWithShell(),
  'vite.config.ts': viteApp(`{ entry: 'src/sw.ts', shell: { exclude: ['/auth/', /^\\/admin$/] } }`)[
    'vite.config.ts'
  ],
  'src/sw.ts': `
    import { installWorker } from 'stillfresh/worker'
    installWorker({ routes: ['/api/'] })`,
}
for (const [name, files] of Object.entries({
  'a route': appWithShell(`{ exclude: ['/auth/', /^\\/admin$/] }`),
  'a route beside one for the whole scope': appWithShell(
    `{ exclude: ['/auth/', /^\\/admin$/] }`,
    `['/api/', '/']`,
  ),
  "a route in the app's own worker": OWN_WORKER,
})) {
  test(`offline, neither ${name} nor an excluded path gets the app @long`, async ({
    createApp,
    origin,
    page,
    context,
  }) => {
    await visit(createApp, origin, page, { ...files, 'public/auth/form.html': 'Sign in' })
    expect(origin.count('/auth/form.html')).toBe(0)
    await goOffline(page, origin)
    for (const url of ['/api/report.pdf', '/api/report', '/auth/callback', '/admin']) {
      await expect((await context.newPage()).goto(url)).rejects.toThrow('net::ERR')
    }
    await openApp(page, '/administrators')
  })
}

test('`fallback` is the page for a URL that has none @long', async ({ createApp, origin, page }) => {
  const files = {
    ...appWithShell(`{ fallback: '/offline.html' }`),
    'public/offline.html': '<h1>Offline</h1>',
  }
  await visit(createApp, origin, page, files)
  await goOffline(page, origin)
  await page.goto('/issues/7')
  await expect(page.locator('h1')).toHaveText('Offline')
  await openApp(page, '/')
})

test('with `instant`, a release arrives as an update, or by a reload @long', async ({
  createApp,
  origin,
  page,
}) => {
  const app = await visit(createApp, origin, page, appWithShell('{ instant: true, timeoutMs: Infinity }'))
  const running = () => page.evaluate(async () => [release, await (await fetch('/note.txt')).text()])
  await deploy(app, origin, 'two')
  origin.on('/hanging', hang)
  await openApp(page, '/hanging')
  expect(await running()).toEqual(['one', 'one'])

  await openApp(page, '/issues/7')
  await stopWorker(page)
  await page.reload()
  expect(await running()).toEqual(['two', 'two'])

  await takeUpdate(page)
  await goOffline(page, origin)
  await openApp(page, '/')
  await page.reload()
  expect(await running()).toEqual(['two', 'two'])
})

test('with `instant`, a reload reaches a sign-in proxy @long', async ({
  createApp,
  origin,
  otherOrigin,
  page,
}) => {
  await visit(createApp, origin, page, appWithShell('{ instant: true, timeoutMs: Infinity }'))
  origin.on(/^\//, { status: 302, headers: { location: otherOrigin.url } })
  await openApp(page, '/issues/7')
  await page.reload()
  await expect(page).toHaveURL(otherOrigin.url)
})

test('a web worker sees its query, online and offline @long', async ({ createApp, origin, page }) => {
  const job = 'postMessage(location.search)'
  const app = await visit(createApp, origin, page, {
    ...appWithShell(),
    'src/later.ts': `export { default as text } from './job.ts?worker&url'`,
    'src/job.ts': job,
    'public/plain-job.js': job,
  })
  const hashed = readdirSync(join(app, 'dist/assets')).find((name) => name.startsWith('job-'))
  const queries = () =>
    page.evaluate(
      (urls) =>
        Promise.all(
          urls.map(
            (url) =>
              new Promise((resolve) =>
                new Worker(`${url}?dir=lib`).addEventListener('message', ({ data }) => resolve(data)),
              ),
          ),
        ),
      [`/assets/${hashed}`, '/plain-job.js'],
    )
  expect(await queries()).toEqual(['?dir=lib', '?dir=lib'])
  await goOffline(page, origin)
  expect(await queries()).toEqual(['?dir=lib', '?dir=lib'])
})

test('a release with no shell deletes it, and navigations still arrive once @long', async ({
  createApp,
  origin,
  page,
}) => {
  const app = await visit(createApp, origin, page, appWithShell())
  writeApp(app, appWithShell('false'))
  await deploy(app, origin)
  await takeUpdate(page)
  expect(await storedPaths(page)).toEqual([])
  await openApp(page, '/issues/7')
  expect(origin.count('/issues/7')).toBe(1)
})
