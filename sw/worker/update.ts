import type { Requests } from './requests.js'

declare const self: ServiceWorkerGlobalScope

/** What a new worker says to the active one. The two may be of different releases, so it never changes. */
const YIELD_MESSAGE = 'stillfresh:yield'

/** An active worker that has nothing under way has made way by then. */
const YIELD_AFTER_MS = 1000

let yieldTimer: ReturnType<typeof setTimeout> | undefined

/** Activates this waiting worker. The browser does so only once the active one has no response under way. */
export function activateNow(): Promise<void> {
  // Not at once: a message wakes a worker that is stopped or stopping, and Chromium then lets it idle for 30 s.
  clearTimeout(yieldTimer)
  yieldTimer = setTimeout(() => {
    if (self.registration.waiting) self.registration.active?.postMessage(YIELD_MESSAGE)
  }, YIELD_AFTER_MS)
  return self.skipWaiting()
}

/** Makes way when a new worker asks. */
export function makeWayForUpdates(requests: Requests): void {
  self.addEventListener('message', (event) => event.data === YIELD_MESSAGE && requests.endStreams())
}
