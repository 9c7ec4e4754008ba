import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { run, tool, userEnvironment } from './command.js'
import { expect, test } from './fixtures.js'
import { writeApp } from './install.js'
import { expectMainJob, openApp, read } from './main-job.js'
import { serveApi } from './site.js'
import { buildAndServe, viteApp, withDevServer } from './vite-app.js'

const ROUTES = `{ routes: ['/api/'] }`
const proxyTo = (origin) => `server: { proxy: { '/api': '${origin.url}' } }`

test.beforeEach(({ origin }) => serveApi(origin))

for (const base of ['/', '/shop/']) {
  test(`a built app works under ${base}`, async ({ createApp, origin, page }) => {
    const app = createApp(viteApp(ROUTES, `base: '${base}'`))
    await buildAndServe(app, origin, base)
    await openApp(page, base)
    await expectMainJob(page, origin, () => origin.stop())
    expect(readFileSync(join(app, 'dist/sw.js'), 'utf8')).not.toContain('__WB_REVISION__')
  })

  test(`an app in development works under ${base}`, async ({ createApp, origin, page }) => {
    const app = createApp(
      viteApp(`{ routes: [/\\/api\\//], shell: true }`, `base: '${base}', ${proxyTo(origin)}`),
    )
    await withDevServer(app, async (url, stop) => {
      await openApp(page, url)
      await expectMainJob(page, origin, stop)
    })
    expect(existsSync(join(app, 'node_modules/.vite/deps/stillfresh.js'))).toBe(true)
  })
}

test('an app with a relative base works in any folder', async ({ createApp, origin, page }) => {
  await buildAndServe(createApp(viteApp(ROUTES, `base: './'`)), origin, '/some/folder/')
  await openApp(page, '/some/folder/')
  await expectMainJob(page, origin, () => origin.stop())
})

const ownWorker = (origin, options = '') => ({
  ...viteApp(
    `{ entry: 'src/sw.ts', ${options} }`,
    `resolve: { alias: { '~': import.meta.dirname + '/src' } }, define: { VETOED: '"veto"' }, ${proxyTo(origin)}`,
  ),
  'package.json': '{ "type": "module", "sideEffects": false }',
  '.env': 'VITE_API=/api/',
  'src/routes.ts': 'export const routes: string[] = [import.meta.env.VITE_API]',
  'src/sw.ts': `
    import { installWorker } from 'stillfresh/worker'
    import { routes } from '~/routes'
    installWorker({ routes, shouldStore: (request) => !request.url.includes(VETOED) })`,
})

test("the user's own worker is built with the app's settings and a shell", async ({
  createApp,
  origin,
  page,
}) => {
  await buildAndServe(createApp(ownWorker(origin, 'shell: true')), origin)
  await openApp(page, '/')
  await expectMainJob(page, origin, async () => {
    await read(page, '/api/me?veto')
    expect(await read(page, '/api/me?veto')).toMatchObject({ fromCache: false })
    await origin.stop()
    await openApp(page, '/')
  })
})

test("the user's own worker runs in development, and an edit takes over", async ({
  createApp,
  origin,
  page,
}) => {
  const app = createApp(ownWorker(origin))
  await withDevServer(app, async (url) => {
    await openApp(page, url)
    await read(page, '/api/me')
    expect(await read(page, '/api/me')).toMatchObject({ fromCache: true })
    writeApp(app, { 'src/routes.ts': `export const routes = ['/elsewhere/']` })
    await expect(async () => {
      await openApp(page, url)
      await page.evaluate(async () => void (await (await navigator.serviceWorker.ready).update()))
      expect(await read(page, '/api/me')).toMatchObject({ fromCache: false })
    }).toPass()
  })
})

test('a config for the plugin’s worker is refused, not ignored', async ({ createApp, origin, page }) => {
  await buildAndServe(createApp(viteApp(ROUTES)), origin)
  await openApp(page, '/')
  await expect(
    page.evaluate(() => stillfresh.registerWorker(undefined, { config: { routes: ['/more/'] } })),
  ).rejects.toThrow('Pass those options to stillfresh()')
})

test('a build for the server has no worker', async ({ createApp }) => {
  const app = createApp(viteApp(ROUTES))
  await run(app, tool('vite'), 'build', '--ssr', 'src/main.ts')
  expect(['main.js', 'sw.js'].filter((name) => existsSync(join(app, 'dist', name)))).toEqual(['main.js'])
})

test('a missing entry, or a public sw.js, fails the build and says why', async ({ createApp }) => {
  const build = (files) => run(createApp(files), tool('vite'), 'build')
  await expect(build(viteApp(`{ entry: 'src/typo.ts' }`))).rejects.toThrow(/there is no file .*typo\.ts/)
  await expect(build({ ...viteApp(ROUTES), 'public/sw.js': '' })).rejects.toThrow('holds one too')
})

test('a build with no page gets no shell, and is told of the command', async ({ createApp }) => {
  const app = createApp(
    viteApp(`{ routes: [], shell: true }`, `build: { rollupOptions: { input: 'src/main.ts' } }`),
  )
  expect(await run(app, tool('vite'), 'build')).toContain('stillfresh build <folder>')
  expect(readFileSync(join(app, 'dist/sw.js'), 'utf8')).not.toContain('assets/main')
})

test('a fallback that is not there fails the build', async ({ createApp }) => {
  const app = createApp(viteApp(`{ routes: [], shell: { fallback: '200.html' } }`))
  await expect(run(app, tool('vite'), 'build')).rejects.toThrow(/no 200\.html.*index\.html/)
})

test('an entry may have the name of a generated module', async ({ createApp }) => {
  const app = createApp({
    ...viteApp(`{ entry: 'stillfresh-worker.ts' }`),
    'stillfresh-worker.ts': `import './stillfresh-shell.ts'; console.log('my own worker')`,
    'stillfresh-shell.ts': `console.log('my own module')`,
  })
  await run(app, tool('vite'), 'build')
  expect(readFileSync(join(app, 'dist/sw.js'), 'utf8')).toMatch(/my own module.*my own worker/s)
})

test('under `vite build --watch`, an edit of the entry or of its imports is built', async ({ createApp }) => {
  const app = createApp({
    ...viteApp(`{ entry: 'src/sw.ts' }`),
    'src/sw.ts': `console.log('first entry')`,
    'src/part.ts': `console.log('first part')`,
  })
  const worker = join(app, 'dist/sw.js')
  const vite = spawn(tool('vite'), ['build', '--watch'], {
    cwd: app,
    env: userEnvironment(),
    stdio: 'ignore',
  })
  const exited = once(vite, 'exit')
  const built = () => (existsSync(worker) ? readFileSync(worker, 'utf8') : '')
  // The watcher starts a moment after a build has written its files, so an edit is made until it shows.
  const edit = (path, source, text) =>
    expect(() => {
      if (!built().includes(text)) writeFileSync(join(app, path), source)
      expect(built()).toContain(text)
    }).toPass({ timeout: 15_000, intervals: [1000] })
  try {
    await expect.poll(built).toContain('first entry')
    await edit('src/sw.ts', `import './part.ts'`, 'first part')
    await edit('src/part.ts', `console.log('second part')`, 'second part')
  } finally {
    vite.kill()
    await exited
  }
})
