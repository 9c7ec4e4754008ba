import { existsSync, readdirSync, readFileSync, truncateSync } from 'node:fs'
import { join } from 'node:path'
import { bundle } from '../../testing/bundle.js'
import { run } from '../package/command.js'
import { test as base, expect } from '../package/fixtures.js'
import { install, writeApp } from '../package/install.js'
import { expectMainJob, openApp, read } from '../package/main-job.js'
import { serveApi, serveFolder } from '../package/site.js'
import { goOffline, takeUpdate } from './app.js'

const test = base.extend({
  stillfresh: ({ installed }, use) =>
    use((app, ...args) => run(app, join(installed.project, 'node_modules/.bin/stillfresh'), ...args)),
})

const config = (options) => ({ 'stillfresh.config.js': `export default ${options}` })
const pageFor = (script) =>
  `<!doctype html><link rel="icon" href="data:,"><h1>App</h1><script src="${script}"></script>`
const SITE = {
  ...config(`{ routes: ['/api/'], shell: true }`),
  'dist/index.html': pageFor('/main.3f2a9c1b.js'),
  'dist/main.3f2a9c1b.js': '',
}
const mainScript = (url = '/sw.js') =>
  bundle(`
    import * as stillfresh from 'stillfresh'
    Object.assign(globalThis, { stillfresh, worker: stillfresh.registerWorker('${url}') })`)

const contentsOf = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map(({ parentPath, name }) => [join(parentPath, name), readFileSync(join(parentPath, name), 'utf8')])

test('a folder that no bundler made opens offline, in a project with no Vite', async ({
  installed,
  origin,
  page,
}, { testId }) => {
  const app = join(installed.scratch, testId)
  await install(app, installed.tarball)
  expect(existsSync(join(app, 'node_modules/vite'))).toBe(false)
  writeApp(app, {
    'package.json': '{ "type": "commonjs" }',
    'stillfresh.config.ts': `
      import type { PluginOptions } from 'stillfresh/vite'
      export default { routes: [/^\\/api\\//], shell: { fallback: '200.html' } } satisfies PluginOptions`,
    'dist/200.html': pageFor('/shop/main.js'),
    'dist/about.html': pageFor('/shop/main.js').replace('App', 'About'),
    'dist/main.js': await mainScript('/shop/sw.js'),
    'dist/[id].txt': 'brackets',
  })
  const output = await run(app, 'npx', '--no', 'stillfresh', 'build', 'dist', '--base', '/shop')
  expect(output).toContain(`registerWorker('/shop/sw.js')`)
  serveApi(origin)
  serveFolder(origin, join(app, 'dist'), '/shop/', '200.html')
  await openApp(page, '/shop/')
  await expectMainJob(page, origin, async () => {
    await goOffline(page, origin)
    await openApp(page, '/shop/about')
    await expect(page.locator('h1')).toHaveText('About')
    await openApp(page, '/shop/issues/7')
    expect(await page.evaluate(async () => (await fetch('/shop/%5Bid%5D.txt')).text())).toBe('brackets')
  })
})

test("it bundles the app's own worker", async ({ createApp, stillfresh, origin, page }) => {
  const app = createApp({
    ...SITE,
    'package.json': '{ "sideEffects": false }',
    'dist/main.3f2a9c1b.js': await mainScript(),
    'config/worker.mjs': `export default { entry: '../src/sw.ts', shell: true }`,
    'src/sw.ts': `
      import { installWorker } from 'stillfresh/worker'
      installWorker({ routes: ['/api/'], shouldStore: (request: Request) => !request.url.includes('veto') })`,
  })
  await stillfresh(app, 'build', 'dist', '--config', 'config/worker.mjs')
  serveApi(origin)
  serveFolder(origin, join(app, 'dist'))
  await openApp(page, '/')
  expect(await read(page, '/api/me')).toMatchObject({ stored: true })
  expect(await read(page, '/api/me?veto')).toMatchObject({ stored: false })
  await goOffline(page, origin)
  await openApp(page, '/issues/7')
})

test('a name that only looks hashed changes with the next release', async ({
  createApp,
  stillfresh,
  origin,
  page,
}) => {
  const app = createApp({ ...SITE, 'dist/main.3f2a9c1b.js': await mainScript() })
  serveFolder(origin, join(app, 'dist'))
  const release = (text) => stillfresh(writeApp(app, { 'dist/Inter-SemiBold.txt': text }), 'build', 'dist')
  await release('one')
  await openApp(page, '/')
  await release('two')
  await takeUpdate(page)
  expect(await page.evaluate(async () => (await fetch('/Inter-SemiBold.txt')).text())).toBe('two')
})

