// A generated worker lacks the code that its options cannot reach, so each such option is tried on one that has it.

import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { bundle } from '../../testing/bundle.js'
import { run, tool } from './command.js'
import { expect, test } from './fixtures.js'
import { openApp, read } from './main-job.js'
import { serveFolder } from './site.js'
import { INDEX_HTML, MAIN, viteApp } from './vite-app.js'

const BUILDS = {
  async 'the plugin'(createApp, options) {
    const app = createApp(viteApp(options))
    await run(app, tool('vite'), 'build')
    return join(app, 'dist')
  },
  async 'the command'(createApp, options, { project }) {
    const config = `export default ${options}`
    const app = createApp({ 'index.html': INDEX_HTML, 'src/main.ts': MAIN, 'stillfresh.config.js': config })
    await run(app, tool('vite'), 'build')
    await run(app, join(project, 'node_modules/.bin/stillfresh'), 'build', 'dist')
    return join(app, 'dist')
  },
}

const SIGNS = ['should-store', 'a shared cache needs', 'console.info', 'preflightChecks']

for (const [way, build] of Object.entries(BUILDS)) {
  test(`${way} leaves out what the options cannot reach`, async ({ createApp, installed }) => {
    const script = readFileSync(
      join(await build(createApp, `{ routes: ['/api/'] }`, installed), 'sw.js'),
      'utf8',
    )
    const whole = await bundle(`export * from 'stillfresh/worker'`)
    expect(SIGNS.filter((sign) => whole.includes(sign))).toEqual(SIGNS)
    expect(SIGNS.filter((sign) => script.includes(sign))).toEqual([])
  })

  test(`${way} keeps what a route's options reach`, async ({
    createApp,
    installed,
    origin,
    page,
    context,
  }) => {
    const routes = `[
      { match: '/shared/', shared: true },
      { match: '/few/', maxEntries: 1 },
      { match: '/logged/', debug: true },
    ]`
    serveFolder(origin, await build(createApp, `{ routes: ${routes} }`, installed))
    origin.on(/^\/(shared|few|logged)\//, { json: 1, headers: { 'cache-control': 'private, max-age=600' } })
    const lines = []
    context.on('serviceworker', (worker) => worker.on('console', (message) => lines.push(message.text())))
    await openApp(page, '/')

    expect(await read(page, '/shared/a')).toMatchObject({
      stored: false,
      detail: 'private: the cache is shared',
    })
    for (const path of ['/few/a', '/few/b', '/logged/a']) await read(page, path)
    const entries = await page.evaluate(() => worker.entries({ prefix: '/few/' }))
    expect(entries.map(({ url }) => url)).toEqual([`${origin.url}/few/b`])
    await expect.poll(() => lines).toEqual([expect.stringContaining('/logged/a: fwd=uri-miss')])
  })
}
