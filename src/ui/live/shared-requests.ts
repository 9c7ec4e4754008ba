import { onAbortOf } from '../../base/async/signals.js'
import { fingerprint } from '../../base/data.js'
import { copyRequest } from '../../base/http/requests.js'
import type { Transport } from '../../pagination/source.js'
import { withNoteOf } from '../../protocol/call-notes.js'
import { type CacheEvent, onCacheEvent } from '../../protocol/events.js'
import type { TransportInit } from '../../protocol/transport.js'

/** A request that is on its way, and the callers' requests that it stands for. */
interface SharedRequest {
  transport: Transport
  key: string
  sent: Request
  controller: AbortController
  response: Promise<Response>
  callers: Set<Request>
  unanswered: number
}

/** The requests that others may still join. */
const joinable = /* @__PURE__ */ new Set<SharedRequest>()

/** Later reads do not join those that are on their way, whose answers may be from before a change. */
export const stopJoining = (): void => joinable.clear()

function hear({ type }: CacheEvent): void {
  if (type !== 'outages') stopJoining()
}

/** A transport that sends equal page reads once, and gives each caller a response of its own. */
export function shareRequests(transport: Transport): Transport {
  // Adding the same listener again does nothing.
  onCacheEvent(hear)
  return async (request, init) => {
    const { method, url, headers, cache, credentials, mode, redirect, integrity } = request
    const body = method === 'GET' ? undefined : new Uint8Array(await request.clone().arrayBuffer())
    request.signal.throwIfAborted()
    const key = fingerprint([method, url, headers, cache, credentials, mode, redirect, integrity, body, init])
    const found = [...joinable].find((shared) => shared.key === key && shared.transport === transport)
    return join(found ?? send(transport, key, request, init), request)
  }
}

function send(
  transport: Transport,
  key: string,
  request: Request,
  init: TransportInit | undefined,
): SharedRequest {
  const controller = new AbortController()
  const sent = withNoteOf(request, copyRequest(request, { signal: controller.signal }))
  const answer = init ? transport(sent, init) : transport(sent)
  const response = Promise.resolve(answer).finally(() => joinable.delete(shared))
  const shared: SharedRequest = {
    transport,
    key,
    sent,
    controller,
    response,
    callers: new Set(),
    unanswered: 0,
  }
  joinable.add(shared)
  return shared
}

async function join(shared: SharedRequest, request: Request): Promise<Response> {
  shared.callers.add(request)
  onAbortOf(request, () => {
    // A caller that has timed out must not come back to the same request.
    joinable.delete(shared)
    shared.callers.delete(request)
    if (!shared.callers.size) shared.controller.abort(request.signal.reason)
  })
  shared.unanswered++
  const response = await shared.response
  shared.unanswered--
  request.signal.throwIfAborted()
  return shared.unanswered ? response.clone() : response
}
