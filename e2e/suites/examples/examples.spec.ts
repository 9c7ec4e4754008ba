// `npm run test:examples`. With EXAMPLES_DIR set, the installs stay in that folder for the next run.
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { ROOT } from '../../../scripts/entries.js'
import { pack } from '../../package/install.js'
import { serveFolder } from '../../package/site.js'
import { test as base, expect } from '../../support/fixtures.js'
import { installExample, runIn, withServer } from './example.js'

const PLUGIN = `(await import('stillfresh/vite')).stillfresh({ routes: ['/api/'], shell: true })`
const inViteConfig = { file: 'vite.config.js', edit: (text) => text.replace('()]', `(), ${PLUGIN}]`) }

const EXAMPLES = {
  sveltekit: { output: 'build', fallback: '200.html', plugin: { ...inViteConfig, build: ['vite', 'build'] } },
  next: { output: 'out', fallback: '404.html', hostFlag: '--hostname' },
  'react-router': {
    output: 'build/client',
    fallback: 'index.html',
    // Without it, npm goes round in circles over the peer dependencies.
    installFlags: ['--legacy-peer-deps'],
    plugin: { ...inViteConfig, build: ['react-router', 'build'] },
  },
  nuxt: {
    output: '.output/public',
    fallback: '200.html',
    plugin: {
      file: 'nuxt.config.js',
      edit: (text) => text.replace('({', `({ vite: { plugins: [${PLUGIN}] },`),
      build: ['nuxt', 'generate'],
    },
  },
  webpack: { output: 'dist', fallback: 'index.html' },
}

const test = base.extend({
  packed: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this parameter
    async ({}, use) => {
      const scratch = mkdtempSync(join(tmpdir(), 'stillfresh-examples-'))
      try {
        await use({
          tarball: await pack(join(scratch, 'checkout')),
          parent: process.env.EXAMPLES_DIR ?? scratch,
        })
      } finally {
        rmSync(scratch, { recursive: true, force: true })
      }
    },
    { scope: 'worker', timeout: 180_000 },
  ],
})

/** Titles that are in no build, so that only the cache can have them offline. */
const ISSUES = [1, 2].map((id) => ({ id, title: `Issue ${id}, from the server` }))

const isControlled = (page) => page.evaluate(() => !!navigator.serviceWorker.controller).catch(() => false)

for (const [name, example] of Object.entries(EXAMPLES)) {
  const { output, fallback, plugin, hostFlag = '--host', installFlags = [] } = example

  test.describe(name, () => {
    let folder = ''
    test.beforeAll(async ({ packed }) => {
      test.setTimeout(600_000)
      folder = join(packed.parent, name)
      await installExample(name, folder, packed.tarball, installFlags)
    })

    test('the docs give its shell and its commands', () => {
      const textOf = (path) => readFileSync(join(ROOT, path), 'utf8')
      const { scripts } = JSON.parse(textOf(`examples/${name}/package.json`))
      const [shell] = /shell: (true|\{.*?\})/.exec(textOf(`examples/${name}/stillfresh.config.js`))
      for (const text of [shell, ...Object.values(scripts)]) {
        expect(textOf('docs/guides/frameworks.md')).toContain(text)
      }
    })

    test('in development the API is cached', async ({ page }) => {
      await withServer(folder, ['run', 'dev', '--', hostFlag], async (url) => {
        // A development server reloads the page when it has bundled the dependencies.
        await expect(async () => {
          await page.goto(`${url}/issues/2`)
          await expect(page.locator('h1')).toHaveText('Add a dark theme', { timeout: 20_000 })
          expect(await isControlled(page)).toBe(true)
          expect(
            await page.evaluate(async () => (await fetch('/api/issues.json')).headers.get('cache-status')),
          ).toContain('stillfresh')
        }).toPass({ timeout: 180_000 })
        expect(await page.evaluate(() => caches.keys())).toEqual([])
      })
    })

    // After the development run, whose worker is still in the public folder.
    test('it opens offline at a deep link that was never visited', async ({ origin, profile }) => {
      await runIn(folder, 'npm', 'run', 'build')
      serveFolder(origin, join(folder, output), '/', fallback)
      origin.on('/api/issues.json', { json: ISSUES, headers: { 'cache-control': 'max-age=0' } })
      const first = await profile.launch()
      await first.goto(`${origin.url}/issues/1`)
      await expect(first.locator('h1')).toHaveText(ISSUES[0].title)
      await expect.poll(() => isControlled(first)).toBe(true)
      origin.on('/api/issues.json', (_request, response) => response.destroy())
      await expect
        .poll(() =>
          first.evaluate(() =>
            fetch('/api/issues.json').then(
              ({ ok }) => ok,
              () => false,
            ),
          ),
        )
        .toBe(true)

      await origin.stop()
      const page = await profile.launch()
      const errors = []
      page.on('pageerror', (error) => errors.push(error))
      await page.goto(`${origin.url}/issues/2`)
      await expect(page.locator('h1')).toHaveText(ISSUES[1].title)
      await page.goto(origin.url)
      await page.getByRole('link', { name: ISSUES[0].title }).click()
      await expect(page.locator('h1')).toHaveText(ISSUES[0].title)
      expect(errors).toEqual([])
    })

    if (!plugin) return
    test('the Vite plugin ships no shell, and names the command', async ({ origin, page }) => {
      const config = join(folder, plugin.file)
      writeFileSync(config, plugin.edit(readFileSync(config, 'utf8')))
      for (const worker of ['static/sw.js', 'public/sw.js']) rmSync(join(folder, worker), { force: true })
      expect(await runIn(folder, 'npx', '--no', ...plugin.build)).toContain(`stillfresh build ${output}`)
      if (name === 'nuxt') return

      serveFolder(origin, join(folder, output), '/', fallback)
      origin.on('/api/issues.json', { json: ISSUES })
      await page.goto('/issues/1')
      await expect.poll(() => isControlled(page)).toBe(true)
      expect(await page.evaluate(() => caches.keys())).toEqual([])
    })
  })
}

test('an app that a server renders gets its fallback page offline, and its data', async ({
  packed,
  page,
}) => {
  const folder = join(packed.parent, 'next')
  await installExample('next', folder, packed.tarball, [])
  const files = {
    'next.config.js': 'export default {}',
    'stillfresh.config.js': `export default { routes: ['/api/'], offline: true, shell: { fallback: 'offline.html', timeoutMs: 60_000 } }`,
    'public/offline.html': '<h1>You are offline</h1>',
  }
  for (const [path, text] of Object.entries(files)) writeFileSync(join(folder, path), text)
  await runIn(folder, 'npx', '--no', 'stillfresh', 'build', 'public')
  await runIn(folder, 'npx', '--no', 'next', 'build')

  const readIssues = () => page.evaluate(async () => (await fetch('/api/issues.json')).json())
  const url = await withServer(folder, ['exec', '--no', '--', 'next', 'start', '--hostname'], async (url) => {
    await page.goto(`${url}/issues/2`)
    await expect(page.locator('h1')).toHaveText('Add a dark theme')
    await expect.poll(() => isControlled(page)).toBe(true)
    await readIssues()
  })
  await page.goto(`${url}/issues/1`)
  await expect(page.locator('h1')).toHaveText('You are offline')
  expect(await readIssues()).toHaveLength(2)
})
