import { tryFor } from '../../../src/base/async/deadline.js'
import { isSafeMethod } from '../../../src/base/http/requests.js'
import type { Route } from '../engine.js'
import { describeRequest } from '../incoming-request.js'
import type { Read } from '../read/lookup.js'
import { isOwnerCurrent } from '../users/provenance.js'
import { judgeReceived, receive } from './receive.js'

/** An origin that is slower than this ends its outage by the late answer to a read. */
const PROBE_LIMIT_MS = 5000

/** A POST that a route takes for a read may yet be a write, unless it has been answered as a read before. */
const isSafeToRepeat = ({ method, settings, copy }: Read): boolean =>
  isSafeMethod(method) || settings.bodyKey === 'graphql' || !!copy

/** Asks an origin that was down whether it is back. The answer goes to no caller and changes no entry. */
export async function probe(route: Route, url: string): Promise<void> {
  const { engine } = route
  const { outages } = engine
  // The read that failed is the fairest test. It is gone when the worker has been stopped, or its user has left.
  const failed = outages.failedRead(url) as Read | undefined
  const read =
    failed && isSafeToRepeat(failed) && (await isOwnerCurrent(failed))
      ? failed
      : describeRequest(route, new Request(url))
  // The page has yet to hear that it is over.
  if (outages.isUp(url)) return
  // A worker that has only just started takes the page's word for the outage.
  outages.note(read, 'down', true)

  const hold = { onProgress() {}, onCancel() {}, releaseAt: Infinity }
  const received = await tryFor(PROBE_LIMIT_MS, (signal) =>
    receive({ ...read, retained: [] }, { signal, hold }),
  )
  if (!received || judgeReceived(read, received).origin !== 'up') return
  outages.note(read, 'up', true)
  engine.background.resume(url)
}
