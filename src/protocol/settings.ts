import { AMOUNT, BOOLEAN, checkOptions, type Rule } from '../base/check-options.js'
import { isObject } from '../base/data.js'
import type { CacheControls } from './transport.js'

/** The fine print of the `offline` option. */
export interface OfflineOptions {
  /** How long a read that has a copy waits for headers, or through silence in a body. Default: 3,000. */
  timeoutMs?: number
  /** A copy that has been stale for more seconds than this is not served. Default: no limit. */
  maxStale?: number
  /** Keep `no-store` responses too, for outages only. Not for endpoints that give out tokens. Default: `false`. */
  keepNoStore?: boolean
}

/** How responses are cached: the options that can be serialised and can differ from route to route. */
export interface PolicySettings extends Omit<CacheControls, 'onlyIfCached'> {
  /** The methods that are read from the cache. Default: `GET`, `HEAD` and `QUERY`. */
  methods?: readonly string[]
  /** Store only these statuses, of those that RFC 9111 allows. */
  statuses?: readonly number[]
  /** Guess freshness from `Last-Modified`: for 60 s at most, or for this many seconds. Default: `true`. */
  heuristics?: boolean | number
  /**
   * A stale answer beats none: when the origin fails, hangs or is replaced by an error page, serve the stored
   * copy whatever its directives say. While the origin answers, nothing changes.
   *
   * @example
   * ```ts
   * import { installWorker } from 'stillfresh/worker'
   *
   * installWorker({ routes: ['/api/'], offline: { timeoutMs: 2000 } })
   * ```
   */
  offline?: boolean | OfflineOptions
  /** Query parameters to leave out of the key, such as a cache buster. They are still sent. */
  ignoreParams?: readonly string[]
  /** Request headers that choose no content, so that a copy read with other values may be served. `Vary` still counts. */
  ignoreHeaders?: readonly string[]
  /**
   * Serve a stale copy when the network fails, unless the response forbids it. `'always'`: even then, and
   * on 500, 502, 503 and 504. `false`: only by `stale-if-error`. Default: `true`, or `'always'` with `offline`.
   */
  allowStale?: boolean | 'always'
  /** With a copy that `allowStale` permits, stop waiting for the network after this long. */
  networkTimeoutMs?: number
  /** Validate fresh entries too. */
  alwaysRevalidate?: boolean
  /** Follow the rules for a cache that many users share. Default: `false` in a browser, else `true`. */
  shared?: boolean
  /** The request headers that tell users apart. Default: `Authorization` and `X-Api-Key`. */
  credentialHeaders?: readonly string[]
  /** A larger body streams through unstored. Default: 25 MiB. */
  maxEntryBytes?: number
  /** Log one line for each request: what was decided, and why. */
  debug?: boolean
}

/** The limits of a whole cache or, on a route, of that route's entries. */
export interface LimitSettings {
  /** The least recently used entries go first. Default: 100 MiB. */
  maxBytes?: number
  /** Default: 20,000. */
  maxEntries?: number
}

/** A path prefix, a URL prefix, or a pattern that is tested against the whole URL. */
export type UrlPattern = string | RegExp

/** The URLs to cache, alone or with options of their own. */
export type RouteOf<Options> =
  | UrlPattern
  | (Options & { match: UrlPattern | readonly UrlPattern[]; exclude?: UrlPattern | readonly UrlPattern[] })

/** The options of a worker that can be serialised: what the Vite plugin and the ready-built script take. */
export interface WorkerConfig extends PolicySettings, LimitSettings {
  /** Keeps this app's user and entries apart from those of other apps on the same origin. */
  name?: string
  /** What to cache. The first match wins, and a request that matches none is left to the browser. */
  routes: readonly RouteOf<PolicySettings & LimitSettings>[]
}

const isToken = (value: unknown): boolean => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value)
const isPattern = (value: unknown): boolean =>
  value instanceof RegExp || (typeof value === 'string' && !!value)
const listOf = (accepts: Rule[0], expected: string): Rule => [
  (value) => Array.isArray(value) && value.every(accepts),
  `an array of ${expected}`,
]

/** The rule for `name`. */
export const NAME: Rule = [(value) => typeof value === 'string' && !!value, 'a string that is not empty']

/** It throws by itself, so that the error names the wrong field. */
function isOfflineOption(value: unknown): boolean {
  if (!isObject(value) || Array.isArray(value)) return typeof value === 'boolean'
  checkOptions('offline', value, { timeoutMs: AMOUNT, maxStale: AMOUNT, keepNoStore: BOOLEAN })
  return true
}

/** The rule for URL patterns. */
export const PATTERNS: Rule = [
  (value) => [value].flat().every(isPattern),
  'a path, a URL, a RegExp or an array of them',
]

const SHARED_CONTROL_RULES: Record<string, Rule> = {
  ttl: AMOUNT,
  refreshTtlOnAccess: BOOLEAN,
  force: BOOLEAN,
  cacheControl: [
    (value) => typeof value === 'string' && /^[ -~]+$/.test(value),
    "a header value such as 'max-age=300'",
  ],
  bodyKey: [(value) => typeof value === 'boolean' || value === 'graphql', "true, false or 'graphql'"],
}

/** The rules for `PolicySettings` and `LimitSettings`. */
export const settingRules = (): Record<string, Rule> => ({
  ...SHARED_CONTROL_RULES,
  methods: listOf(isToken, 'method names'),
  statuses: listOf(Number.isInteger, 'status codes'),
  heuristics: [(value) => typeof value === 'boolean' || AMOUNT[0](value), 'true, false or seconds'],
  allowStale: [(value) => typeof value === 'boolean' || value === 'always', "true, false or 'always'"],
  networkTimeoutMs: AMOUNT,
  offline: [isOfflineOption, 'true, false or { timeoutMs, maxStale, keepNoStore }'],
  ignoreParams: listOf(NAME[0], 'parameter names'),
  ignoreHeaders: listOf(isToken, 'header names'),
  alwaysRevalidate: BOOLEAN,
  shared: BOOLEAN,
  credentialHeaders: listOf(isToken, 'header names'),
  maxEntryBytes: AMOUNT,
  maxBytes: AMOUNT,
  maxEntries: AMOUNT,
  debug: BOOLEAN,
})

/** Checks what a request passes as `init.stillfresh`. */
export function checkControls(controls: CacheControls): void {
  checkOptions('cache', controls, { ...SHARED_CONTROL_RULES, onlyIfCached: BOOLEAN })
}

/** Checks a worker's options and those of each route. */
export function checkWorkerOptions(
  owner: string,
  options: { routes?: unknown },
  rules = settingRules(),
): void {
  checkOptions(owner, options, { ...rules, name: NAME, routes: [Array.isArray, 'an array'] })
  if (!Array.isArray(options.routes))
    throw new TypeError(`${owner}: "routes" is required, as in routes: ['/api/']`)
  options.routes.forEach((route, index) => {
    const fields = route?.constructor === Object ? route : { match: route }
    const withMatch = { ...fields, match: fields.match ?? null }
    checkOptions(`${owner} routes[${index}]`, withMatch, { ...rules, match: PATTERNS, exclude: PATTERNS })
  })
}
