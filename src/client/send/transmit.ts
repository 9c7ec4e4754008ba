import { copyRequest } from '../../base/http/requests.js'
import { refusalReason } from '../../protocol/cache-info.js'
import { callNotes } from '../../protocol/call-notes.js'
import type { Call } from '../call.js'
import { NetworkError } from '../errors.js'
import { type Attempt, networkError } from './attempt.js'
import { nearestDeadline, withinLimits } from './timeout.js'

/** A request that went out. It has no `response` if none came back. */
export interface SentCall {
  call: Call
  request: Request
  response: Response | undefined
}

/** Told of the requests of every client: lists follow the writes, and outboxes note the reads. They must not throw. */
export const callListeners = /* @__PURE__ */ new Set<(sent: SentCall) => void>()

/** Sends the request and waits for the headers. `built` is the request before auth and hooks. */
export async function transmit(attempt: Attempt, built: Request): Promise<Response> {
  const { call } = attempt
  const { settings, controls, limits, signedAt } = call
  attempt.signal.throwIfAborted()

  if (attempt.request !== built) {
    // A replacement that was built from scratch would not hear of a timeout or an abort, and has lost the referrer.
    const withReferrer = attempt.request.referrerPolicy ? attempt.request : built
    attempt.request = copyRequest(attempt.request, { signal: attempt.signal }, withReferrer)
  }
  const { request } = attempt
  const transport = settings.options.fetch ?? fetch
  attempt.sentAt = performance.now()
  const deadlineMs = nearestDeadline(attempt, 'response', limits.response)?.[0] ?? Infinity
  callNotes.set(request, { signedAt, deadlineMs })
  const tellListeners = (response?: Response): void => {
    for (const listener of callListeners) listener({ call, request, response })
  }
  let response: Response
  try {
    const sent = controls ? transport(request, { stillfresh: controls }) : transport(request)
    response = await withinLimits(attempt, sent, 'response', limits.response)
  } catch (cause) {
    tellListeners()
    throw networkError(attempt, cause, 'no response')
  }
  tellListeners(response)

  const reason = refusalReason(response)
  if (reason?.startsWith('offline'))
    throw new NetworkError(reason, request, { cause: response, offline: true })
  return response
}
