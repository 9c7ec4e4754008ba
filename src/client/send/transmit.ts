import { copyRequest } from '../../base/http/requests.js'
import { refusalReason } from '../../protocol/cache-info.js'
import { callNotes } from '../../protocol/call-notes.js'
import type { Call } from '../call.js'
import { NetworkError } from '../errors.js'
import { type Attempt, networkError } from './attempt.js'
import { nearestDeadline, withinLimits } from './timeout.js'

/** A write that went out. It has no `response` if none came back. */
export interface SentWrite {
  call: Call
  request: Request
  response: Response | undefined
}

/** Told of the writes of every client, so that what shows their URLs can follow. They must not throw. */
export const writeListeners = /* @__PURE__ */ new Set<(write: SentWrite) => void>()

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
  const tellOfWrite = (response?: Response): void => {
    if (!call.isRead) for (const listener of writeListeners) listener({ call, request, response })
  }
  let response: Response
  try {
    const sent = controls ? transport(request, { stillfresh: controls }) : transport(request)
    response = await withinLimits(attempt, sent, 'response', limits.response)
  } catch (cause) {
    tellOfWrite()
    throw networkError(attempt, cause, 'no response')
  }
  tellOfWrite(response)

  const reason = refusalReason(response)
  if (reason?.startsWith('offline'))
    throw new NetworkError(reason, request, { cause: response, offline: true })
  return response
}
