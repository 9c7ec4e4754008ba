import { isHtml } from '../../src/base/http/media-types.js'
import { isGatewayError, saysNotNow } from '../../src/base/http/responses.js'
import type { Failure } from '../../src/protocol/cache-info.js'
import { isSuccess } from './freshness.js'
import type { HeaderFields, Policy, StoredFacts } from './model.js'

/**
 * What came of asking the origin. A `blocked-redirect` is one that the browser would not follow, as for CORS. A
 * `rejected` request has failed for a reason that may be its own, such as a digest that does not match.
 */
export type Outcome =
  | { type: 'network-error' | 'timeout' | 'broken-body' | 'blocked-redirect' | 'rejected' }
  | { type: 'response'; status: number; headers: HeaderFields; finalUrl?: string | undefined }

/** What an outcome means. */
export interface Judgement {
  /** Set where the app gets the copy, if `decideFallback` allows. Otherwise it gets the outcome itself. */
  failure?: Failure
  /**
   * - `ignore`: the copy stays, and nothing is stored.
   * - `keep-copy`: the copy stays. Where there is none, the response is stored if it may be.
   * - `replace`: the copy goes. The response is stored if it may be.
   * - `replace-if-storable`: the copy goes only if the response is stored.
   * - `replace-for-outages`: the same, but the response will answer in outages only.
   */
  effect: 'ignore' | 'keep-copy' | 'replace' | 'replace-if-storable' | 'replace-for-outages'
  /** Whether the API answers. An error of one endpoint, or a page of unknown source, does not tell. */
  origin: 'up' | 'down' | 'unknown'
}

/** What is known when an outcome is judged. */
export interface Circumstances {
  /** The copy that would stand in. */
  copy: StoredFacts | undefined
  /** HTML would be a surprise though there is no such copy: the origin is down, or gave others data here. */
  doubtsHtml: boolean
}

/** An outcome in the terms of the table. `status` is 0 where there is no response. */
interface Case {
  type: Outcome['type']
  status: number
  /** The option `offline` is set. */
  offline: boolean
  redirected: boolean
  html: boolean
  /** It is HTML from the very place that the copy, which is not HTML, came from. */
  htmlForData: boolean
  doubtsHtml: boolean
}

type Row = [when: (given: Case) => boolean, judgement: Judgement]

/** RFC 5861 §4 names four statuses. With `offline`, so does every other that says "not now". */
const isError = ({ status, offline }: Case): boolean =>
  offline ? saysNotNow(status) : [500, 502, 503, 504].includes(status)

const isGone = (status: number): boolean => status === 404 || status === 410
const isWhole = (status: number): boolean => isSuccess(status) && status !== 206

/** The first row that applies decides. */
// biome-ignore format: a table reads best with one row a line
const TABLE: Row[] = [
  // No usable response.
  [(c) => c.type === 'network-error',                         { failure: 'offline',         effect: 'ignore',    origin: 'down' }],
  [(c) => c.type === 'timeout',                               { failure: 'network-timeout', effect: 'ignore',    origin: 'down' }],
  [(c) => c.type === 'broken-body',                           { failure: 'broken-body',     effect: 'ignore',    origin: 'down' }],
  [(c) => c.type === 'rejected',                              { effect: 'ignore',              origin: 'unknown' }],
  [(c) => isError(c) && isGatewayError(c.status),             { failure: 'origin-error',    effect: 'keep-copy', origin: 'down' }],
  [(c) => isError(c),                                         { failure: 'origin-error',    effect: 'keep-copy', origin: 'unknown' }],
  // A portal, a host's fallback page or a proxy speaks in the API's place.
  [(c) => c.offline && c.htmlForData && isSuccess(c.status),  { failure: 'unexpected-html', effect: 'ignore',    origin: 'down' }],
  [(c) => c.offline && c.htmlForData && isGone(c.status),     { effect: 'ignore',              origin: 'up' }],
  // A sign-in wall: the app has to learn of it.
  [(c) => c.type === 'blocked-redirect',                      { effect: 'ignore',              origin: 'up' }],
  [(c) => c.redirected && (c.html || !c.offline),             { effect: 'ignore',              origin: 'up' }],
  // It may be a portal's page, but no copy can stand in for it.
  [(c) => c.offline && c.doubtsHtml && isSuccess(c.status),   { effect: 'ignore',              origin: 'unknown' }],
  // The API itself has answered.
  [(c) => c.status === 401 || c.status >= 500,                { effect: 'keep-copy',           origin: 'up' }],
  [(c) => c.status === 403 || isGone(c.status),               { effect: 'replace',             origin: 'up' }],
  [(c) => c.redirected && isWhole(c.status),                  { effect: 'replace-for-outages', origin: 'up' }],
  [(c) => isWhole(c.status),                                  { effect: 'replace',             origin: 'up' }],
]

const ANY_OTHER: Judgement = { effect: 'replace-if-storable', origin: 'up' }

/** What an outcome means for the app, for the stored copy and for later reads. */
export function judge(outcome: Outcome, { copy, doubtsHtml }: Circumstances, policy: Policy): Judgement {
  const { status = 0, headers = {}, finalUrl } = outcome.type === 'response' ? outcome : {}
  const html = isHtml({ headers })
  const given: Case = {
    type: outcome.type,
    status,
    offline: !!policy.offline,
    redirected: finalUrl !== undefined,
    html,
    htmlForData: html && !!copy && isData(copy) && (!finalUrl || finalUrl === copy.finalUrl),
    doubtsHtml: html && !(copy && isSuccess(copy.status)) && doubtsHtml,
  }
  return TABLE.find(([when]) => when(given))?.[1] ?? ANY_OTHER
}

/** A stored error or an empty body says nothing of what the resource is: a page may well follow a plain-text 404. */
export const isData = ({ status, headers, size }: StoredFacts): boolean =>
  isSuccess(status) && size !== 0 && !isHtml({ headers })

/** How long a read that has a copy waits, in milliseconds. */
export interface WaitLimits {
  forHeaders: number
  /** Between two chunks of a body. */
  forBody: number
}

/** Long enough for a nearby origin that is back, and too short to notice. */
const MOMENT_MS = 100

/** An outdated copy is known to be wrong, so the origin gets more time. */
const OUTDATED_FACTOR = 3

/** How long to wait for the origin before this copy stands in. `isHanging`: other reads have waited in vain. */
export function waitLimitsFor(copy: StoredFacts | undefined, policy: Policy, isHanging: boolean): WaitLimits {
  const { offline, networkTimeoutMs = offline ? offline.timeoutMs : Infinity } = policy
  if (!copy) return { forHeaders: Infinity, forBody: Infinity }
  if (!offline) return { forHeaders: networkTimeoutMs, forBody: Infinity }
  const adjusted = (ms: number): number => {
    if (isHanging) return Math.min(ms, MOMENT_MS)
    return copy.invalid ? OUTDATED_FACTOR * ms : ms
  }
  return { forHeaders: adjusted(networkTimeoutMs), forBody: adjusted(offline.timeoutMs) }
}
