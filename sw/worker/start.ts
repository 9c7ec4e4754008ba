import { channelOf, qualifiedName } from '../../src/protocol/events.js'
import { checkWorkerOptions, type RouteOf } from '../../src/protocol/settings.js'
import { createEngine } from '../cache/engine.js'
import { type CacheOptions, cacheRules } from '../cache/options.js'
import { indexedDbStorage } from '../storage/indexed-db/indexed-db.js'
import { withMemoryLayer } from '../storage/memory-layer.js'
import { createCalls, listenForCalls } from './calls.js'
import { createRequests, type Requests } from './requests.js'
import { createRouter } from './routes.js'
import { runningCache } from './running-cache.js'
import { makeWayForUpdates } from './update.js'

/** The options of a worker: its routes, and the cache options that they start from. */
export interface WorkerOptions extends CacheOptions {
  /** What to cache. The first match wins, and a request that matches none is left to the browser. */
  routes: readonly RouteOf<CacheOptions>[]
}

/** Throws a `TypeError` for a call outside a service worker, or one that names a wrong option. */
export function checkStart(owner: string, options: WorkerOptions): void {
  if (!('registration' in globalThis)) {
    throw new TypeError(`${owner} runs in a service worker. In a page or on a server, use createCache`)
  }
  checkWorkerOptions(owner, options, cacheRules())
}

/** Creates a worker's cache and starts answering the link's calls. The requests are the caller's to bring. */
export function start(options: WorkerOptions): Requests {
  const { routes, storage = indexedDbStorage({ name: qualifiedName(options.name) }), ...shared } = options
  const channel = channelOf(options.name)
  const engine = createEngine(
    { ...shared, storage },
    {
      eraseUserData: (isFirstUser) => runningCache.eraseUserData(isFirstUser),
      onOutages: (outages) => channel.announce({ type: 'outages', outages }),
      wrap(slow) {
        const layer = withMemoryLayer(slow)
        // An event from elsewhere means that another cache has written, perhaps to this storage.
        channel.listen((_event, elsewhere) => elsewhere && layer.forget())
        return layer
      },
    },
  )
  const findRoute = createRouter(engine, routes)
  Object.assign(runningCache, {
    name: options.name ?? '',
    findRoute,
    hangingOrigins: engine.outages.hangingOrigins,
  })
  const requests = createRequests(findRoute, engine.route())
  listenForCalls(createCalls(engine, findRoute, requests, options.name), engine.answeredCalls)
  makeWayForUpdates(requests)
  // Opens the database while the browser is still delivering the event that woke us.
  engine.session.get().catch(() => {})
  return requests
}
