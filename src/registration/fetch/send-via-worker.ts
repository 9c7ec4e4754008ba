import { untilAborted, waitAtMost } from '../../base/async/deadline.js'
import { withDefaultMode } from '../../base/http/requests.js'
import { withUrl } from '../../base/http/responses.js'
import { cacheInfo, refusalReason } from '../../protocol/cache-info.js'
import { OTHER_USER } from '../../protocol/calls.js'
import { type RequestMetadata, writeMetadata } from '../../protocol/request-metadata.js'
import { callWorker } from '../call-worker.js'
import type { UserSync } from '../user-sync.js'
import type { EarlyRequests } from './early-requests.js'

/** Sends a request through a worker of ours, which takes the metadata off. */
export type SendViaWorker = (
  worker: ServiceWorker,
  request: Request,
  metadata: RequestMetadata,
) => Promise<Response>

/** How long a request waits for the calls that the worker should get before it. */
const CATCH_UP_MS = 2000

/** The 504 that a `quiet` request's 204 may stand for. */
function withRefusalRestored(response: Response): Response {
  const { status, headers, url } = response
  const restored =
    status === 204 && new Response(null, { status: 504, statusText: 'Gateway Timeout', headers })
  return restored && refusalReason(restored) ? withUrl(restored, url) : response
}

/** Makes a `SendViaWorker`. A request with a `requestId` passes its abort on to the worker. */
export function createSendViaWorker(
  earlyRequests: Pick<EarlyRequests, 'deliver' | 'isPending'>,
  syncUser: UserSync['sync'],
): SendViaWorker {
  /** The abort calls on their way, by URL. A retry that overtook one would wait for its own first attempt. */
  const aborts = new Map<string, Promise<unknown>>()

  function abort(worker: ServiceWorker, url: string, requestId: string): void {
    // Not before the abort has reached `fetch`: Chromium logs an error if the worker fails the request first.
    const calling = Promise.resolve().then(() => callWorker(worker, 'abort', requestId))
    const told: Promise<unknown> = waitAtMost(calling, CATCH_UP_MS).then(
      () => aborts.get(url) === told && aborts.delete(url),
    )
    aborts.set(url, told)
  }

  /** Lets the worker hear first of what bears on a request. If a write is left over, the request validates. */
  async function catchUp(worker: ServiceWorker, request: Request): Promise<Request> {
    const calls = Promise.all([aborts.get(request.url), earlyRequests.deliver(worker)])
    await untilAborted(waitAtMost(calls, CATCH_UP_MS), request.signal)
    return earlyRequests.isPending() ? withDefaultMode(request, 'no-cache') : request
  }

  return async (worker, request, metadata) => {
    // With no metadata the worker can leave a stream to the browser, where it delays no update.
    if (request.headers.get('accept') === 'text/event-stream') return fetch(request)

    const { url, signal } = request
    const { requestId, stamp } = metadata
    writeMetadata(request.headers, { ...metadata, quiet: metadata.onlyIfCached || undefined })
    // A page that sends with `keepalive` may be gone in a moment.
    // Optional API: a browser without it sends no request that outlives its page.
    const isBehind = (aborts.has(url) || earlyRequests.isPending(url)) && !request.keepalive
    const outgoing = isBehind ? await catchUp(worker, request) : request
    // Once the response has begun, the worker learns of an abort from its body.
    const onAbort = (): void => void (requestId && abort(worker, url, requestId))
    signal.addEventListener('abort', onAbort)
    try {
      const response = await fetch(outgoing)
      if (stamp && cacheInfo(response).detail?.startsWith(OTHER_USER)) syncUser(worker).catch(() => {})
      return metadata.onlyIfCached ? withRefusalRestored(response) : response
    } finally {
      signal.removeEventListener('abort', onAbort)
    }
  }
}
