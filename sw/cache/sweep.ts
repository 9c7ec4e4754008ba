import type { EntryChange, EntryStorage, EntrySummary } from '../storage/contract.js'
import { deletionOf, writeMakingRoom } from './eviction.js'
import { fateOf, queryFor, type Scope } from './scopes.js'

/** Marks stale or removes the entries in some scopes, and gives them as they were. */
export async function sweepStorage(storage: EntryStorage, scopes: Scope[]): Promise<EntrySummary[]> {
  const queries = new Map(scopes.map((scope) => [`${scope.from} ${scope.to}`, queryFor(scope)]))
  const candidates = await Promise.all([...queries.values()].map((query) => storage.list(query)))
  const unique = new Map(candidates.flat().map((summary) => [summary.id, summary]))
  const swept = [...unique.values()].filter((summary) => fateOf(summary, scopes))

  const changes = swept.flatMap((summary): EntryChange | [] => {
    if (fateOf(summary, scopes) === 'deleted') return deletionOf(summary)
    return summary.invalid
      ? []
      : { type: 'update', key: summary.key, id: summary.id, fields: { invalid: true } }
  })
  // An entry that cannot be marked must not stay as it is, and deleting needs no room.
  if (changes.length)
    await writeMakingRoom(storage, changes).catch(() => storage.write(changes.map(deletionOf)))
  return swept
}
