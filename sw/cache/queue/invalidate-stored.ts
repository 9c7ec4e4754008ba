import type { EntryFilter } from '../../../src/protocol/events.js'
import type { EntryChange, EntrySummary } from '../../storage/contract.js'
import { summaryOf } from '../../storage/records.js'
import { afterInvalidation, effectOn, queryFor } from '../filters.js'
import { deletionOf, type Evictable, writeInSlices, writeMakingRoom } from './eviction.js'

/** The entries that queued changes will leave, by id. `undefined` for one that they delete. */
export type QueuedEntries = Map<string, EntrySummary | undefined>

/** Rewrites queued changes as an invalidation leaves them, so that it can go first. Gives the entries as they were. */
export function invalidateQueued(batches: EntryChange[][], filters: EntryFilter[]): QueuedEntries {
  const queued: QueuedEntries = new Map()
  for (const changes of batches) {
    for (const [index, change] of changes.entries()) {
      if (change.type === 'delete') queued.set(change.id, undefined)
      if (change.type !== 'put') continue
      queued.set(change.id, change.entry)
      const entry = afterInvalidation(change.entry, filters)
      if (entry !== change.entry) changes[index] = entry ? { ...change, entry } : deletionOf(change)
    }
  }
  return queued
}

/** Marks stale or removes the entries in some filters, and gives them as they were. */
export async function invalidateStored(
  target: Evictable,
  filters: EntryFilter[],
  queued: QueuedEntries = new Map(),
): Promise<EntrySummary[]> {
  const { storage } = target
  const queries = new Map(filters.map((filter) => [`${filter.from} ${filter.to}`, queryFor(filter)]))
  const candidates = await Promise.all([...queries.values()].map((query) => storage.list(query)))
  const isHit = (summary?: EntrySummary): summary is EntrySummary => !!summary && !!effectOn(summary, filters)
  const stored = new Map(candidates.flat().map((summary) => [summary.id, summary]))
  const affected = [...new Map([...stored, ...queued]).values()].filter(isHit)

  // A queued entry may never be written, so its copy on disk goes too, whichever of the two is hit.
  const changes = new Map<string, EntryChange>()
  for (const summary of [...stored.values(), ...queued.values()].filter(isHit)) {
    const { key, id, invalid } = summary
    if (effectOn(summary, filters) === 'deleted') changes.set(id, deletionOf(summary))
    else if (!invalid && !changes.has(id))
      changes.set(id, { type: 'update', key, id, fields: { invalid: true } })
  }
  // An entry that cannot be marked must not stay as it is, and deleting needs no room.
  const write = (slice: EntryChange[]): Promise<unknown> =>
    writeMakingRoom(target, slice).catch(() => storage.write(slice.map(deletionOf)))
  // IndexedDB deletes neighbours in one go.
  const inOrder = [...changes.values()].sort((a, b) => (a.id < b.id ? -1 : 1))
  if (inOrder.length) await writeInSlices(inOrder, write)
  return affected.map(summaryOf)
}
