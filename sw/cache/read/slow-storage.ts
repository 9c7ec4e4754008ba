import { waitAtMost } from '../../../src/base/async/deadline.js'
import { isHtml } from '../../../src/base/http/media-types.js'
import { type IncomingRequest, mustNotFetch } from '../incoming-request.js'
import { sendRead } from '../network/send.js'
import { STORAGE_WAIT_MS } from '../queue/write-queue.js'
import { bypass } from '../respond/bypass.js'
import { lookUp, type Read } from './lookup.js'

/** A read with what is stored for it, or else the response of one that has skipped the cache. */
export type Found = { read: Read } | { bypassed: Response }

/** While one lookup hangs, the next is unlikely to do better. */
const STALLED_WAIT_MS = 100

/** With the network gone as well, a slow storage is the only hope. */
const LAST_WAIT_MS = 5000

/** Looks a read up. Where the storage fails or is slow, or the user is in doubt, it goes to the network instead. */
export async function lookUpOrBypass(incoming: IncomingRequest): Promise<Found> {
  const { engine } = incoming
  const lookup = lookUp(incoming).catch(
    (error: unknown) => `storage: it failed with ${(error as Error | null)?.name?.replace(/\W/g, '')}`,
  )
  let found = await waitAtMost(lookup, engine.stalledLookups ? STALLED_WAIT_MS : STORAGE_WAIT_MS)
  if (!found) {
    engine.stalledLookups++
    const late = waitAtMost(lookup, LAST_WAIT_MS).then((last) => last ?? 'storage: it did not answer')
    late.then(() => engine.stalledLookups--)
    if (!mustNotFetch(incoming)) return raceNetwork(incoming, late)
    found = await late
  }
  return typeof found === 'string' ? { bypassed: await bypassRead(incoming, found) } : { read: found }
}

/** Goes to the network, and comes back to the storage if that has a copy before the origin has given data. */
async function raceNetwork(incoming: IncomingRequest, late: Promise<Read | string>): Promise<Found> {
  const { settings, signal } = incoming
  signal?.throwIfAborted()
  const stop = new AbortController()
  signal?.addEventListener('abort', () => stop.abort(signal.reason))
  const sent = bypassRead({ ...incoming, signal: stop.signal }, 'storage: it did not answer in time')
  const mayBeOutage = (response: Response): boolean => !response.ok || isHtml(response)
  const settled = sent.then(
    (response) => (settings.offline && mayBeOutage(response) ? late : undefined),
    () => late,
  )
  const read = await (settings.offline ? Promise.race([settled, late]) : settled)
  if (typeof read !== 'object' || !(read.copy ?? read.missedBy) || signal?.aborted)
    return { bypassed: await sent }
  stop.abort()
  return { read }
}

/** The browser's own cache stays out of it too: it cannot tell users apart, and has not seen the writes. */
function bypassRead(incoming: IncomingRequest, detail: string): Promise<Response> {
  incoming.engine.misses++
  return bypass(incoming, { forwarded: 'bypass', detail }, sendRead)
}
