import type { Extendable } from './requests.js'
import { checkStart, start, type WorkerOptions } from './start.js'

declare const self: ServiceWorkerGlobalScope

/** What Workbox and Serwist pass to a route's matcher and handler. */
interface RouteContext {
  request: Request
  event: Extendable
}

/** A route for Workbox or Serwist. Register it once for each of `methods`, so that writes invalidate. */
export interface WorkboxHandler {
  /** Whether the cache wants a request: by `routes`, or to take the metadata headers off it. */
  match(context: RouteContext): boolean
  handle(context: RouteContext): Promise<Response>
  /** Every method that those libraries can route. The handler answers the others, such as `QUERY`, by itself. */
  methods: readonly ('GET' | 'HEAD' | 'POST' | 'PUT' | 'PATCH' | 'DELETE')[]
}

/**
 * The cache as a route of a worker that you already have. It answers the link's calls too.
 *
 * @example
 * ```ts
 * import { workboxHandler } from 'stillfresh/worker'
 * import { registerRoute } from 'workbox-routing'
 *
 * const { match, handle, methods } = workboxHandler({ routes: ['/api/'] })
 * for (const method of methods) registerRoute(match, handle, method)
 * ```
 */
export function workboxHandler(options: WorkerOptions): WorkboxHandler {
  checkStart('workboxHandler', options)
  const { plan } = start(options)
  const methods = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE'] as const
  self.addEventListener('fetch', (event) => {
    const isRouted = methods.some((method) => method === event.request.method)
    const answer = !isRouted && plan(event.request, event)
    if (answer) event.respondWith(answer())
  })
  return {
    methods,
    match: ({ request, event }) => !!plan(request, event),
    handle: ({ request, event }) => plan(request, event)?.() ?? fetch(request),
  }
}
