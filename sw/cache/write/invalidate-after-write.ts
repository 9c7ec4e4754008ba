import { waitAtMost } from '../../../src/base/async/deadline.js'
import { leavesWriteInDoubt } from '../../../src/base/http/responses.js'
import { withoutFragment } from '../../../src/base/http/urls.js'
import { MAY_HAVE_FUNCTION_OPTIONS } from '../../../src/base/reachable-features.js'
import type { EntryFilter } from '../../../src/protocol/events.js'
import { writeEffects } from '../../controller/invalidation.js'
import type { EntrySummary } from '../../storage/contract.js'
import { matches, selected, TAGS, tagged, tagValues } from '../filters.js'
import { asGet, type IncomingRequest } from '../incoming-request.js'
import type { Fetched } from '../network/send.js'
import { STORAGE_WAIT_MS } from '../queue/write-queue.js'

/** Marks stale what a write would change, when we will not learn whether it did. */
export async function invalidateInDoubt(incoming: IncomingRequest): Promise<EntryFilter[]> {
  const { urls, collections } = writeEffects(incoming.url, true, {})
  const paths = collections.map((collection) => tagged(TAGS.path(collection)))
  return invalidateFor(incoming, [...paths, ...(await customKeyFilters(incoming, urls))])
}

/** Invalidates what the answer to a write calls for, and gives the filters that it used. */
export async function invalidateAfter(
  incoming: IncomingRequest,
  { response, status, headers }: Fetched,
): Promise<EntryFilter[]> {
  if (!response.redirected && leavesWriteInDoubt(status)) return invalidateInDoubt(incoming)
  const { url, method } = incoming
  // A redirect is a success, whatever lies at its end. Its target is the Location that we never saw.
  const succeeded = status < 400 || response.redirected
  const { urls, collections, groups } = writeEffects(url, succeeded, response.redirected ? {} : headers)
  const prefix = `${new URL(url).origin}/`
  const inGroup = (name: string): EntryFilter => ({ ...tagged(TAGS.group(name)), prefix })
  if (response.redirected && response.url.startsWith(prefix)) collections.push(withoutFragment(response.url))

  const changed = [
    ...urls.map((other) => selected({ url: other })),
    ...(await customKeyFilters(incoming, urls)),
  ]
  const filters = [
    ...changed.map((filter) => ({ ...filter, remove: method === 'DELETE' })),
    ...collections.map((collection) => tagged(TAGS.path(collection))),
    ...groups.map((name) => inGroup(name)),
  ]
  // RFC 9875 §2.2.1: the groups of a changed response go with it, and there it ends.
  return invalidateFor(incoming, filters, (affected) => {
    const tags = affected
      .filter((summary) => changed.some((filter) => matches(summary, filter)))
      .flatMap(({ tags }) => tags)
    return tagValues([...new Set(tags)], TAGS.group).map(inGroup)
  })
}

/** With a `key` option, an entry that was read from one URL can stand for another. */
async function customKeyFilters(incoming: IncomingRequest, urls: string[]): Promise<EntryFilter[]> {
  const { key } = incoming.settings
  if (!MAY_HAVE_FUNCTION_OPTIONS || !key) return []
  const keys = await Promise.allSettled(urls.map(async (url) => key(asGet(incoming, url).request)))
  return keys.flatMap((result) => (result.status === 'fulfilled' ? tagged(TAGS.customKey(result.value)) : []))
}

/**
 * Invalidates for a request, which waits until that is on disk: the worker may be stopped right after it.
 * `implied` names what must go with the entries found. Gives all the filters that it used.
 */
export async function invalidateFor(
  { engine: { invalidator, closed }, waitUntil }: IncomingRequest,
  filters: EntryFilter[],
  implied = (_affected: EntrySummary[]): EntryFilter[] => [],
): Promise<EntryFilter[]> {
  if (!filters.length || closed) return []
  const done = invalidator.invalidate(filters).then(async (affected) => {
    const further = implied(affected)
    if (further.length) await invalidator.invalidate(further)
    return [...filters, ...further]
  })
  waitUntil(done)
  return (await waitAtMost(done, STORAGE_WAIT_MS)) ?? filters
}
