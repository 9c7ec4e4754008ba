import { waitAtMost } from '../../src/protocol/deadline.js'
import { announce, type CacheChange } from '../../src/protocol/events.js'
import type { EntrySummary } from '../storage/contract.js'
import type { Engine } from './engine.js'
import type { Exchange } from './exchange.js'
import { fateOf, pathsOf, type Scope } from './scopes.js'

/** How long a caller waits for a storage that is slow to answer. */
export const STORAGE_PATIENCE_MS = 1500

/** Marks stale or removes entries in every storage, and in the reads that are in flight. Announces no change. */
export async function sweep(engine: Engine, scopes: Scope[]): Promise<EntrySummary[]> {
  engine.journal.noteSweep(scopes)
  const found = [...engine.stores.values()].map((store) => store.sweep(scopes))
  // Not by what is found: a page may remember an entry that never reached the disk, and the disk may be slow.
  announce({ type: 'drop', urls: pathsOf(scopes) })
  return (await Promise.all(found)).flat()
}

/** Sweeps, and tells every page which URLs it touched. */
export async function sweepAndAnnounce(engine: Engine, scopes: Scope[]): Promise<EntrySummary[]> {
  const swept = await sweep(engine, scopes)
  const reasons = new Map(swept.map((summary) => [summary.url, fateOf(summary, scopes)]))
  const changes = [...reasons].map(([url, reason]) => ({ url, reason }) as CacheChange)
  if (changes.length) announce({ type: 'change', changes })
  return swept
}

/**
 * Sweeps for a request, which waits until that is on disk: the worker may be stopped right after it.
 * `implied` names what must go with the entries found. Gives all the scopes that were swept.
 */
export async function invalidate(
  { engine, waitUntil }: Exchange,
  scopes: Scope[],
  implied = (_swept: EntrySummary[]): Scope[] => [],
): Promise<Scope[]> {
  if (!scopes.length || engine.closed) return []
  const done = sweepAndAnnounce(engine, scopes).then(async (swept) => {
    const further = implied(swept)
    if (further.length) await sweepAndAnnounce(engine, further)
    return [...scopes, ...further]
  })
  waitUntil(done)
  return (await waitAtMost(done, STORAGE_PATIENCE_MS)) ?? scopes
}
