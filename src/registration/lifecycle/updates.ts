import { withDeadline } from '../../base/async/deadline.js'
import { Listeners } from '../../base/async/listeners.js'
import { callWorker } from '../call-worker.js'
import type { Lifecycle } from './lifecycle.js'
import { reaches } from './registration.js'

/** The new workers that wait behind the active one. */
export interface Updates {
  /** Calls `listener` for each, and for one that waits already. Returns the function that stops listening. */
  listen(listener: () => void): () => void
  /** Activates the one that waits, if any. */
  apply(): Promise<void>
}

const ACTIVATION_MS = 20_000

/** Follows the registration's new workers. */
export function followUpdates(lifecycle: Lifecycle): Updates {
  const listeners = new Listeners()
  let newest: ServiceWorker | undefined

  async function watch({ installing, waiting, active }: ServiceWorkerRegistration): Promise<void> {
    const worker = installing ?? waiting
    if (!worker || !active) return
    await reaches(worker, 'installed', 'activating', 'activated', 'redundant')
    // A worker that `register` finds is reported by `updatefound` as well.
    if (worker.state !== 'installed' || worker === newest) return
    newest = worker
    listeners.tell()
  }

  lifecycle.registration.then((registration) => {
    if (!registration) return
    registration.addEventListener('updatefound', () => watch(registration))
    watch(registration)
  })

  return {
    listen(listener) {
      if (newest?.state === 'installed') queueMicrotask(listener)
      return listeners.add(listener)
    },
    async apply() {
      const waiting = (await lifecycle.registration)?.waiting
      if (!waiting) return
      const busy =
        'stillfresh: the old worker is still answering a request. The update takes over when that ends.'
      // `skipWaiting()` may not resolve before the takeover, so its answer says nothing.
      callWorker(waiting, 'skipWaiting').catch(() => {})
      await withDeadline(reaches(waiting, 'activated', 'redundant'), ACTIVATION_MS, busy)
      await lifecycle.meetController()
    },
  }
}
