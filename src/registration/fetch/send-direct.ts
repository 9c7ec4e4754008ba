import { readyToClone } from '../../base/http/cloning.js'
import { withDefaultMode } from '../../base/http/requests.js'
import { buildResponse, isGatewayError, withUrl } from '../../base/http/responses.js'
import { refusal } from '../../protocol/cache-info.js'
import type { CallNote } from '../../protocol/call-notes.js'
import {
  isMetadata,
  type RequestMetadata,
  readMetadata,
  writeMetadata,
} from '../../protocol/request-metadata.js'
import type { Lifecycle } from '../lifecycle/lifecycle.js'
import type { Online } from '../online.js'
import type { EarlyRequests } from './early-requests.js'

/** Sends a request with no metadata: while no worker of ours is in control, or past it by an upload's own `send`. */
export type SendDirect = (
  request: Request,
  metadata: RequestMetadata,
  send?: CallNote['send'],
) => Promise<Response>

/** An origin must not be able to pass for the cache. */
function withoutForgery(response: Response): Response {
  const forged = [...response.headers.keys()].filter(isMetadata)
  if (response.headers.get('cache-status')?.includes('stillfresh')) forged.push('cache-status')
  if (!forged.length || response.redirected || response.status > 599) return response
  const headers = new Headers(response.headers)
  for (const name of forged) headers.delete(name)
  const { status, statusText, body, url } = response
  return withUrl(buildResponse(body, { status, statusText, headers }), url)
}

/** Makes a `SendDirect`. While a worker is expected, it records each request for that worker. */
export function createSendDirect(
  lifecycle: Pick<Lifecycle, 'controller' | 'expected' | 'retired' | 'mayExist'>,
  record: EarlyRequests['record'],
  noteDirect: Online['noteDirect'],
): SendDirect {
  return async (request, metadata, send) => {
    const labelled = new Headers(request.headers)
    writeMetadata(labelled, metadata)
    if (readMetadata(labelled).metadata.onlyIfCached)
      return refusal('only-if-cached: no worker controls this page')
    for (const name of [...request.headers.keys()].filter(isMetadata)) request.headers.delete(name)

    const remember =
      lifecycle.expected || (send && lifecycle.controller()) ? record(request, labelled) : undefined
    // What is handed over must not be the browser's copy, which is of unknown age. And should a worker of ours
    // be in between after all, it must stay out of a request that cannot name its user.
    const avoidsCaches = lifecycle.expected || lifecycle.retired || (metadata.stamp && lifecycle.mayExist())
    try {
      const received = withoutForgery(
        await (send ?? fetch)(avoidsCaches ? withDefaultMode(request, 'no-store') : request),
      )
      const response = remember ? readyToClone(received) : received
      noteDirect(!isGatewayError(response.status))
      const handedOver = remember?.(response)
      // The worker must know that an upload has ended before the caller reads again.
      if (send) await handedOver
      return response
    } catch (error) {
      if (!request.signal.aborted) noteDirect(false)
      // A write may have happened all the same. To the worker, a gateway's 504 says just that.
      if (request.method !== 'GET' && request.method !== 'HEAD')
        remember?.(new Response(null, { status: 504 }))
      throw error
    }
  }
}