test('a missing script stops the install, and a hidden 404 page does not', async ({
  createApp,
  stillfresh,
  origin,
  page,
}) => {
  const app = createApp({
    ...SITE,
    'dist/main.3f2a9c1b.js': await mainScript(),
    'dist/lazy.js': '',
    'dist/404.html': SITE['dist/index.html'],
  })
  await stillfresh(app, 'build', 'dist')
  serveFolder(origin, join(app, 'dist'))
  origin.on(/^\/(404\.html|lazy\.js)/, { status: 404 })
  await page.goto('/')
  expect(await page.evaluate(() => worker.ready)).toBe('failed')
  origin.on('/lazy.js', { body: '' })
  await openApp(page, '/')
})

test('it says what it kept and left out, and a second run changes nothing', async ({
  createApp,
  stillfresh,
}) => {
  const app = createApp({
    ...SITE,
    ...config(`{ routes: ['/api/'], shell: { exclude: '/admin/' } }`),
    'dist/main.3f2a9c1b.js': 'x'.repeat(2500),
    'dist/main.3f2a9c1b.js.map': '',
    'dist/main.3f2a9c1b.js.br': '',
    'dist/admin/index.html': '',
    'dist/film.mp4': 'x'.repeat(3_000_000),
    'dist/_worker.js': '',
    'dist/.env': '',
    'dist/sw.js.gz': 'of an earlier worker',
  })
  const output = await stillfresh(app, 'build', 'dist')
  expect(output.split('\n').map((line) => line.trim())).toEqual([
    'Kept 2 files, 2.6 kB:',
    '0.1 kB  index.html',
    '2.5 kB  main.3f2a9c1b.js',
    'Left out 6 files, 3.0 MB:',
    '0.0 kB  .env (hidden)',
    '0.0 kB  _worker.js (for the host)',
    '0.0 kB  admin/index.html (excluded)',
    '3.0 MB  film.mp4 (over 2 MiB)',
    '0.0 kB  main.3f2a9c1b.js.br (a compressed copy)',
    '0.0 kB  main.3f2a9c1b.js.map (a source map)',
    expect.stringMatching(/^Wrote dist.sw\.js, \d+\.\d kB\. .* gets index\.html\.$/),
    '',
  ])
  expect(existsSync(join(app, 'dist/sw.js.gz'))).toBe(false)
  const contents = contentsOf(app)
  expect(await stillfresh(app, 'build', 'dist')).toBe(output)
  expect(contentsOf(app)).toEqual(contents)
})

test('it replaces the ready-built script, and warns of a page that fails on a deep link', async ({
  createApp,
  installed,
  stillfresh,
}) => {
  const app = createApp({
    ...SITE,
    'dist/index.html': pageFor('main.3f2a9c1b.js'),
    'dist/sw.js': readFileSync(join(installed.folder, 'dist/sw.js'), 'utf8'),
  })
  expect(await stillfresh(app, 'build', 'dist')).toMatch(/Wrote .*\nWarning: .*publicPath/)
})

test('a large file is kept only if its name holds a hash and the app names it', async ({
  createApp,
  stillfresh,
}) => {
  const large = ['Product-Overview.mp4', 'Product-Final_v2.mp4', 'model-B3x_k9Qa.bin']
  const app = createApp({
    ...SITE,
    ...Object.fromEntries(large.map((name) => [`dist/${name}`, ''])),
    'dist/main.3f2a9c1b.js': `play('/Product-Overview.mp4'); load('/model-B3x_k9Qa.bin')`,
  })
  for (const name of large) truncateSync(join(app, 'dist', name), name.includes('Overview') ? 500e6 : 3e6)
  const [kept, leftOut] = (await stillfresh(app, 'build', 'dist')).split('Left out')
  expect(kept).toContain('model-B3x_k9Qa.bin')
  expect(leftOut).toContain('Product-Overview.mp4 (over 2 MiB)')
  expect(leftOut).toContain('Product-Final_v2.mp4 (over 2 MiB)')
})

test('a hidden script is kept if the app names it', async ({ createApp, stillfresh }) => {
  const app = createApp({
    ...SITE,
    'dist/main.3f2a9c1b.js': `import('./.pnpm-abcdefgh.js')`,
    'dist/.pnpm-abcdefgh.js': '',
    'dist/.eslintrc.js': '',
  })
  expect(await stillfresh(app, 'build', 'dist')).toMatch(
    /\.pnpm-abcdefgh\.js\n.*Left out 1 file.*\.eslintrc/s,
  )
})

