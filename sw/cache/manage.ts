import type { CacheManagement, EntriesOptions, EntryInfo } from '../../src/protocol/management.js'
import type { Engine } from './engine.js'
import { matches, queryFor, selected, underPrefix } from './filters.js'

/** The calls that look after a cache's entries. Their arguments are checked already, and their URLs absolute. */
export function manage(engine: Engine): Omit<CacheManagement, 'setUser' | 'signOut'> {
  const { queues, session } = engine
  const { invalidate } = engine.invalidator

  async function entries({ prefix, limit, after = '' }: EntriesOptions = {}): Promise<EntryInfo[]> {
    const { user: current } = await session.get()
    const filter = underPrefix(prefix)
    const lists = queues().map((queue) => queue.settle().then(() => queue.storage.list(queryFor(filter))))
    return (await Promise.all(lists))
      .flat()
      .filter(
        (summary) => summary.id > after && matches(summary, filter) && [null, current].includes(summary.user),
      )
      .sort((a, b) => (a.id < b.id ? -1 : 1))
      .slice(0, limit)
      .map(({ id, url, method, status, size, storedAt, usedAt, staleAt, invalid, user }) => ({
        ...{ id, url, method, status, size, storedAt, user },
        usedAt: Math.floor(usedAt),
        stale: !!invalid || staleAt <= engine.now(),
      }))
  }

  return {
    entries,
    async stats() {
      const stats = { entries: 0, bytes: 0, hits: engine.hits, misses: engine.misses }
      for (const usage of await Promise.all(queues().map((queue) => queue.settle()))) {
        stats.entries += usage.entries
        stats.bytes += usage.bytes
      }
      return stats
    },
    invalidate: async (selector) => (await invalidate([selected(selector)])).length,
    delete: async (selector) => (await invalidate([{ ...selected(selector), remove: true }])).length,
    clear: async () => void (await invalidate([{ ...underPrefix(), remove: true }])),
  }
}
