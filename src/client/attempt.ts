import { refusalReason } from '../protocol/refusal.js'
import { authenticate, type BearerAuth } from './auth.js'
import type { Call } from './call.js'
import { decodeContent, decodeText, type Source } from './decode.js'
import { isStream } from './encode-body.js'
import { EncodeError, NetworkError, StatusError } from './errors.js'
import { networkError } from './network-error.js'
import type { Ticket } from './queue.js'
import { type BodyReader, type Bytes, bodyReader, readAll, toStream, withBody } from './read-body.js'
import { isExpected } from './status.js'
import { DEFAULT_LIMIT_MS, within } from './timeout.js'

/** One try at a call. */
export interface Attempt {
  call: Call
  request: Request
  /** Aborted when the client gives this attempt up. */
  controller: AbortController
  /** Fires then, and when the caller aborts. */
  signal: AbortSignal
  sentAt?: number
  ticket?: Ticket
}

/** A response that a client returned, with what is needed to read it. */
export interface Exchange extends Source {
  call: Call
  body: BodyReader
  /** The whole body, once it has been asked for. */
  bytes?: Bytes | Promise<Bytes>
}

const MAX_ERROR_BODY_BYTES = 2 ** 20

/** It also keeps each request alive as long as its response: Node drops the abort of one that was collected. */
export const exchanges = /* @__PURE__ */ new WeakMap<Response, Exchange>()

/** Builds the request of a new attempt. */
export function openAttempt(call: Call): Attempt {
  const { url, method, headers, body } = call
  const { options } = call.settings
  const controller = new AbortController()
  const signal = options.signal ? AbortSignal.any([options.signal, controller.signal]) : controller.signal
  const cache =
    typeof options.cache === 'object' ? undefined : options.cache === false ? 'no-store' : options.cache
  // `Request` picks what it knows from the options and ignores the rest.
  const request = new Request(url, {
    ...options,
    method,
    headers,
    body,
    signal,
    cache,
    duplex: 'half',
  } as RequestInit)
  // Firefox would send the text "[object ReadableStream]".
  if (body && isStream(body) && !request.body)
    throw new EncodeError('this browser cannot send a stream', request)
  return { call, request, controller, signal }
}

async function runRequestHooks(attempt: Attempt): Promise<void> {
  for (const hook of attempt.call.settings.hooks.flatMap((hooks) => hooks.request ?? [])) {
    const result = await within(attempt, hook(attempt.request))
    if (result instanceof Request) attempt.request = result
  }
}

async function transmit(attempt: Attempt, built: Request): Promise<Response> {
  const { settings, controls, limits } = attempt.call
  attempt.ticket = settings.joinQueue?.()
  if (attempt.ticket) await within(attempt, attempt.ticket.turn, 'queue', limits.queue)
  attempt.signal.throwIfAborted()

  // A replacement that was built from scratch would not hear of a timeout or an abort.
  if (attempt.request !== built) attempt.request = new Request(attempt.request, { signal: attempt.signal })
  const { request } = attempt
  const transport = settings.options.fetch ?? fetch
  const send = async (): Promise<Response> => {
    try {
      return await (controls ? transport(request, { stillfresh: controls }) : transport(request))
    } catch (cause) {
      throw networkError(request, cause, 'no response')
    }
  }
  attempt.sentAt = performance.now()
  const response = await within(attempt, send(), 'response', limits.response)

  const reason = response.status === 504 ? refusalReason(response) : undefined
  if (reason?.startsWith('offline'))
    throw new NetworkError(reason, request, { cause: response, offline: true })
  return response
}

async function runResponseHooks(attempt: Attempt, received: Response): Promise<Response> {
  let response = received
  for (const hook of attempt.call.settings.hooks.flatMap((hooks) => hooks.response ?? [])) {
    const pending = hook(response, attempt.request)
    // The hook may be waiting for a call of its own, which would never get a turn.
    if (pending instanceof Promise) attempt.ticket?.leave()
    const result = await within(attempt, pending)
    if (result instanceof Response) response = result
  }
  return response
}

async function statusError(exchange: Exchange): Promise<StatusError> {
  const { request, response, settings, call } = exchange
  let bytes: Bytes = new Uint8Array()
  let body: unknown
  try {
    bytes = await readAll(exchange.body, call.limits.idle ?? DEFAULT_LIMIT_MS, MAX_ERROR_BODY_BYTES)
    try {
      body = decodeContent(exchange, bytes)
    } catch {
      body = decodeText(exchange, bytes)
    }
  } catch {
    // The status is the news. A body that cannot be read must not hide it.
  }
  return new StatusError(request, withBody(response, bytes), body, settings.hint)
}

async function accept(attempt: Attempt, received: Response): Promise<Response> {
  const { call, request } = attempt
  const { settings, limits } = call
  const exchange: Exchange = {
    call,
    request,
    response: received,
    settings,
    body: bodyReader(attempt, received),
  }
  if (!isExpected(received, settings.options)) throw await statusError(exchange)

  let response = received
  if (call.wantsBody()) exchange.bytes = await readAll(exchange.body, limits.wholeBody)
  else if (limits.attempt || limits.idle || limits.total || settings.options.onProgress) {
    response = withBody(received, toStream(exchange.body, limits.idle))
  }
  exchanges.set(response, exchange)
  return response
}

/** Makes one attempt, and replays it once if a 401 leads to new credentials. */
export async function runAttempt(call: Call, mayReplay = true): Promise<Response> {
  const attempt = openAttempt(call)
  const built = attempt.request
  const { auth } = call.settings.options
  try {
    if (auth) attempt.request = await within(attempt, authenticate(built, auth))
    await runRequestHooks(attempt)
    const response = await runResponseHooks(attempt, await transmit(attempt, built))
    if (response.status === 401 && mayReplay && (await renewCredentials(attempt, built))) {
      bodyReader(attempt, response).cancel()
      return await runAttempt(call, false)
    }
    return await accept(attempt, response)
  } catch (error) {
    // This also tells a cache not to let the next attempt share this one's request.
    if (!(error instanceof StatusError)) attempt.controller.abort(error)
    throw error
  } finally {
    attempt.ticket?.leave()
  }
}

async function renewCredentials(attempt: Attempt, signed: Request): Promise<boolean> {
  const { settings, body } = attempt.call
  // The refresh may need this turn, and is no part of this attempt's time.
  attempt.ticket?.leave()
  attempt.sentAt = undefined
  const renewed = await within(attempt, (settings.options.auth as BearerAuth | undefined)?.renew?.(signed))
  return !!renewed && !isStream(body)
}
