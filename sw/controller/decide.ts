import { MAY_BE_SHARED } from '../../src/base/reachable-features.js'
import type { Failure } from '../../src/protocol/cache-info.js'
import { parseSeconds } from './fields.js'
import { type Freshness, forbidsStoring, freshnessOf } from './freshness.js'
import type { Directives, Policy, RequestFacts, StoredFacts } from './model.js'
import { differingHeader } from './sent-headers.js'

/** What to do with a request. `detail` ends up in `Cache-Status`. */
export type Decision<Entry> =
  | { action: 'serve'; entry: Entry; stale: boolean; detail?: string }
  | { action: 'serve-and-revalidate'; entry: Entry }
  | { action: 'revalidate'; entry: Entry; reason: 'stale' | 'request'; detail?: string | undefined }
  | { action: 'fetch' }
  | { action: 'refuse'; detail: string }

/** Whether a stored response may stand in after a failure. */
export type Fallback = { action: 'serve'; stale: boolean } | { action: 'refuse'; detail: string }

const UNKNOWN_COOKIES = 'it has Vary: Cookie and no user is set; call setUser() to reuse it'

/** RFC 9111 §4: what to do with a request, given the stored response that it selects. */
export function decide<Entry extends StoredFacts>(
  request: RequestFacts,
  entry: Entry | undefined,
  policy: Policy,
  now: number,
): Decision<Entry> {
  const decision: Decision<Entry> = entry ? decideReuse(request, entry, policy, now) : { action: 'fetch' }
  if (request.mode !== 'only-if-cached' && !request.directives.has('only-if-cached')) return decision
  if (decision.action === 'serve') return decision
  if (decision.action === 'serve-and-revalidate')
    return { action: 'serve', entry: decision.entry, stale: true }
  const why = entry && whyNotStale(request, entry, policy, freshnessOf(entry, policy, now))
  return { action: 'refuse', detail: `only-if-cached: ${why ?? 'no usable copy is stored'}` }
}

function decideReuse<Entry extends StoredFacts>(
  request: RequestFacts,
  entry: Entry,
  policy: Policy,
  now: number,
): Decision<Entry> {
  const revalidate = (reason: 'stale' | 'request', detail?: string): Decision<Entry> => ({
    action: 'revalidate',
    entry,
    reason,
    detail,
  })
  const freshness = freshnessOf(entry, policy, now)
  const doubt = doubtAbout(request, entry)

  if (mayBeAnothers(request, entry)) return revalidate('stale', `vary-cookie: ${UNKNOWN_COOKIES}`)
  const stale = !freshness.fresh || !!doubt
  if (request.mode === 'force-cache' || request.mode === 'only-if-cached') {
    const objection = stale && whyNotStale(request, entry, policy, freshness)
    return objection ? revalidate('stale', `expired: ${objection}`) : { action: 'serve', entry, stale }
  }
  if (doubt) return revalidate('stale', doubt)
  if (demandsValidation(request, freshness)) return revalidate('request', 'request: it asks for validation')
  if (policy.alwaysRevalidate) return revalidate('request', 'always-revalidate')
  if (freshness.fresh) return { action: 'serve', entry, stale: false }

  const prohibition = staleProhibition(freshness.directives, policy)
  if (prohibition) return revalidate('stale', prohibition)
  if (request.directives.get('max-stale') === '' || within(request.directives, 'max-stale', freshness)) {
    return { action: 'serve', entry, stale: true, detail: 'max-stale' }
  }
  // RFC 9111 §5.2.1.1: a request with max-age wants nothing stale.
  if (
    !request.directives.has('max-age') &&
    within(freshness.directives, 'stale-while-revalidate', freshness)
  ) {
    return { action: 'serve-and-revalidate', entry }
  }
  return revalidate('stale', 'expired')
}

