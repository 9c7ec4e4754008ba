import { foreignRange } from '../../controller/range.js'
import { saveUnread } from '../save/save.js'
import { isOwnerCurrent } from '../users/provenance.js'
import { askOrigin, NO_LIMITS, noteFailure, type OriginRequest } from './ask-origin.js'
import type { Read } from './lookup.js'

/** RFC 5861 §3: reads a URL again after its caller has been given the stale copy. */
export function refreshInBackground(found: Read): void {
  const { sharedRequests, background, outages } = found.engine
  if (sharedRequests.has(found.keyFor())) return
  const refreshed = background.run(async (signal) => {
    const read = forCacheAlone(found, signal)
    const request = askOrigin(read, read.arrivedAt)
    if (!(await request.isOverdue)) return saveAnswer(read, request)
    outages.noteTimeout(read, read.keyFor(), read.arrivedAt)
    finishInBackground(read, request)
  })
  found.waitUntil(refreshed)
}

/** Lets an overdue request go on, so that a late answer still replaces the copy. */
export function finishInBackground(found: Read, request: OriginRequest): void {
  function finish(signal: AbortSignal): Promise<void> {
    request.endWith(signal)
    return saveAnswer({ ...found, signal, background: true }, request)
  }
  async function repeat(signal: AbortSignal): Promise<void> {
    // It would go out with the last user's token, or with the next one's cookies.
    if (!(await isOwnerCurrent(found))) return
    const read = forCacheAlone(found, signal)
    await saveAnswer(read, askOrigin(read, read.arrivedAt, NO_LIMITS))
  }
  found.waitUntil(
    found.engine.background.runOverdue(found.url, `${found.keyFor()} ${found.sentHeaders}`, finish, repeat),
  )
}

/** The same read without the caller's range, conditions and time limit, which are about its own answer. */
function forCacheAlone(found: Read, signal: AbortSignal): Read {
  const isCallers = (name: string): boolean =>
    name.startsWith('if-') || (name === 'range' && !foreignRange(found.headers))
  const headers = Object.fromEntries(Object.entries(found.headers).filter(([name]) => !isCallers(name)))
  return { ...found, headers, signal, background: true, arrivedAt: performance.now(), deadlineMs: Infinity }
}

async function saveAnswer(read: Read, request: OriginRequest): Promise<void> {
  const received = await request.received
  const failure = noteFailure(read, received)
  if (failure || 'error' in received) return request.discard(received)
  if (!(await saveUnread(read, received, 'in the background', request.shared))) request.discard(received)
}
