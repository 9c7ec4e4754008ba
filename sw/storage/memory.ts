import type { CacheState, Entry, EntryStorage } from './contract.js'
import { withIdentity } from './identity.js'
import { applyChange, runQuery, summaryOf, usageOf } from './records.js'

/**
 * Keeps entries in this process's memory, until it ends.
 *
 * It has no index: a hit is one lookup, but an eviction or an invalidation goes through all entries.
 *
 * @example
 * ```ts
 * import { createCache, memoryStorage } from 'stillfresh/cache'
 *
 * const cache = createCache({ storage: memoryStorage() })
 * ```
 */
export function memoryStorage(): EntryStorage {
  const entriesByKey = new Map<string, Entry[]>()
  const usage = { entries: 0, bytes: 0 }
  let state: CacheState | undefined

  return withIdentity(`memory ${Math.random()}`, {
    get: async (key) => entriesByKey.get(key) ?? [],
    list: async (query) => runQuery([...entriesByKey.values()].flat(), query).map(summaryOf),
    async write(changes) {
      for (const change of changes) {
        const before = entriesByKey.get(change.key) ?? []
        const after = applyChange(before, change)
        if (after.length) entriesByKey.set(change.key, after)
        else entriesByKey.delete(change.key)
        usage.entries += after.length - before.length
        usage.bytes += usageOf(after).bytes - usageOf(before).bytes
      }
      return { ...usage }
    },
    getState: async () => state,
    async setState(next) {
      state = next
    },
  })
}
