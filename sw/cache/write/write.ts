import { waitAtMost } from '../../../src/base/async/deadline.js'
import type { EntryFilter } from '../../../src/protocol/events.js'
import { answersLaterGet } from '../../controller/invalidation.js'
import { asGet, type IncomingRequest } from '../incoming-request.js'
import { noteOrigin } from '../network/receive.js'
import { type Fetched, send } from '../network/send.js'
import { inBrowser } from '../options.js'
import { STORAGE_WAIT_MS } from '../queue/write-queue.js'
import { identify, type Read } from '../read/lookup.js'
import { respondFromNetwork, respondFromSaved } from '../respond/respond.js'
import { save } from '../save/save.js'
import { invalidateAfter, invalidateInDoubt } from './invalidate-after-write.js'

/** Answers a write. What it may have changed is invalidated before the caller hears of it. */
export async function answerWrite(incoming: IncomingRequest, mayStoreReply: boolean): Promise<Response> {
  // 1. Send it. A request that was never sent and one whose reply was lost fail alike.
  const sent = send(incoming, { signal: incoming.signal, cache: cacheModeOf(incoming) })
  const fetched = await noteOrigin(incoming, sent).catch(async (error: unknown) => {
    await invalidateInDoubt(incoming)
    throw error
  })

  // 2. Invalidate what it has changed.
  const invalidated = await invalidateAfter(incoming, fetched)

  // 3. Save a reply that says it is what a GET would now give, and hand it on.
  const read = mayStoreReply && (await laterGetOf(incoming, fetched, invalidated))
  if (!read) return respondFromNetwork(incoming, fetched.response, { forwarded: 'method', detail: 'write' })
  return respondFromSaved(
    read,
    fetched,
    await save(read, { type: 'response', fetched }, { forwarded: 'method' }),
  )
}

/**
 * A redirect's target must not come from the browser's own cache, whose copy predates the write. On another origin,
 * saying so would cost each write a preflight.
 */
const cacheModeOf = ({ request, crossOrigin }: IncomingRequest): RequestCache =>
  inBrowser() && !crossOrigin && request.cache === 'default' ? 'no-cache' : request.cache

/** The read that the reply to a POST answers, if any. `own` is what that POST has invalidated. */
async function laterGetOf(
  incoming: IncomingRequest,
  fetched: Fetched,
  own: EntryFilter[],
): Promise<Read | undefined> {
  const { method, url, settings, provenance } = incoming
  if (method !== 'POST' || fetched.response.redirected || !answersLaterGet(url, fetched, settings))
    return undefined
  const read = await waitAtMost(identify(asGet(incoming)), STORAGE_WAIT_MS)
  if (typeof read !== 'object') return undefined
  // The reply is newer than its own write, though not than others that ran beside it.
  const { owner, since } = provenance
  const invalidations = (): EntryFilter[] => since.invalidations().filter((filter) => !own.includes(filter))
  return { ...read, provenance: { owner, since: { ...since, invalidations } } }
}
