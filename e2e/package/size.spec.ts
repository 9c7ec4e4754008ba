import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'vite'
import { expect, test } from './fixtures.js'
import { viteApp } from './vite-app.js'

const BUDGETS = JSON.parse(readFileSync(new URL('size-budgets.json', import.meta.url), 'utf8'))

const only = (name, from) => `import { ${name} } from '${from}'; globalThis.kept = ${name}`
const all = (from) => `import * as kept from '${from}'; globalThis.kept = kept`

const APPS = {
  createClient: only('createClient', 'stillfresh'),
  registerWorker: only('registerWorker', 'stillfresh'),
  stillfresh: all('stillfresh'),
  'stillfresh/cache': all('stillfresh/cache'),
  'stillfresh/outbox': all('stillfresh/outbox'),
  installWorker: only('installWorker', 'stillfresh/worker'),
  'stillfresh/sw.js': `import 'stillfresh/sw.js'`,
  'stillfresh/react': all('stillfresh/react'),
  'stillfresh/vue': all('stillfresh/vue'),
}

/** Builds an app as Vite does for production, and gives its code and the files that went into it. */
async function buildApp(root, { external = ['react', 'vue'] } = {}) {
  const { output } = await build({
    ...{ root, configFile: false, logLevel: 'error' },
    build: {
      write: false,
      modulePreload: false,
      rolldownOptions: { input: join(root, 'main.js'), external },
    },
  })
  const files = Object.entries(output[0].modules)
    .filter(([id, { renderedLength }]) => renderedLength > 0 && id.includes('/node_modules/'))
    .map(([id]) => id.replace(/.*\/node_modules\/(stillfresh\/dist\/)?/, ''))
  return { code: output.map(({ code }) => code).join(''), files }
}

/** The sw.js that the plugin writes for an app. */
async function generateWorker(createApp, more = '') {
  const root = createApp(viteApp(`{ routes: ['/api/'], offline: true, ${more} }`))
  await build({ root, logLevel: 'error' })
  return readFileSync(join(root, 'dist/sw.js'), 'utf8')
}

test('every bundle is within its budget, minified and gzipped', async ({ createApp }) => {
  const bundles = {
    'generated worker': await generateWorker(createApp),
    'generated worker with a shell': await generateWorker(createApp, 'shell: true'),
  }
  for (const [name, source] of Object.entries(APPS))
    bundles[name] = (await buildApp(createApp({ 'main.js': source }))).code
  const sizes = {}
  for (const [name, code] of Object.entries(bundles)) {
    sizes[name] = { bytes: gzipSync(code, { level: 9 }).length, budget: BUDGETS[name] }
    expect.soft(sizes[name].bytes, name).toBeLessThanOrEqual(BUDGETS[name])
  }
  console.table(sizes)
})

test('the worker is all ASCII, which Chromium starts sooner', async ({ createApp }) => {
  const { code } = await buildApp(createApp({ 'main.js': APPS.installWorker }))
  expect(code.match(/.{0,20}\P{ASCII}/gu)).toBeNull()
})

const MAY_HOLD = {
  createClient: /^src\/(base|client|protocol)\//,
  registerWorker: /^(src\/(base|page|protocol|registration)|comlink)\//,
  installWorker: /^(src\/(base|protocol)|sw(?!.*(shell|key-value))|comlink|idb|workbox-core)\//,
}

for (const [name, allowed] of Object.entries(MAY_HOLD)) {
  test(`${name} brings nothing that it does not use`, async ({ createApp }) => {
    const { files } = await buildApp(createApp({ 'main.js': APPS[name] }))
    expect(files.length).toBeGreaterThan(0)
    expect(files.filter((file) => !allowed.test(file))).toEqual([])
  })
}

test('an import that is not used costs nothing', async ({ createApp }) => {
  const entries = ['', '/cache', '/outbox', '/worker', '/react', '/vue']
  const source = entries
    .map((path, index) => `import * as unused${index} from 'stillfresh${path}'`)
    .join('\n')
  expect(await buildApp(createApp({ 'main.js': source }), { external: [] })).toEqual({ code: '', files: [] })
})
