import { parseDirectives, parseList, parseSeconds } from './fields.js'
import { parseHttpDate } from './http-date.js'
import type { Directives, Policy, ResponseFacts } from './model.js'

/** RFC 9110 §15.1, without the redirects, which are never stored. */
export const HEURISTIC_STATUSES = [200, 203, 204, 206, 300, 404, 405, 410, 414, 501]

/** API data changes, so a guess is good for less time than the days that browsers allow. */
const HEURISTIC_CAP = 60

/** How a response stands at one moment. Times are seconds. */
export interface Freshness {
  age: number
  /** How long it stays fresh from now; negative once it is stale. */
  remaining: number
  fresh: boolean
  /** `force` applies, so `directives` is empty. */
  forced: boolean
  directives: Directives
}

/** Whether a status is 2xx. */
export const isSuccess = (status: number): boolean => status >= 200 && status < 300

/** The directives that govern a response: its own, or those that `cacheControl` puts in their place. */
export function directivesOf(response: ResponseFacts, policy: Policy): Directives {
  const override = isSuccess(response.status) ? (policy.cacheControl ?? response.cacheControl) : undefined
  return parseDirectives(override ?? response.headers['cache-control'])
}

/** RFC 9111 §5.2.2.3: `must-understand` lifts `no-store`. Whether the status is understood is asked on storing. */
export function forbidsStoring(directives: Directives): boolean {
  return directives.has('no-store') && !directives.has('must-understand')
}

/** RFC 9111 §4.2.1: the lifetime that the origin gave. One that cannot be read is 0. */
export function explicitLifetime(
  response: ResponseFacts,
  directives: Directives,
  shared: boolean,
): number | undefined {
  const maxAge = (shared ? directives.get('s-maxage') : undefined) ?? directives.get('max-age')
  if (maxAge !== undefined) return parseSeconds(maxAge) ?? 0
  if (response.headers.expires === undefined) return undefined
  return Math.max(0, secondsAfterDate(response, 'expires'))
}

/** RFC 9111 §4.2.2. */
function heuristicLifetime(response: ResponseFacts, directives: Directives, { heuristics }: Policy): number {
  if (!HEURISTIC_STATUSES.includes(response.status) && !directives.has('public')) return 0
  const cap = heuristics === true ? HEURISTIC_CAP : Number(heuristics)
  return Math.max(0, Math.min(cap, -secondsAfterDate(response, 'last-modified') / 10))
}

/** Both dates are the origin's, so a wrong device clock does no harm. */
function secondsAfterDate({ headers, responseTime }: ResponseFacts, field: string): number {
  const date = parseHttpDate(headers.date, responseTime) ?? responseTime
  return ((parseHttpDate(headers[field], responseTime) ?? date) - date) / 1000
}

function lifetimeOf(response: ResponseFacts, directives: Directives, policy: Policy): number {
  if (directives.get('no-cache') === '' || forbidsStoring(directives)) return 0
  return (
    explicitLifetime(response, directives, policy.shared) ?? heuristicLifetime(response, directives, policy)
  )
}

/** RFC 9111 §4.2. The age leaves out `Date`, which would bring in the difference between two clocks. */
export function freshnessOf(response: ResponseFacts, policy: Policy, now: number): Freshness {
  const forced = policy.force && isSuccess(response.status)
  const directives: Directives = forced ? new Map() : directivesOf(response, policy)
  const upstreamAge = parseSeconds(parseList(response.headers.age)[0]) ?? 0
  const age = upstreamAge + Math.max(0, now - response.requestTime) / 1000
  const left = forced ? Infinity : lifetimeOf(response, directives, policy) - age
  const clockWentBack = !forced && now < response.responseTime
  const remaining = response.invalid || clockWentBack ? Math.min(left, 0) : left
  return { age, remaining, fresh: remaining > 0, forced, directives }
}
