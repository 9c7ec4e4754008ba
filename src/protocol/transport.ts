/** What one request asks of the cache. Times are seconds. */
export interface CacheControls {
  /** Drop the entry this long after it was stored. It never makes an entry fresher. */
  ttl?: number
  /** Count `ttl` from the last read instead. */
  refreshTtlOnAccess?: boolean
  /** Ignore the response's directives: store a 2xx, and serve it until it is dropped or invalidated. */
  force?: boolean
  /** Treat a 2xx response as if it carried this `Cache-Control`. */
  cacheControl?: string
  /** `true`: this POST is a read, keyed by its body. `'graphql'`: only a query is. */
  bodyKey?: boolean | 'graphql'
  /** Answer with the stored copy however old it is, or with a 504. Never ask the network. */
  onlyIfCached?: boolean
}

/** `RequestInit`, with the controls that a caching transport reads and any other `fetch` ignores. */
export interface TransportInit extends RequestInit {
  stillfresh?: CacheControls
}

/** A `fetch` that caches. */
export type CachingFetch = (input: Request | string | URL, init?: TransportInit) => Promise<Response>
