import { isCsrfHeader, looksLikeCredential } from '../../src/base/http/credential-headers.js'
import { parseNames, splitAtCommas } from './fields.js'
import type { HeaderFields, Policy, RequestFacts, StoredFacts } from './model.js'
import { hasOtherCredentials, mayChooseContent } from './sent-headers.js'

/** The request headers that select a response. `hidden`: CORS may have kept its `Vary` from us. */
export function selectingNames(
  request: RequestFacts,
  response: HeaderFields,
  hidden: boolean,
  policy: Policy,
): string[] {
  // Credentials are in the key, or belong to a user whose token may rotate. A hidden cookie is in no key.
  const isCredential = (name: string): boolean =>
    policy.credentialHeaders.includes(name) && !(name === 'cookie' && request.hiddenCookies)
  if (hidden) {
    // The app may have listed a tenant's header among its credentials, and the hidden Vary may name it.
    const isToken = (name: string): boolean =>
      isCredential(name) && (name === 'cookie' || looksLikeCredential(name))
    const selects = (name: string): boolean =>
      mayChooseContent(name, policy) && !isToken(name) && !(request.knownUser && isCsrfHeader(name))
    return Object.keys(request.headers)
      .filter((name) => selects(name) && selectingValue(request, name))
      .sort()
  }
  // Any other header that the origin names chooses content, such as a tenant's, whatever else it is.
  const rotates = (name: string): boolean => isCredential(name) && /^(authorization|cookie)$/.test(name)
  return [...new Set(parseNames(response.vary))].filter((name) => !rotates(name)).sort()
}

/** Where the values of a request's headers come from. */
export type HeaderSource = Pick<RequestFacts, 'headers' | 'hiddenCookies'> &
  Partial<Pick<RequestFacts, 'addedHeader'>>

/** RFC 9111 §4.1: a request header in the form in which it is compared. `''` is an absent one. */
export function selectingValue({ headers, hiddenCookies, addedHeader }: HeaderSource, name: string): string {
  if (name === 'cookie' && hiddenCookies) return 'hidden'
  const value = Object.hasOwn(headers, name) ? headers[name] : addedHeader?.(name)
  // Browsers add this Accept by themselves, and it means what no Accept means.
  if (value === undefined || (name === 'accept' && value === '*/*')) return ''
  const members = name === 'accept-language' ? parseLanguages(value).map(String).sort() : splitAtCommas(value)
  // Only white space beside a comma is taken to mean nothing: a header need not be a list.
  return `=${name === 'cookie' ? value : members}`
}

/** The newest stored response that a request selects. `digests` has one for each name that `stored` varies on. */
export function selectVariant<Entry extends StoredFacts>(
  request: RequestFacts,
  stored: Entry[],
  digests: Map<string, string>,
  policy: Policy,
): Entry | undefined {
  const selects = (entry: Entry): boolean =>
    !hasOtherCredentials(request, entry, policy) &&
    entry.vary.every(
      ([name, digest]) =>
        digests.get(name) === digest ||
        // The first release took what the browser adds for absent.
        (!entry.sentHeaders && !digest && !Object.hasOwn(request.headers, name) && name !== 'cookie') ||
        (name === 'accept-language' && speaks(entry, request)),
    ) &&
    (!entry.varyHidden ||
      selectingNames(request, {}, true, policy).every(
        (name) =>
          entry.vary.some(([known]) => known === name) ||
          (!entry.sentHeaders && policy.credentialHeaders.includes(name)),
      ))
  return stored.filter(selects).sort((a, b) => b.responseTime - a.responseTime)[0]
}

/** Whether a response is in the one language that the request likes best, so that no other could suit it better. */
function speaks({ headers }: StoredFacts, request: RequestFacts): boolean {
  const [best, second] = parseLanguages(request.headers['accept-language']).sort((a, b) => b[1] - a[1])
  return !!best && best[1] > (second?.[1] ?? 0) && best[0] === headers['content-language']?.toLowerCase()
}

function parseLanguages(value: string | undefined): [tag: string, weight: number][] {
  return parseNames(value).map((member) => {
    const [tag = '', weight = 1] = member.replace(/\s/g, '').split(';q=')
    return [tag, Number(weight)]
  })
}
