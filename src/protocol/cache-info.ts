const FROM_CACHE_HEADER = 'x-stillfresh-from-cache'

/** The response headers in which the cache says what it did, each `true` or `false`. */
export const FLAG_HEADERS = {
  fromCache: FROM_CACHE_HEADER,
  revalidated: 'x-stillfresh-revalidated',
  stored: 'x-stillfresh-stored',
  specIgnored: 'x-stillfresh-spec-ignored',
  stale: 'x-stillfresh-stale',
} as const

/** The response header that says where a stored response was redirected to. */
export const FINAL_URL_HEADER = 'x-stillfresh-final-url'

/** The response header that says when a body was stored, in Unix seconds by the cache's clock. */
export const CREATED_AT_HEADER = 'x-stillfresh-created-at'

/** Where a response came from, and why. */
export interface CacheInfo {
  /** The body is the stored one. */
  fromCache: boolean
  /** The origin was asked about a stored copy during this request, and answered. */
  revalidated: boolean
  /** The response was accepted for storing. */
  stored: boolean
  /** `force` overrode the response's directives. */
  specIgnored: boolean
  /** The copy is past its freshness, or was invalidated, and the origin has not confirmed it. */
  stale: boolean
  /** Seconds since the origin made or last confirmed the response. */
  age: number
  /** Why the response was not stored, or why a stored one was or was not used. */
  detail: string | undefined
  /** Where the request was redirected to, now or when its copy was stored. */
  finalUrl?: string
}

/** How the origin let a read down. It is the first word of `detail`. */
export type Failure = 'offline' | 'network-timeout' | 'broken-body' | 'origin-error' | 'unexpected-html'

/** How the origin failed a read, whether or not a copy stood in for it. */
export const failureOf = ({ detail = '' }: CacheInfo): Failure | undefined =>
  /^(offline|network-timeout|broken-body|origin-error|unexpected-html)/.exec(detail)?.[0] as
    | Failure
    | undefined

/** The `fromCache` of `cacheInfo`, for the client, which needs nothing else of it. */
export const isFromCache = ({ redirected, headers }: Response): boolean =>
  !redirected && headers.get(FROM_CACHE_HEADER) === 'true'

/**
 * Reads the cache's account of any response. One that no cache handled has every flag `false`.
 *
 * @example
 * ```ts
 * import { cacheInfo } from 'stillfresh'
 *
 * const { fromCache, age } = cacheInfo(await api.get('me'))
 * ```
 */
export function cacheInfo(response: Response): CacheInfo {
  // A redirected response is handed on untouched, so these headers would be the origin's own.
  const headers = response.redirected ? new Headers() : response.headers
  const flag = (name: string): boolean => headers.get(name) === 'true'
  const finalUrl = response.redirected ? response.url : headers.get(FINAL_URL_HEADER)
  return {
    ...(finalUrl && { finalUrl }),
    fromCache: isFromCache(response),
    revalidated: flag(FLAG_HEADERS.revalidated),
    stored: flag(FLAG_HEADERS.stored),
    specIgnored: flag(FLAG_HEADERS.specIgnored),
    stale: flag(FLAG_HEADERS.stale),
    age: Number(/^\d+/.exec(headers.get('age') ?? '')?.[0] ?? 0),
    // Our member is the last of the list, and `detail` is its last parameter.
    detail: /(?:^|, )stillfresh[^",]*; detail="([^"]*)"$/.exec(headers.get('cache-status') ?? '')?.[1],
  }
}

/** The `Cache-Status` member of a 504 that the cache made itself. Its `detail` follows. */
const REFUSED = 'stillfresh; refused; detail='

/** The `detail` of the 504 for a read that rules the network out, when its copy may not answer that. */
export const OUTAGE_ONLY = 'only-if-cached: the copy is kept for outages only'

/** The 504 that stands in for a response which the cache may neither serve nor fetch. */
export function refusal(detail: string): Response {
  return new Response(null, {
    status: 504,
    statusText: 'Gateway Timeout',
    headers: { 'cache-status': `${REFUSED}"${detail}"` },
  })
}

/**
 * Why the cache made this 504 itself, or `undefined` for any other response. The reason starts with
 * `offline` when the network failed, and with `only-if-cached` when the request ruled the network out.
 */
export function refusalReason(response: Response): string | undefined {
  const status = response.headers.get('cache-status')
  // A response that the cache passed on has our real member last, after whatever the origin sent.
  const [before, reason, after] = status?.split('"') ?? []
  return response.status === 504 && !response.redirected && before === REFUSED && after === ''
    ? reason
    : undefined
}
