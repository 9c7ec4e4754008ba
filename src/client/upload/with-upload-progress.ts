import { copyRequest } from '../../base/http/requests.js'
import { callNotes, noteOf } from '../../protocol/call-notes.js'
import type { TransportInit } from '../../protocol/transport.js'
import type { Call } from '../call.js'
import { type Client, clientFrom } from '../create-client.js'
import { EncodeError } from '../errors.js'
import { clientSettings } from '../inspect.js'
import type { Progress } from '../options.js'
import { isStream } from '../request/encode-body.js'
import { encodeMultipart } from '../request/multipart.js'
import { openAttempt } from '../send/attempt.js'
import { withinLimits } from '../send/timeout.js'
import { checkForXhr, sendByXhr } from './send-by-xhr.js'

const SLICE_BYTES = 64 * 1024

/** The request, with a body that reports each slice once the transport has come back for the next. */
function withCountedBody(request: Request, body: Blob, report: (loaded: number) => void): Request {
  let loaded = 0
  const pull = async (stream: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    report(loaded)
    const slice = new Uint8Array(await body.slice(loaded, loaded + SLICE_BYTES).arrayBuffer())
    loaded += slice.length
    if (slice.length) stream.enqueue(slice)
    else stream.close()
  }
  const init = { body: new ReadableStream({ pull }, { highWaterMark: 0 }), duplex: 'half' }
  const counted = new Request(request, init)
  counted.headers.set('content-length', `${body.size}`)
  return counted
}

/** Sends one attempt through the call's transport, and reports its body as it goes out. */
async function upload(
  { settings, isRead }: Call,
  request: Request,
  init: TransportInit | undefined,
  onProgress: (progress: Progress) => void,
): Promise<Response> {
  const transport = settings.options.fetch === fetch ? undefined : settings.options.fetch
  // A cache may answer a read, and then nothing goes out.
  const usesXhr = typeof XMLHttpRequest !== 'undefined' && !(isRead && transport)
  if (usesXhr) checkForXhr(request)

  const body = await request.blob()
  let reported = -1
  const report = (loaded: number): void => {
    if (loaded <= reported || request.signal.aborted) return
    reported = loaded
    onProgress({ loaded, total: body.size })
  }
  report(0)

  // Browsers cannot stream a request over HTTP/1.1.
  // https://developer.chrome.com/docs/capabilities/web-apis/fetch-streaming-requests
  const outgoing = globalThis.location
    ? copyRequest(request, { body })
    : withCountedBody(request, body, report)
  const send = usesXhr ? (final: Request) => sendByXhr(final, body, report) : undefined
  callNotes.set(outgoing, { ...noteOf(request), send })
  const response = await (transport ? transport(outgoing, init) : (send ?? fetch)(outgoing))
  // A server may refuse an upload before it has read it.
  if (response.ok) report(body.size)
  return response
}

/** Reads a body that is a stream, within the call's limits. */
function readWhole(call: Call): Promise<Blob> {
  const attempt = openAttempt({ ...call, body: undefined })
  const whole = new Response(call.body).blob().catch((cause) => {
    throw new EncodeError("the body's stream failed", attempt.request, { cause })
  })
  return withinLimits(attempt, whole)
}

/** The call, with a transport that reports its upload if it asks for that. */
async function reportUpload(call: Call): Promise<Call> {
  const { settings } = call
  const { onUploadProgress } = settings.options
  if (!onUploadProgress || call.body === undefined) return call

  // A stream has no total until it has ended, and only Chromium takes one in a `Request`.
  // Its bytes stay with the call, for the replay after a 401.
  if (call.body instanceof ReadableStream || (isStream(call.body) && !globalThis.location))
    call.body = await readWhole(call)
  const body = call.body instanceof FormData ? await encodeMultipart(call.body) : call.body
  const fetch = (request: Request, init?: TransportInit): Promise<Response> =>
    upload(call, request, init, onUploadProgress)
  return { ...call, body, settings: { ...settings, options: { ...settings.options, fetch } } }
}

/**
 * The same client, whose calls can take `onUploadProgress`. So can those of all that is built on it.
 *
 * In a browser the response is handed over only when it is whole. Through a caching `fetch`, the end of an
 * upload invalidates like that of any write.
 *
 * @example
 * ```ts
 * import { withUploadProgress } from 'stillfresh'
 *
 * await withUploadProgress(api).post('attachments', {
 *   body: { file: new File(['Hello'], 'hello.txt') },
 *   onUploadProgress: ({ loaded, total }) => console.log(`${loaded} of ${total} bytes`),
 * })
 * ```
 */
export function withUploadProgress(client: Client): Client {
  return clientFrom({ ...clientSettings(client), reportUpload })
}
