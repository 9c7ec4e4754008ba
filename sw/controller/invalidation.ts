import { collectionsOf, tryUrl, withoutFragment } from '../../src/base/http/urls.js'
import { parseGroups } from './fields.js'
import { directivesOf, explicitLifetime } from './freshness.js'
import type { HeaderFields, Policy, ResponseFacts } from './model.js'

/** What a write has made doubtful. */
export interface WriteEffects {
  /** The URLs that it changed. */
  urls: string[]
  /** URLs that may list what changed, under any query. */
  collections: string[]
  groups: string[]
}

/** RFC 9111 §4.4 and RFC 9875 §3, and the collections besides, so that lists show the write. */
export function writeEffects(url: string, succeeded: boolean, response: HeaderFields): WriteEffects {
  const groups = parseGroups(response['cache-group-invalidation'])
  if (!succeeded) return { urls: [], collections: [], groups }
  const { origin } = new URL(url)
  const named = [response.location, response['content-location']].flatMap(
    (value) => resolve(value, url) ?? [],
  )
  return {
    urls: [url, ...named.filter((other) => other.startsWith(`${origin}/`))],
    collections: collectionsOf(url),
    groups,
  }
}

/** RFC 9110 §9.3.3: whether the reply to a POST is what a GET of the same URL would now give. */
export function answersLaterGet(url: string, response: ResponseFacts, policy: Policy): boolean {
  return (
    response.status === 200 &&
    resolve(response.headers['content-location'], url) === url &&
    explicitLifetime(response, directivesOf(response, policy), policy.shared) !== undefined
  )
}

function resolve(reference: string | undefined, base: string): string | undefined {
  const url = reference === undefined ? undefined : tryUrl(reference, base)
  return url && withoutFragment(url.href)
}
