import { parseList, parseNames } from './fields.js'
import type { Fields, Policy, RequestFacts, StoredFacts } from './model.js'

/** Headers that steer a cache or follow a request through logs. They choose no content. */
const SELECTS_NOTHING =
  /^(cache-control|pragma|range|if-.*|content-(type|length)|idempotency-key|baggage|b3|newrelic|x-(b3|datadog)-.*|.*trace(parent|state|-id|-context)?|.*(request|correlation)-?id)$/

/** The request headers that select a response. `hidden`: CORS may have kept its `Vary` from us. */
export function selectingNames(
  request: RequestFacts,
  response: Fields,
  hidden: boolean,
  policy: Policy,
): string[] {
  const names = hidden
    ? Object.keys(request.headers).filter(
        (name) => !SELECTS_NOTHING.test(name) && selectingValue(request, name),
      )
    : parseNames(response.vary)
  // Credentials are in the key, or belong to a user whose token may rotate. A hidden cookie is in no key.
  const isCredential = (name: string): boolean =>
    policy.credentialHeaders.includes(name) && !(name === 'cookie' && request.hiddenCookies)
  return [...new Set(names)].filter((name) => !isCredential(name)).sort()
}

/** RFC 9111 §4.1: a request header in the form in which it is compared. `''` is an absent one. */
export function selectingValue({ headers, hiddenCookies }: RequestFacts, name: string): string {
  if (name === 'cookie' && hiddenCookies) return 'hidden'
  const value = Object.hasOwn(headers, name) ? headers[name] : undefined
  // Browsers add this Accept by themselves, and it means what no Accept means.
  if (value === undefined || (name === 'accept' && value === '*/*')) return ''
  const members = name === 'accept-language' ? parseLanguages(value).map(String).sort() : parseList(value)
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
    entry.vary.every(
      ([name, digest]) =>
        digests.get(name) === digest || (name === 'accept-language' && speaks(entry, request)),
    ) &&
    (!entry.varyHidden ||
      selectingNames(request, {}, true, policy).every((name) => entry.vary.some(([known]) => known === name)))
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
