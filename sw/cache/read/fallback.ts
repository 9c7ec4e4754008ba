import type { Failure } from '../../../src/protocol/cache-info.js'
import { decideFallback } from '../../controller/decide.js'
import type { Entry } from '../../storage/contract.js'
import { afterInvalidation } from '../filters.js'
import type { CacheReport } from '../respond/report.js'
import { respondFromEntry } from '../respond/respond.js'
import { isRemovedSince } from '../save/commit.js'
import { isOwnerCurrent } from '../users/provenance.js'
import type { Read } from './lookup.js'

/** A copy that may stand in for a failure. */
interface Allowed {
  action: 'serve'
  entry: Entry
  stale: boolean
  failure: Failure
}

/** Whether the copy that a read found could stand in for a failure, if nothing changes until then. */
export function mayFallBack(read: Read, failure: Failure): boolean {
  const { copy, settings } = read
  return !!copy && decideFallback(read, copy, failure, settings, settings.now()).action === 'serve'
}

/** Whether the copy may stand in now. `undefined` where there is none, and nothing to say about that. */
export async function findFallback(
  read: Read,
  failure: Failure,
): Promise<Allowed | { action: 'refuse'; detail: string } | undefined> {
  const { provenance, settings, copy, missedBy } = read
  if (missedBy)
    return { action: 'refuse', detail: `${failure}: the stored copy was read with another ${missedBy}` }
  // Time has passed since the lookup: there may have been a write, a sign-out, or a 403 to another read.
  const entry =
    copy && (await isOwnerCurrent(read)) && afterInvalidation(copy, provenance.since.invalidations())
  if (!entry || isRemovedSince(read, entry.id)) return undefined
  const fallback = decideFallback(read, entry, failure, settings, settings.now())
  return fallback.action === 'serve' ? { ...fallback, entry, failure } : fallback
}

/** Answers with a copy in the origin's place. */
export function serveFallback(read: Read, { entry, stale, failure }: Allowed, report: CacheReport): Response {
  return respondFromEntry(read, entry, { ...report, stale, detail: failure })
}

/** The copy for a read that has waited long enough, if it may still be served. */
export async function serveAfterTimeout(
  read: Read,
  report: CacheReport,
  askedAt: number,
): Promise<Response | undefined> {
  const fallback = await findFallback(read, 'network-timeout')
  if (read.signal?.aborted || fallback?.action !== 'serve') return undefined
  read.engine.outages.noteTimeout(read, read.keyFor(), askedAt)
  return serveFallback(read, fallback, report)
}
