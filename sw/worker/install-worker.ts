import { clientsClaim } from 'workbox-core/clientsClaim.js'
import { checkStart, start, type WorkerOptions } from './start.js'

declare const self: ServiceWorkerGlobalScope

/**
 * Makes this service worker a cache for the given routes. Call it once, at the top of the script.
 *
 * @example
 * ```ts
 * import { installWorker } from 'stillfresh/worker'
 *
 * installWorker({ routes: ['/api/'] })
 * ```
 */
export function installWorker(options: WorkerOptions): void {
  checkStart('installWorker', options)
  installCheckedWorker(options)
}

/** The same for a generated worker. The build has checked its options, so it need not carry the rules. */
export function installCheckedWorker(options: WorkerOptions): void {
  const requests = start(options)
  clientsClaim()
  self.addEventListener('fetch', (event) => {
    const answer = requests.plan(event.request, event, true)
    if (answer) event.respondWith(answer())
  })
}
