// An app that has been visited before is opened in a new tab, on a slow network and with its worker stopped.
import { EventEmitter, once } from 'node:events'
import { extname, join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { build, minifySync, type Plugin } from 'vite'
import { ROOT, SOURCE_ALIASES } from '../../scripts/entries.js'
import { type PluginOptions, stillfresh } from '../../src/node/vite/index.js'
import { bundle } from '../../testing/bundle.js'
import type { Origin } from '../../testing/origin.js'
import type { Stage } from './stage.js'
import type { Measure, Workload } from './workloads.js'

const ROUND_TRIP_MS = 300
const ROWS = Array.from({ length: 50 }, (_, id) => ({ id, title: `Issue ${id}` }))

/** Long enough for a visit's validation, and for what a worker does after a navigation. */
const SETTLE_MS = 2000

/** What a page of `page/visit/` reports. */
interface Visit {
  ms: number
  titles: string[]
  isControlled: boolean
}

/** A script in `page/visit/`. */
type PageName = 'list' | 'peer-list' | 'fetch'

type Files = Map<string, string | Uint8Array>

/** Builds one of the pages in `page/visit/` for production. */
async function buildApp(page: PageName, plugins: Plugin[] = []): Promise<Files> {
  const root = join(ROOT, 'bench/speed/page/visit')
  const resolve = { alias: [...SOURCE_ALIASES, { find: '/main.ts', replacement: join(root, `${page}.ts`) }] }
  const result = await build({
    root,
    resolve,
    plugins,
    configFile: false,
    logLevel: 'error',
    build: { write: false },
  })
  const output = 'output' in result ? result.output : []
  return new Map(output.map((file) => [`/${file.fileName}`, file.type === 'chunk' ? file.code : file.source]))
}

async function withWorkbox(files: Files): Promise<Files> {
  const manifest = [...files.keys()].map((url) => ({ url, revision: url.endsWith('.html') ? '1' : null }))
  const worker = await bundle(`
    import { clientsClaim } from 'workbox-core'
    import { createHandlerBoundToURL, precacheAndRoute } from 'workbox-precaching'
    import { NavigationRoute, registerRoute } from 'workbox-routing'
    import { StaleWhileRevalidate } from 'workbox-strategies'
    clientsClaim()
    precacheAndRoute(${JSON.stringify(manifest)})
    registerRoute(new NavigationRoute(createHandlerBoundToURL('/index.html')))
    registerRoute(/\\/api\\//, new StaleWhileRevalidate())`)
  return files.set('/sw.js', minifySync('sw.js', worker).code)
}

/** Serves an app and its API, each answer one round trip late. The browser's cache may keep the hashed files. */
function serve(origin: Origin, files: Files): void {
  origin.on(/^\//, ({ path }) => {
    const file = path === '/' ? '/index.html' : path
    const headers = {
      'content-type': extname(file) === '.html' ? 'text/html' : 'text/javascript',
      'cache-control': file.startsWith('/assets/') ? 'max-age=31536000, immutable' : 'no-cache',
      etag: '"1"',
    }
    return sleep(ROUND_TRIP_MS, files.has(file) ? { headers, body: files.get(file) } : { status: 404 })
  })
  origin.on('/api/issues', () =>
    sleep(ROUND_TRIP_MS, { json: ROWS, headers: { 'cache-control': 'max-age=0', etag: '"1"' } }),
  )
}

function visitsTo(makeApp: () => Promise<Files>): Measure {
  const reports = new EventEmitter()
  let site: { origin: Origin; hasWorker: boolean } | undefined

  async function visit(stage: Stage, origin: Origin): Promise<Visit> {
    const reported = once(reports, 'visit', { signal: AbortSignal.timeout(30_000) })
    const closeTab = await stage.openTab(origin.url)
    const [report] = await reported
    await sleep(SETTLE_MS)
    await closeTab()
    return report
  }

  async function openSite(stage: Stage): Promise<{ origin: Origin; hasWorker: boolean }> {
    const [origin, files] = await Promise.all([stage.addOrigin(), makeApp()])
    serve(origin, files)
    origin.on('/report', ({ body }) => reports.emit('visit', JSON.parse(body)) && { status: 204 })
    const hasWorker = files.has('/sw.js')
    // Workbox stores nothing from the visit that installs it.
    let isReady = false
    while (!isReady) isReady = (await visit(stage, origin)).isControlled === hasWorker
    return { origin, hasWorker }
  }

  return async (stage) => {
    site ??= await openSite(stage)
    await stage.stopWorker(site.origin)
    await sleep(500)
    const { ms, titles, isControlled } = await visit(stage, site.origin)
    if (`${titles}` !== `${ROWS.map(({ title }) => title)}`) throw new Error(`Wrong rows: ${titles}`)
    if (isControlled !== site.hasWorker) throw new Error('The worker did not control the visit')
    return ms
  }
}

const withPlugin = (page: PageName, options: PluginOptions): Measure =>
  visitsTo(() => buildApp(page, [stillfresh(options)]))

const workboxByFetch = visitsTo(() => buildApp('fetch').then(withWorkbox))

/** From the start of the navigation to the first rows, in an app that uses the client and a list. */
export const LIST_VISIT: Workload = {
  title: 'repeat visit with a list',
  contenders: {
    'instant: true': withPlugin('list', { routes: ['/api/'], shell: { instant: true } }),
    'Workbox, same list': visitsTo(() => buildApp('peer-list').then(withWorkbox)),
    'Workbox, plain fetch': workboxByFetch,
    'shell: true': withPlugin('list', { routes: ['/api/'], shell: true }),
    'no worker': visitsTo(() => buildApp('peer-list')),
  },
  targets: { 'Workbox, same list': 1, 'Workbox, plain fetch': 1 },
}

/** The same with one page and one strategy for both, so that only the worker differs. */
export const FETCH_VISIT: Workload = {
  title: 'repeat visit with plain fetch',
  contenders: {
    'instant: true': withPlugin('fetch', {
      routes: ['/api/'],
      cacheControl: 'max-age=0, stale-while-revalidate=86400',
      shell: { instant: true },
    }),
    Workbox: workboxByFetch,
  },
  targets: { Workbox: 1 },
}