/** RFC 9111 §4.2.4 and RFC 5861 §4: whether the stored response may answer now that the origin has not. */
export function decideFallback(
  request: RequestFacts,
  entry: StoredFacts,
  failure: Failure,
  policy: Policy,
  now: number,
): Fallback {
  const refuse = (why: string): Fallback => ({ action: 'refuse', detail: `${failure}: ${why}` })
  const freshness = freshnessOf(entry, policy, now)
  const stale = !freshness.fresh || !!entry.outageOnly || !!doubtAbout(request, entry)
  const serve: Fallback = { action: 'serve', stale: stale || !!policy.offline }
  const requestAllows = within(request.directives, 'stale-if-error', freshness)

  if (mayBeAnothers(request, entry)) return refuse(UNKNOWN_COOKIES)
  if (demandsValidation(request, freshness) && (!requestAllows || failure === 'network-timeout')) {
    return refuse('the request asks for validation')
  }
  const mustWait = !policy.allowStale || (entry.invalid && !policy.offline)
  if (failure === 'network-timeout' && mustWait) return refuse('it must wait')
  const objection = whyNotStale(request, entry, policy, freshness)
  if (objection) return refuse(objection)
  if (!stale || policy.allowStale === 'always') return serve

  const prohibition = staleProhibition(freshness.directives, policy)
  if (prohibition) return refuse(`the stored copy says ${prohibition}; set allowStale: 'always' to use it`)
  if (requestAllows || within(freshness.directives, 'stale-if-error', freshness)) return serve
  if (policy.allowStale && (policy.offline || failure !== 'origin-error')) return serve
  return refuse("the stored copy is stale; set allowStale: 'always' to use it")
}

/** What `offline` has against serving a copy that the origin has not confirmed. */
function whyNotStale(
  request: RequestFacts,
  entry: StoredFacts,
  policy: Policy,
  { remaining }: Freshness,
): string | undefined {
  const header = differingHeader(request, entry, policy)
  if (header) return `the stored copy was read with another ${header}; see ignoreHeaders`
  const isTooOld = policy.offline && -remaining > policy.offline.maxStale
  return isTooOld ? 'the stored copy has been stale for longer than maxStale' : undefined
}

/** With cookies out of sight and no user set, nothing says that the same person is asking. */
export function mayBeAnothers(request: RequestFacts, entry: StoredFacts): boolean {
  return request.hiddenCookies && !request.knownUser && entry.vary.some(([name]) => name === 'cookie')
}

/** Why a response needs validation whatever its age. */
export function doubtAbout(request: RequestFacts, entry: StoredFacts): string | undefined {
  if (entry.invalid) return 'invalidated'
  return entry.credentials === request.credentials ? undefined : 'credentials-changed'
}

/** RFC 9111 §5.2.1. A fresh `immutable` response is spared an ordinary reload (RFC 8246 §2). */
function demandsValidation({ mode, directives }: RequestFacts, freshness: Freshness): boolean {
  const maxAge = parseSeconds(directives.get('max-age'))
  const minFresh = parseSeconds(directives.get('min-fresh'))
  if (mode === 'reload' || directives.has('no-cache')) return true
  if (mode === 'no-cache' || maxAge === 0) return !(freshness.fresh && freshness.directives.has('immutable'))
  return freshness.age > (maxAge ?? Infinity) || freshness.remaining < (minFresh ?? -Infinity)
}

/** RFC 9111 §4.2.4: the directive that forbids serving a response stale. */
function staleProhibition(directives: Directives, { shared }: Policy): string | undefined {
  if (forbidsStoring(directives)) return 'no-store'
  if (directives.get('no-cache') === '') return 'no-cache'
  const names =
    MAY_BE_SHARED && shared ? ['must-revalidate', 'proxy-revalidate', 's-maxage'] : ['must-revalidate']
  return names.find((name) => directives.has(name))
}

/** Whether a response has been stale for no longer than a directive allows. */
function within(directives: Directives, name: string, { remaining }: Freshness): boolean {
  const allowed = parseSeconds(directives.get(name))
  return allowed !== undefined && -remaining <= allowed
}
