import { isCsrfHeader, looksLikeCredential } from '../../src/base/http/credential-headers.js'
import type { HeaderDigests, Policy, RequestFacts, StoredFacts } from './model.js'

/** Headers that steer a cache or follow a request through logs. They choose no content. */
const SELECTS_NOTHING =
  /^(cache-control|pragma|range|if-.*|content-(type|length)|idempotency-key|baggage|b3|newrelic|x-(b3|datadog)-.*|.*trace(parent|state|-id|-context)?|.*(request|correlation)-?id)$/

/** What browsers add to a request for the user's settings, and some show to a worker. */
const BROWSERS_OWN = /^(dnt|save-data|priority|upgrade-insecure-requests)$/

/** Whether a header might choose what the origin answers, for all that is known without a `Vary`. */
export function mayChooseContent(name: string, { ignoreHeaders }: Policy): boolean {
  return !SELECTS_NOTHING.test(name) && !BROWSERS_OWN.test(name) && !ignoreHeaders?.includes(name)
}

/** Whether an entry records this header of its request. Credentials are in the key, or belong to a user. */
export function isRecorded(name: string, policy: Policy): boolean {
  return mayChooseContent(name, policy) && !isCsrfHeader(name) && !policy.credentialHeaders.includes(name)
}

/** The first header that a request and an entry's own request do not share, of those that pass a test. */
function firstDifference(
  request: RequestFacts,
  { sentHeaders }: StoredFacts,
  counts: (name: string) => boolean,
): string | undefined {
  // The first release recorded none, and its entries match as they did then.
  if (!sentHeaders) return undefined
  const [ours, theirs] = [new Map(request.sentHeaders), new Map(sentHeaders)]
  return [...ours.keys(), ...theirs.keys()].find(
    (name) => ours.get(name) !== theirs.get(name) && counts(name),
  )
}

/** With no user set, whether an entry was read with what looks like other credentials. */
export function hasOtherCredentials(request: RequestFacts, entry: StoredFacts, policy: Policy): boolean {
  const counts = (name: string): boolean => looksLikeCredential(name) && isRecorded(name, policy)
  return !request.knownUser && !!firstDifference(request, entry, counts)
}

/** With `offline`, the header that keeps a copy from being served stale: servers often forget `Vary`. */
export function differingHeader(
  request: RequestFacts,
  entry: StoredFacts,
  policy: Policy,
): string | undefined {
  return policy.offline ? firstDifference(request, entry, (name) => isRecorded(name, policy)) : undefined
}

/** The headers that, beside those in `Vary`, give a request an entry of its own. */
export function partingHeaders({ sentHeaders, knownUser }: RequestFacts, policy: Policy): HeaderDigests {
  return sentHeaders.filter(([name]) => policy.offline || (!knownUser && looksLikeCredential(name)))
}
