import { anySignal } from '../../base/async/signals.js'
import { isOffline } from '../../base/platform.js'
import type { Call } from '../call.js'
import { EncodeError, NetworkError, StillfreshError } from '../errors.js'
import { isStream } from '../request/encode-body.js'
import type { Ticket } from './queue.js'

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

/** Builds the request of a new attempt. */
export function openAttempt(call: Call): Attempt {
  const { url, method, headers, body } = call
  const { options } = call.settings
  const controller = new AbortController()
  const signal = options.signal ? anySignal(options.signal, controller.signal) : controller.signal
  const cache =
    typeof options.cache === 'object' ? undefined : options.cache === false ? 'no-store' : options.cache
  const isOneShot = isStream(body)
  // `Request` picks what it knows from the options and ignores the rest.
  const init = { ...options, method, headers, body, signal, cache, duplex: isOneShot ? 'half' : undefined }
  const request = new Request(url.href, init as RequestInit)
  // Firefox has no `body`: https://bugzilla.mozilla.org/show_bug.cgi?id=1387483
  // Optional API: without it, the text "[object ReadableStream]" would be sent. All browsers do so for a generator.
  const isMangled = isOneShot && (!request.body || (globalThis.location && !(body instanceof ReadableStream)))
  if (isMangled) throw new EncodeError('this browser cannot send such a stream', request)
  return { call, request, controller, signal }
}

/** What a failure of the transport, or of a body's stream, means to the caller. An abort stays what it is. */
export function networkError({ request, signal }: Attempt, cause: unknown, problem: string): unknown {
  if (signal.aborted || cause instanceof StillfreshError) return cause
  const offline = isOffline()
  // The cause's own message may repeat the URL and its secrets. Node's code, such as ECONNREFUSED, cannot.
  const code = (cause as { cause?: { code?: string } } | undefined)?.cause?.code
  const detail = offline ? 'offline' : code
  return new NetworkError(detail ? `${problem} (${detail})` : problem, request, { cause, offline })
}
