import { mediaType } from '../../src/base/http/media-types.js'
import { MAY_BE_SHARED } from '../../src/base/reachable-features.js'
import { parseDirectives, parseNames } from './fields.js'
import { directivesOf, explicitLifetime, forbidsStoring, HEURISTIC_STATUSES, isSuccess } from './freshness.js'
import type { HeaderFields, Policy, RequestFacts, ResponseFacts } from './model.js'
import { foreignRange } from './range.js'

/** Answers to a condition, redirects, and the four that RFC 6585 keeps out of caches. */
const NEVER_STORED = [301, 302, 303, 304, 307, 308, 412, 416, 428, 429, 431, 511]

/** The registered statuses of RFC 9110 §15, for `must-understand`. */
const UNDERSTOOD = /^(20[0-6]|300|40\d|41[0-7]|42[126]|50[0-5])$/

/** RFC 9111 §3.1: fields of one connection or one proxy. A cookie is for one answer, and ours are made anew. */
const UNSTORED_FIELD =
  /^(connection|keep-alive|te|transfer-encoding|upgrade|proxy-(connection|auth.*)|set-cookie2?|x-stillfresh-.*)$/

/** RFC 9111 §3: why a response may not be stored, or `undefined` if it may. */
export function whyUnstorable(
  request: RequestFacts,
  response: ResponseFacts,
  policy: Policy,
): string | undefined {
  const { status, headers } = response
  if (NEVER_STORED.includes(status)) return `status: a ${status} is never stored`
  const isPart = status === 206 || (request.headers.range && headers['content-range'])
  if (isPart && !foreignRange(request.headers)) return 'partial: only a complete body is stored'
  if (policy.statuses && !policy.statuses.includes(status)) return `status: ${status} is not in statuses`
  if (/^(text\/event-stream|multipart\/x-mixed-replace)/.test(mediaType(response))) return 'stream'
  if (parseNames(headers.vary).includes('*')) return 'vary: * matches no request'
  if (policy.force && isSuccess(status)) return undefined

  const directives = directivesOf(response, policy)
  if (forbidsStoring(directives) && !(isSuccess(status) && mayKeepNoStore(request, policy))) {
    return policy.offline ? 'no-store: see keepNoStore' : 'no-store: set cacheControl or force to store it'
  }
  if (directives.has('must-understand') && !UNDERSTOOD.test(`${status}`)) return 'must-understand'
  if (MAY_BE_SHARED && policy.shared) {
    if (directives.get('private') === '') return 'private: the cache is shared'
    const forEveryone = directives.has('public') || directives.has('s-maxage')
    // §3.5 also lets must-revalidate through. That is safe for credentials, which are in the key; cookies are not.
    const authorised = request.headers.cookie || (request.credentials && !directives.has('must-revalidate'))
    if (authorised && !forEveryone) return 'authorised: a shared cache needs public or s-maxage'
  }
  const permitted =
    HEURISTIC_STATUSES.includes(status) ||
    directives.has('public') ||
    (directives.has('private') && !policy.shared) ||
    explicitLifetime(response, directives, policy.shared) !== undefined
  return permitted ? undefined : `status: a ${status} needs max-age or Expires`
}

/** Whether a stored response is in a shared cache only by `force`, which this request has not asked for. */
export function isOffLimits(stored: ResponseFacts, policy: Policy): boolean {
  return MAY_BE_SHARED && policy.shared && !policy.force && directivesOf(stored, policy).get('private') === ''
}

/** RFC 9111 §3.1: the fields to keep, which leaves out those that a qualified `no-cache` or `private` names. */
export function storableFields(headers: HeaderFields, { shared }: Policy): HeaderFields {
  const directives = parseDirectives(headers['cache-control'])
  const named = parseNames(
    [headers.connection, directives.get('no-cache'), shared ? directives.get('private') : ''].join(),
  )
  const isKept = (name: string): boolean =>
    name === 'cache-control' || !(UNSTORED_FIELD.test(name) || named.includes(name))
  return Object.fromEntries(Object.entries(headers).filter(([name]) => isKept(name)))
}

/** Whether `no-store` governs a response, so that it can be kept for outages at most. */
export function saysNoStore(response: ResponseFacts, policy: Policy): boolean {
  return !(policy.force && isSuccess(response.status)) && forbidsStoring(directivesOf(response, policy))
}

/** What must not be stored at all is kept only where it is certain whose it is. */
function mayKeepNoStore(request: RequestFacts, policy: Policy): boolean {
  const hasOwner = request.knownUser || !!request.credentials || request.omitsCookies
  return !!policy.offline?.keepNoStore && hasOwner
}

/** With `offline`, why this response could not be served in an outage, and what to do about that. */
export function offlineWarning(
  request: RequestFacts,
  response: ResponseFacts,
  policy: Policy,
): string | undefined {
  if (!policy.offline || !isSuccess(response.status)) return undefined
  if (saysNoStore(response, policy) && !mayKeepNoStore(request, policy)) {
    return policy.offline.keepNoStore
      ? "it says no-store, and keepNoStore must know whose it is. Call setUser(), or send a credential header or credentials: 'omit'."
      : 'it says no-store. Set offline: { keepNoStore: true } to keep it all the same. It then lies on the device unencrypted, so keepNoStore is not for endpoints that give out tokens.'
  }
  const dependsOnCookies = request.hiddenCookies && parseNames(response.headers.vary).includes('cookie')
  return dependsOnCookies && !request.knownUser
    ? 'it has Vary: Cookie, and no user is set. Call setUser() after a sign-in, and signOut() at the end.'
    : undefined
}
