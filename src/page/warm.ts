import { mapLimited } from '../base/async/queues.js'
import { checkOptions, FUNCTION } from '../base/check-options.js'
import { absoluteUrl } from '../base/http/urls.js'
import { cacheInfo, OUTAGE_ONLY, refusalReason } from '../protocol/cache-info.js'
import type { CachingFetch } from '../protocol/transport.js'

/** The options of `warm`. */
export interface WarmOptions {
  /** Called after each URL, stored or not. */
  onProgress?: (progress: { done: number; total: number; url: string }) => void
}

/** What `warm` achieved. */
export interface WarmResult {
  /** The URLs that are in the cache now. */
  stored: string[]
  failed: { url: string; reason: string }[]
}

/** Reads URLs ahead of need. Pass a `Request` where one needs headers. One that fails stops no other. */
export type Warm = (urls: readonly (string | URL | Request)[], options?: WarmOptions) => Promise<WarmResult>

/** Leaves some of a browser's six connections to the page's own requests. */
const READS_AT_ONCE = 4

const isTarget = (url: unknown): boolean =>
  typeof url === 'string' || url instanceof URL || url instanceof Request

/** Makes `warm` for a transport. `flush` resolves once what was read is on disk. */
export function createWarm(fetch: CachingFetch, flush: () => Promise<unknown>): Warm {
  async function whyNotStored(request: Request): Promise<string | undefined> {
    const response = await fetch(request.clone())
    const { stored, fromCache, detail } = cacheInfo(response)
    // A redirected response is handed on untouched, so it cannot say whether it was stored.
    if (!response.ok || !(stored || fromCache || response.redirected)) {
      await response.body?.cancel()
      return response.ok ? (detail ?? 'no cache handled it') : `status ${response.status}`
    }
    await response.blob()
    await flush()
    // A body can prove too large, or the disk too full, after its headers said `stored`.
    const copy = await fetch(request, { stillfresh: { onlyIfCached: true } })
    await copy.body?.cancel()
    if (copy.ok || refusalReason(copy) === OUTAGE_ONLY) return undefined
    if (response.redirected) return 'redirected: see the option offline'
    return detail ?? 'it was not kept: see maxEntryBytes and the storage quota'
  }

  return async (urls, options = {}) => {
    if (!Array.isArray(urls) || !urls.every(isTarget))
      throw new TypeError('warm: "urls" must be an array of URLs or Requests')
    checkOptions('warm', options, { onProgress: FUNCTION })
    const requests = urls.map((url) => (url instanceof Request ? url : new Request(absoluteUrl(url))))
    const result: WarmResult = { stored: [], failed: [] }
    await mapLimited(requests, READS_AT_ONCE, async (request) => {
      const { url } = request
      const reason = await whyNotStored(request).catch(String)
      if (reason) result.failed.push({ url, reason })
      else result.stored.push(url)
      options.onProgress?.({ done: result.stored.length + result.failed.length, total: urls.length, url })
    })
    return result
  }
}
