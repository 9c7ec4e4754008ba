import { join } from 'node:path'
import { ROOT } from '../../scripts/entries.js'
import { chromiumOptions } from '../support/chromium.js'
import { run } from './command.js'
import { expect, test } from './fixtures.js'
import { filesOf } from './snippets.js'
import { buildAndServe } from './vite-app.js'

const FILES = filesOf('docs/guides/testing.md')

const node = (app, script, ...args) =>
  run(app, process.execPath, '--experimental-vm-modules', join(ROOT, 'node_modules', script), ...args)

// One after another, so that they share one installed package.
test.describe.configure({ mode: 'default', timeout: 120_000 })

for (const environment of ['happy-dom', 'jsdom']) {
  test(`the page on testing: Vitest with ${environment} and MSW`, async ({ createApp }) => {
    const args = ['run', 'test/', '--environment', environment, '--reporter', 'json']
    expect(await node(createApp(FILES), 'vitest/vitest.mjs', ...args)).toContain('"numPassedTests":2')
  })
}

test('the page on testing: Jest', async ({ createApp }) => {
  expect(await node(createApp(FILES), 'jest/bin/jest.js', '--json')).toContain('"numPassedTests":1')
})

test('the page on testing: Playwright offline', async ({ createApp, origin }) => {
  const config = {
    testDir: 'e2e',
    timeout: 60_000,
    expect: { timeout: 15_000 },
    use: { baseURL: origin.url, launchOptions: chromiumOptions() },
  }
  const app = createApp({
    ...FILES,
    'index.html': '<!doctype html><div id="app"></div><script type="module" src="/src/main.jsx"></script>',
    'src/main.jsx': `
      import { createRoot } from 'react-dom/client'
      import { Title } from './title.jsx'
      createRoot(document.getElementById('app')).render(<Title />)`,
    'vite.config.ts': `
      import { stillfresh } from 'stillfresh/vite'
      export default { plugins: [stillfresh({ routes: ['/api/'], offline: true, shell: true })] }`,
    'playwright.config.js': `export default ${JSON.stringify(config)}`,
  })
  origin.on('/api/issues/7', {
    json: { title: 'First' },
    headers: { 'cache-control': 'no-cache', etag: '"1"' },
  })
  await buildAndServe(app, origin)
  expect(await node(app, '@playwright/test/cli.js', 'test')).toContain('1 passed')
})
