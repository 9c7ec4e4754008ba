import type { EntryFilter } from '../../../src/protocol/events.js'
import { underPrefix } from '../filters.js'

/** A read has stored an entry, or removed one (no `digest`). A read that started later has a higher `order`. */
export interface Commit {
  id: string
  order: number
  digest?: string | undefined
}

/** What has happened since a request started. */
export interface Since {
  readonly order: number
  invalidations(): EntryFilter[]
  lastCommit(id: string): Commit | undefined
}

/** Lets a request find out, when it ends, what overtook it. */
export interface Journal {
  /** Starts watching. With `time`, the invalidations from then on count too. */
  watch(time?: number): Since
  noteInvalidation(filters: EntryFilter[]): void
  noteCommit(commit: Commit): void
}

// A stream may stay open for days, so the journal is bounded. Of what it has forgotten it assumes the worst.
const MAX_INVALIDATIONS = 1000
const MAX_COMMITS = 10_000

/** Creates an empty journal. */
export function createJournal(): Journal {
  /** Counts all that the journal is told, and so orders it. */
  let position = 0
  const invalidations: { position: number; time: number; filters: EntryFilter[] }[] = []
  const commits = new Map<string, Commit & { position: number }>()
  const forgotten = { invalidation: 0, removal: 0, commit: 0 }

  function invalidationsAfter(start: number): EntryFilter[] {
    const known = invalidations
      .filter((invalidation) => invalidation.position > start)
      .flatMap(({ filters }) => filters)
    if (forgotten.invalidation <= start) return known
    return [...known, { ...underPrefix(), remove: forgotten.removal > start }]
  }

  function commitAfter(start: number, id: string): Commit | undefined {
    const commit = commits.get(id)
    if (commit) return commit.position > start ? commit : undefined
    return forgotten.commit > start ? { id, order: Infinity } : undefined
  }

  return {
    watch(time) {
      const order = ++position
      const first =
        time === undefined ? undefined : invalidations.find((invalidation) => invalidation.time >= time)
      const start = first ? first.position - 1 : order
      return {
        order,
        invalidations: () => invalidationsAfter(start),
        lastCommit: (id) => commitAfter(order, id),
      }
    },
    noteInvalidation(filters) {
      invalidations.push({ position: ++position, time: Date.now(), filters })
      const oldest = invalidations.length > MAX_INVALIDATIONS && invalidations.shift()
      if (!oldest) return
      forgotten.invalidation = oldest.position
      if (oldest.filters.some(({ remove }) => remove)) forgotten.removal = oldest.position
    },
    noteCommit(commit) {
      commits.delete(commit.id)
      commits.set(commit.id, { ...commit, position: ++position })
      const [oldest] = commits.size > MAX_COMMITS ? commits.values() : []
      if (!oldest) return
      commits.delete(oldest.id)
      forgotten.commit = oldest.position
    },
  }
}
