import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '../../package/fixtures.js'
import { openApp } from '../../package/main-job.js'
import { appWithShell, buildOnce, goOffline, running } from '../app.js'
import { cloudflare } from './imitations.js'

test("an app built with Cloudflare's Vite plugin opens offline", { tag: '@long' }, async ({
  createApp,
  origin,
  page,
}) => {
  const dist = await buildOnce(createApp, {
    ...appWithShell(),
    'wrangler.json': JSON.stringify({
      name: 'app',
      compatibility_date: '2026-03-01',
      send_metrics: false,
      assets: { not_found_handling: 'single-page-application' },
    }),
    'vite.config.ts': `
      import { stillfresh } from 'stillfresh/vite'
      // Its tools send nothing, fetch nothing, and keep their files in the app.
      Object.assign(process.env, {
        WRANGLER_SEND_METRICS: 'false',
        WRANGLER_SEND_ERROR_REPORTS: 'false',
        CLOUDFLARE_CF_FETCH_ENABLED: 'false',
        WRANGLER_LOG_PATH: 'logs',
        XDG_CONFIG_HOME: process.cwd(),
      })
      const { cloudflare } = await import('@cloudflare/vite-plugin')
      export default {
        plugins: [cloudflare({ remoteBindings: false, inspectorPort: false }), stillfresh({ routes: ['/api/'], shell: true })],
      }`,
  })
  expect(existsSync(join(dist, 'wrangler.json'))).toBe(true)
  origin.on(/^\//, ({ path }) => cloudflare(dist, path))
  await openApp(page, '/')
  expect(origin.count('/wrangler.json')).toBe(0)
  await goOffline(page, origin)
  await openApp(page, '/issues/7')
  expect(await running(page)).toEqual(['one', 'later in one'])
})
