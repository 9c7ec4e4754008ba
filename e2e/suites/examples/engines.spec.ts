// Browsers differ in navigation preload and in how they mark a reload. Playwright cannot drive these two, so the
// page reports where it is, and is told where to go next.
import { join } from 'node:path'
import { bundle } from '../../../testing/bundle.js'
import { run } from '../../package/command.js'
import { expect, test } from '../../package/fixtures.js'
import { serveFolder } from '../../package/site.js'
import { launch } from '../engines/launch.js'

const PAGE = '<!doctype html><link rel="icon" href="data:,"><script defer src="/main.3f2a9c1b.js"></script>'
const SCRIPT = `
  import { registerWorker } from 'stillfresh'
  registerWorker().ready.then(async () => {
    const body = location.pathname + (document.querySelector('p') ? ' from the server' : '')
    const next = await (await fetch('/next', { method: 'POST', body })).text()
    if (next === 'reload') location.reload()
    else if (next) location.assign(next)
  })`

for (const engine of ['firefox', 'webkit']) {
  for (const instant of [false, true]) {
    test(`the shell answers in ${engine}, with instant: ${instant}`, async ({
      createApp,
      installed,
      origin,
    }) => {
      const app = createApp({
        'stillfresh.config.js': `export default { routes: [], shell: { instant: ${instant}, timeoutMs: 5000 } }`,
        'dist/index.html': PAGE,
        'dist/main.3f2a9c1b.js': await bundle(SCRIPT),
      })
      await run(app, join(installed.project, 'node_modules/.bin/stillfresh'), 'build', 'dist')
      serveFolder(origin, join(app, 'dist'))
      origin.on(/^\/(live|callback)/, {
        headers: { 'content-type': 'text/html', 'cache-control': 'no-store' },
        body: `${PAGE}<p>`,
      })
      origin.on('/sign-in', { status: 302, headers: { location: '/callback?code=1' } })
      origin.on('/down', (_request, response) => response.destroy())
      // The app's own page shares the outage. Else these answers would be the server's own.
      for (const [path, answer] of Object.entries({
        '/hanging': () => {},
        '/broken': () => ({ status: 503 }),
      })) {
        origin.on(path, () => {
          origin.on('/index.html', answer)
          return answer()
        })
      }
      const steps = ['/live', 'reload', '/sign-in?state=1', '/down?state=1', '/hanging', '/broken']
      origin.on('/next', () => ({ body: steps.shift() ?? '' }))

      const browser = launch(engine, origin.url)
      try {
        await expect.poll(() => origin.count('/next'), { timeout: 180_000 }).toBe(7)
      } finally {
        await browser.close()
      }
      expect(origin.received('/next').map(({ body }) => body)).toEqual([
        '/',
        instant ? '/live' : '/live from the server',
        '/live from the server',
        '/callback from the server',
        '/down',
        '/hanging',
        '/broken',
      ])
      const live = origin.received('/live').map(({ headers }) => headers)
      // What the worker itself fetches has another destination.
      expect(live.filter((headers) => headers['sec-fetch-dest'] !== 'document')).toEqual([])
      // After a page has come from the device, WebKit at times asks for it again by itself, with no preload.
      const counted = live.filter(
        (headers) => !(engine === 'webkit' && instant) || headers['service-worker-navigation-preload'],
      )
      // A browser may drop the request for a page that it has got from the device.
      expect(instant ? [1, 2] : [2]).toContain(counted.length)
      expect(
        origin.received(/^\/(sign-in|callback)/).map(({ headers }) => headers['sec-fetch-dest']),
      ).toEqual(['document', 'document'])
    })
  }
}
