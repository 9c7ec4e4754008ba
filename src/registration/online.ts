import { backoffMs } from '../base/async/backoff.js'
import { Listeners } from '../base/async/listeners.js'
import { isOffline } from '../base/platform.js'
import type { OnlineState } from '../page/page-cache.js'
import type { Channel, Outage } from '../protocol/events.js'
import { callWorker } from './call-worker.js'
import type { Lifecycle } from './lifecycle/lifecycle.js'

/** Whether the API answers, as the worker and this page's own requests have found. */
export interface Online extends OnlineState {
  /** Takes the worker's word for which origins are down. */
  noteOutages(outages: Outage[]): void
  /** Takes in what became of a request that went past the worker. */
  noteDirect(answered: boolean): void
}

const FIRST_PROBE_MS = 1000

/** Short of the 30 s after which a browser stops an idle worker, which would forget the read that failed. */
const SLOWEST_PROBE_MS = 15_000

/** Follows the outages, and while the page is visible has the worker ask whether they are over. */
export function followOnline(channel: Channel, lifecycle: Lifecycle): Online {
  const listeners = new Listeners<[online: boolean]>()
  let outages: Outage[] = []
  /** The browser says so, or a direct request has failed, and nothing has answered since. */
  let seemsOffline = isOffline()
  let online = !seemsOffline
  let timer: ReturnType<typeof setTimeout> | undefined
  let failures = 1
  let isProbing = false

  /** Probes are requests that the app did not make, so only one that cares about outages sends them. */
  const urlsToProbe = (): string[] =>
    outages.flatMap(({ url, wantsProbes }) => (url && (wantsProbes || listeners.size) ? url : []))

  function update(): void {
    const now = !seemsOffline && !outages.length
    if (now !== online) queueMicrotask(() => listeners.tell(now))
    online = now
    if (online) failures = 1
    if (urlsToProbe().length && !isProbing)
      timer ??= setTimeout(probe, backoffMs(failures, FIRST_PROBE_MS, SLOWEST_PROBE_MS))
  }

  async function probe(): Promise<void> {
    clearTimeout(timer)
    timer = undefined
    const worker = lifecycle.worker()
    const urls = urlsToProbe()
    if (isProbing || !worker || !urls.length || globalThis.document?.hidden) return
    isProbing = true
    failures++
    // What a probe finds is announced to every tab, in order with all else.
    await Promise.allSettled(urls.map((url) => callWorker(worker, 'probe', url)))
    isProbing = false
    update()
  }

  function noteOutages(current: Outage[]): void {
    outages = current
    seemsOffline = false
    update()
  }

  function noteDirect(answered: boolean): void {
    seemsOffline = !answered
    update()
  }

  channel.listen((event) => event.type === 'outages' && noteOutages(event.outages))
  globalThis.document?.addEventListener('visibilitychange', probe)
  globalThis.addEventListener?.('offline', () => noteDirect(false))
  globalThis.addEventListener?.('online', () => {
    failures = 1
    noteDirect(true)
    probe()
  })

  return {
    isOnline: () => online,
    listen(listener) {
      const remove = listeners.add(listener)
      update()
      return remove
    },
    noteOutages,
    noteDirect,
  }
}
