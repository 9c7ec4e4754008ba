import { pathOf, withoutFragment } from '../../base/http/urls.js'
import { createLru } from '../../base/lru.js'
import { cacheInfo } from '../../protocol/cache-info.js'
import type { Channel } from '../../protocol/events.js'
import type { EntryRef, Lease } from '../../protocol/lease.js'
import type { CacheControls } from '../../protocol/transport.js'
import { copyOf, isLeased, type LeasedCopy, respondFromCopy } from './leased-copy.js'

/** Responses that the worker has leased to this page. The worker decides what and for how long. */
export interface PageMemory {
  /** The response under this key, while its lease lasts. */
  read(key: string, request: Request): Response | undefined
  /** Call it before the request is sent, and its result with the response. That gives the one for the caller. */
  prepareSave(key: string, request: Request): (response: Response) => Promise<Response>
  /** Drops what a request with no key may have changed. The announcement of it may come after the response. */
  dropChangedBy(request: Request, response: Response | undefined): void
  clear(): void
  /** Tells the worker now of the reads that it has not heard of. */
  report(): Promise<unknown>
}

const PAGE_MEMORY_BYTES = 4 * 1024 * 1024
const REPORT_MS = 1000

/** Creates the page's memory. `noteReads` tells the worker of its hits, for eviction and sliding expiry. */
export function createPageMemory(
  channel: Channel,
  noteReads: (entries: EntryRef[], count: number) => Promise<unknown>,
): PageMemory {
  const copies = createLru<LeasedCopy>(PAGE_MEMORY_BYTES)
  const unreported = new Set<Lease>()
  let hits = 0
  /** A response is kept only if nothing was dropped while it was on its way. */
  let drops = 0

  function drop(urls?: string[]): void {
    drops++
    const paths = urls && new Set(urls.map(pathOf))
    copies.deleteWhere(({ url }) => paths?.has(pathOf(url)) ?? true)
  }
  const clear = (): void => drop()

  channel.listen((event) => {
    if (event.type === 'change') drop(event.changes.map(({ url }) => url))
    else if (event.type === 'drop') drop(event.urls)
    else if (event.type === 'reset') clear()
  })
  // A frozen page hears no announcements.
  globalThis.document?.addEventListener('resume', clear)
  globalThis.addEventListener?.('pageshow', clear)
  globalThis.addEventListener?.('pagehide', report)

  async function report(): Promise<unknown> {
    const [entries, count] = [[...unreported], hits]
    unreported.clear()
    hits = 0
    return count && noteReads(entries, count).catch(() => {})
  }

  return {
    clear,
    report,
    read(key, request) {
      const copy = copies.get(key)
      const now = Date.now()
      if (!copy || now < copy.leasedAt || now >= copy.leasedAt + copy.lease.ms) return undefined
      request.signal.throwIfAborted()
      unreported.delete(copy.lease)
      unreported.add(copy.lease)
      if (!hits++) setTimeout(report, REPORT_MS)
      return respondFromCopy(copy, now)
    },
    prepareSave(key, { url }) {
      const [leasedAt, dropsBefore] = [Date.now(), drops]
      return async (response) => {
        if (cacheInfo(response).revalidated) drop([url])
        if (!isLeased(response)) return response
        const copy = await copyOf(response, withoutFragment(url), leasedAt)
        if (drops === dropsBefore) copies.set(key, copy, key.length + copy.bytes)
        return respondFromCopy(copy, leasedAt)
      }
    },
    dropChangedBy({ method, url }, response) {
      let wasRead = method === 'GET' || method === 'HEAD'
      if (response) {
        const { stored, fromCache } = cacheInfo(response)
        wasRead ||= fromCache || (stored && !response.headers.has('content-location'))
      }
      drop(wasRead ? [url] : undefined)
    },
  }
}

/** The key of a request that memory may answer. It holds all of the request, so `Vary` needs no thought here. */
export function memoryKey(request: Request, controls: CacheControls | undefined): string | undefined {
  if (request.method !== 'GET' || request.cache !== 'default' || request.integrity) return undefined
  return JSON.stringify([request.url, request.credentials, request.mode, [...request.headers], controls])
}