test('`exclude` names files by their path when the base is a CDN', async ({ createApp, stillfresh }) => {
  const app = createApp({
    ...SITE,
    ...config(`{ routes: [], shell: { exclude: ['/videos/', '/shop/maps/'] } }`),
    'dist/videos/a.mp4': '',
    'dist/maps/a.png': '',
  })
  expect(await stillfresh(app, 'build', 'dist', '--base', 'https://cdn.example/shop/')).toMatch(
    /maps\/a\.png \(excluded\)\n.*videos\/a\.mp4 \(excluded\)/,
  )
})

test('each module of a CommonJS config knows its own folder', async ({ createApp, stillfresh }) => {
  const app = createApp({
    'package.json': '{}',
    'dist/index.html': '',
    'stillfresh.config.js': `
      const { join } = require('node:path')
      module.exports = { entry: join(__dirname, require('./src/folder.js'), 'sw.js') }`,
    'src/folder.js': `module.exports = require('node:path').basename(__dirname)`,
    'src/sw.js': `console.log('my own worker')`,
  })
  await stillfresh(app, 'build', 'dist')
  expect(readFileSync(join(app, 'dist/sw.js'), 'utf8')).toContain('my own worker')
})

test('--help gives the usage', async ({ createApp, stillfresh }) => {
  expect(await stillfresh(createApp({}), '--help')).toContain('stillfresh build <folder> [--config file]')
})

const ownWorker = (source) => ({ ...config(`{ entry: 'sw.js' }`), 'sw.js': source })
const BAD_INPUT = {
  'no such folder': [{}, 'build out', /no folder .*out\. Build the app first/],
  'a file as the folder': [{}, 'build dist/index.html', /no folder/],
  'no HTML': [{ 'lib/a.js': '' }, 'build lib', /has no HTML file.*static build/],
  'no index.html': [{ 'out/200.html': '' }, 'build out', /no index\.html.*fallback.*200\.html/],
  'a fallback that is not there': [
    config(`{ routes: [], shell: { fallback: 'app.html' } }`),
    'build dist',
    /no app\.html.*: index\.html/,
  ],
  'a sw.js that is not ours': [
    { 'dist/sw.js': 'onpush = () => {}' },
    'build dist',
    /not made by stillfresh.*"entry"/,
  ],
  'no config': [{}, 'build dist --config none.js', /no file .*none\.js/],
  'a config with a wrong option': [
    config(`{ routes: [], shell: { instnt: true } }`),
    'build dist',
    /stillfresh\.config\.js shell: unknown option "instnt"\. Use instant/,
  ],
  'a config that does not parse': [
    config('{'),
    'build dist',
    /could not be loaded.*stillfresh\.config\.js:1/s,
  ],
  'a config that throws': [config('missing'), 'build dist', /could not be loaded.*missing is not defined/],
  'a config with no default export': [
    { 'stillfresh.config.js': 'export const routes = []' },
    'build dist',
    /as the default/,
  ],
  'an entry that is not there': [config(`{ entry: 'typo.ts' }`), 'build dist', /no file .*typo\.ts/],
  'an entry that needs Vite': [
    ownWorker('console.log(import.meta.env.VITE_API)'),
    'build dist',
    /sw\.js:1.*import\.meta/,
  ],
  'no folder': [{}, 'build', /Name the folder/],
  'another command': [{}, 'biuld dist', /no command "biuld"\.\nUsage/],
  'an unknown flag': [{}, 'build dist --bse /', /--bse.*\nUsage/],
  'a base that is no path': [{}, 'build dist --base shop', /such as \/shop\//],
}
for (const [name, [files, args, message]] of Object.entries(BAD_INPUT)) {
  test(`${name} gets a message, and changes nothing`, async ({ createApp, stillfresh }) => {
    const app = createApp({ ...SITE, ...files })
    const before = contentsOf(app)
    const error = await stillfresh(app, ...args.split(' ')).catch((error) => error.message)
    expect(error).toMatch(/^Command failed.*\nstillfresh: /)
    expect(error).toMatch(message)
    expect(error).not.toMatch(/^\s+at /m)
    expect(contentsOf(app)).toEqual(before)
  })
}

test('with no config at all, it shows one', async ({ createApp, stillfresh }) => {
  await expect(stillfresh(createApp({ 'dist/index.html': '' }), 'build', 'dist')).rejects.toThrow(
    /no stillfresh\.config\.js.*\n {2}export default/,
  )
})
