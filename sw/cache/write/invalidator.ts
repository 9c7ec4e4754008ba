import { waitAtMost } from '../../../src/base/async/deadline.js'
import type { CacheChange, Channel, EntryFilter } from '../../../src/protocol/events.js'
import type { EntrySummary } from '../../storage/contract.js'
import { effectOn, pathsOf, sharedPathOf, urlsOf } from '../filters.js'
import { STORAGE_WAIT_MS, type WriteQueue } from '../queue/write-queue.js'
import type { Journal } from './journal.js'

/** Marks stale or removes the entries that pass any of some filters, and gives them as they were. */
type Invalidate = (filters: EntryFilter[]) => Promise<EntrySummary[]>

/** Invalidates in every storage of a cache, and in the reads that are on their way. */
export interface Invalidator {
  /** Tells nobody. */
  invalidateHere: Invalidate
  /** Tells the other caches and the pages' memories, but announces no change. */
  invalidateQuietly: Invalidate
  /** Also tells every page which entries it touched, and which URLs: one may be shown that has no entry. */
  invalidate: Invalidate
}

/** Creates a cache's invalidator. */
export function createInvalidator(
  queues: () => WriteQueue[],
  journal: Journal,
  channel: Channel,
  tellOtherCaches: (filters: EntryFilter[]) => void,
): Invalidator {
  const invalidateHere: Invalidate = async (filters) => {
    journal.noteInvalidation(filters)
    return (await Promise.all(queues().map((queue) => queue.invalidate(filters)))).flat()
  }

  const invalidateQuietly: Invalidate = (filters) => {
    const affected = invalidateHere(filters)
    // Not by what is found: a page may remember an entry that never reached the disk, and the disk may be slow.
    channel.announce({ type: 'drop', urls: pathsOf(filters) })
    tellOtherCaches(filters)
    return affected
  }

  const invalidate: Invalidate = async (filters) => {
    let outdated = filters.flatMap(urlsOf)
    const announce = (changes: CacheChange[]): void => {
      if (changes.length || outdated.length) channel.announce({ type: 'change', changes, outdated })
      outdated = []
    }
    const work = invalidateQuietly(filters)
    // A storage that fails or hangs must not keep a write from showing.
    if (!(await waitAtMost(work, STORAGE_WAIT_MS))) announce([])
    const affected = await work
    // Once for each path, however many entries it has.
    outdated.push(
      ...new Map(affected.flatMap(sharedPathOf).map((urls) => [JSON.stringify(urls), urls])).values(),
    )
    const reasons = new Map(affected.map((summary) => [summary.url, effectOn(summary, filters)]))
    announce([...reasons].map(([url, reason]) => ({ url, reason }) as CacheChange))
    return affected
  }

  return { invalidateHere, invalidateQuietly, invalidate }
}
