import {
  type CacheEvent,
  type Channel,
  type EntryFilter,
  MAX_EVENT_DELAY_MS,
} from '../../../src/protocol/events.js'
import type { EntryChange, EntrySummary } from '../../storage/contract.js'
import { sharesStorage } from '../../storage/identity.js'
import { summaryOf } from '../../storage/records.js'
import { effectOn, onlyEntry } from '../filters.js'
import type { WriteQueue } from '../queue/write-queue.js'
import type { Journal } from './journal.js'

/** Shares invalidations with the other caches on a storage: in this page, in other tabs, or the worker's. */
export interface OtherCaches {
  tell(filters: EntryFilter[]): void
  /** Remembers what is on its way to the disk, where the invalidation of another cache will not find it. */
  noteWrite(queue: WriteQueue, changes: EntryChange[], written: Promise<unknown>): void
  hear(event: CacheEvent, elsewhere: boolean): void
}

interface RecentWrite {
  queue: WriteQueue
  summaries: EntrySummary[]
  doneAt: number
}

/** Creates a cache's dealings with the others. `storages` gives the identities of its own. */
export function createOtherCaches(storages: () => string[], journal: Journal, channel: Channel): OtherCaches {
  const recent = new Set<RecentWrite>()
  const ownEvents = new WeakSet<CacheEvent>()

  /** Another cache has been through the disk. What this one had on its way or in its queue then is still to do. */
  function catchUp(filters: EntryFilter[], at: number): void {
    journal.noteInvalidation(filters)
    const missed = new Map<WriteQueue, EntryFilter[]>()
    for (const { queue, summaries, doneAt } of recent) {
      for (const summary of doneAt >= at ? summaries : []) {
        const effect = effectOn(summary, filters)
        if (effect)
          missed.set(queue, [
            ...(missed.get(queue) ?? []),
            { ...onlyEntry(summary), remove: effect === 'deleted' },
          ])
      }
    }
    for (const [queue, entries] of missed) queue.invalidate(entries).catch(() => {})
  }

  return {
    tell(filters) {
      const event: CacheEvent = { type: 'invalidation', storages: storages(), filters, at: Date.now() }
      ownEvents.add(event)
      channel.announce(event)
    },
    noteWrite(queue, changes, written) {
      for (const old of recent) {
        if (old.doneAt > Date.now() - MAX_EVENT_DELAY_MS) break
        recent.delete(old)
      }
      const summaries = changes.flatMap((change) => (change.type === 'put' ? summaryOf(change.entry) : []))
      const write: RecentWrite = { queue, summaries, doneAt: Infinity }
      const noteDone = (): void => {
        write.doneAt = Date.now()
      }
      recent.add(write)
      written.then(noteDone, noteDone)
    },
    hear(event, elsewhere) {
      if (event.type !== 'invalidation' || ownEvents.has(event)) return
      const isSame = (theirs: string): boolean =>
        storages().some((ours) => sharesStorage(ours, theirs, elsewhere))
      if (event.storages.some(isSame)) catchUp(event.filters, event.at)
    },
  }
}
