import { authenticate, type BearerAuth } from '../auth/auth.js'
import type { Call } from '../call.js'
import { StatusError } from '../errors.js'
import { isStream } from '../request/encode-body.js'
import { encodeMultipart } from '../request/multipart.js'
import { prepareResponse } from '../response/details.js'
import { bodyReader } from '../response/read-body.js'
import { isExpected, statusError } from '../response/status.js'
import { type Attempt, openAttempt } from './attempt.js'
import { runRequestHooks, runResponseHooks } from './hooks.js'
import { isRepeatable, isTransient, retryDelay, waitToRetry } from './retry.js'
import { withinLimits } from './timeout.js'
import { transmit } from './transmit.js'

/** Takes a call from its first attempt to its response or its last error. */
export async function sendCall(prepared: Call): Promise<Response> {
  // A function, because a balancer makes each attempt with the call moved to the host that it picks.
  async function sendOnce(call: Call, mayReplay = true): Promise<Response> {
    const { settings, limits } = call
    const { options } = settings
    const attempt = openAttempt(settings.reportUpload ? await settings.reportUpload(call) : call)
    const built = attempt.request
    try {
      if (options.auth) attempt.request = await withinLimits(attempt, authenticate(built, options.auth))
      await runRequestHooks(attempt)

      attempt.ticket = settings.joinQueue?.()
      if (attempt.ticket) await withinLimits(attempt, attempt.ticket.turn, 'queue', limits.queue)

      const response = await runResponseHooks(attempt, await transmit(attempt, built))
      const body = bodyReader(attempt, response)

      if (response.status === 401 && mayReplay && (await renewCredentials(attempt, built))) {
        body.cancel()
        return await sendOnce(call, false)
      }

      const details = { call, request: attempt.request, response, settings, body }
      if (!isExpected(response, options)) throw await statusError(details)
      return await prepareResponse(details)
    } catch (error) {
      // This also tells a cache not to let the next attempt share this one's request.
      if (!(error instanceof StatusError)) attempt.controller.abort(error)
      throw error
    } finally {
      attempt.ticket?.leave()
    }
  }

  const { route, options } = prepared.settings
  const retry = options.retry === false ? { attempts: 1 } : (options.retry ?? {})
  const { attempts = 3, onRetry } = retry
  // A form gets a new boundary each time that it is sent, and a repeat should be the same bytes.
  if (prepared.body instanceof FormData && attempts > 1 && isRepeatable(prepared, retry, prepared.headers))
    prepared.body = await encodeMultipart(prepared.body)

  for (let attempt = 1; ; attempt++) {
    try {
      options.signal?.throwIfAborted()
      return await (route ? route(prepared, sendOnce, attempt >= attempts) : sendOnce(prepared))
    } catch (error) {
      options.signal?.throwIfAborted()
      if (attempt >= attempts || !isTransient(error, prepared, retry)) throw error
      if (!isRepeatable(prepared, retry, error.request?.headers)) throw error
      const delayMs = retryDelay(attempt, error, retry)
      if (delayMs === undefined) throw error
      await waitToRetry(prepared, delayMs, () => onRetry?.({ error, attempt, delayMs }))
    }
  }
}

/** After a 401: asks for new credentials where `auth` can get them, and says whether to send the call again. */
async function renewCredentials(attempt: Attempt, signed: Request): Promise<boolean> {
  const { settings, body } = attempt.call
  const { renew } = Object(settings.options.auth) as Partial<BearerAuth>
  if (!renew) return false
  // The refresh may need this turn, and is no part of this attempt's time.
  attempt.ticket?.leave()
  return (await withinLimits({ ...attempt, sentAt: undefined }, renew(signed))) && !isStream(body)
}
