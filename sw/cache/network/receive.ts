import { isBounded } from '../../../src/base/http/cloning.js'
import { isStreamed } from '../../../src/base/http/media-types.js'
import { isSafeMethod } from '../../../src/base/http/requests.js'
import { withBody } from '../../../src/base/http/responses.js'
import { isSuccess } from '../../controller/freshness.js'
import { isData, type Judgement, judge, type Outcome } from '../../controller/outage.js'
import type { Entry } from '../../storage/contract.js'
import type { IncomingRequest } from '../incoming-request.js'
import { inBrowser } from '../options.js'
import { recordBody } from '../save/record-body.js'
import { isReachable } from './reachable.js'
import {
  type Fetched,
  firstAnswerTo,
  type ReadOptions,
  RedirectRefused,
  sendRead,
  stopsAtRedirect,
} from './send.js'

/** What came back from the origin. */
export type Received =
  /** `isWhole` is set for a body that is watched and not held. */
  | { type: 'response' | 'broken-body'; fetched: Fetched; isWhole?: Promise<boolean> }
  | { type: 'network-error' | 'blocked-redirect' | 'rejected'; error: unknown }

/** A request, with what is stored for it if it is a read. */
type Asking = IncomingRequest & { entry?: Entry | undefined; copy?: Entry | undefined }

/** How to send a read and take its response. */
export interface ReceiveOptions extends ReadOptions {
  /** Set to hold a body back until it is whole, so that a copy can still stand in for it. */
  hold?: Hold | undefined
}

interface Hold {
  /** Called when the headers have come, and after each chunk. */
  onProgress(): void
  /** Called when the body's reader has gone. */
  onCancel(reason: unknown): void
  /** The `performance.now` from which a body that still flows is let through, before its caller gives up. */
  releaseAt: number
  /** Hand the response on at once, and only learn how its body ends. */
  watchOnly?: boolean
}

/** A larger body streams, and fails its read if it breaks. */
const MAX_HELD_BYTES = 8 * 1024 * 1024

/** What the controller's table says of what came back. */
export function judgeReceived({ engine, settings, url, entry, copy }: Asking, received: Received): Judgement {
  const doubtsHtml = engine.outages.isDown(url) || (!!entry && isData(entry))
  const outcome: Outcome =
    received.type === 'response' ? { ...received.fetched, type: 'response' } : { type: received.type }
  return judge(outcome, { copy, doubtsHtml }, settings)
}

/** What the failure of a `fetch` is, as far as the request and the error tell. */
function failureType(
  { request }: IncomingRequest,
  error: unknown,
): Extract<Received, { error: unknown }>['type'] {
  if (error instanceof RedirectRefused) return 'blocked-redirect'
  return request.integrity ? 'rejected' : 'network-error'
}

/** Takes a request that no copy can stand in for as news of its origin. */
export async function noteOrigin(incoming: IncomingRequest, sent: Promise<Fetched>): Promise<Fetched> {
  const { outages } = incoming.engine
  try {
    const fetched = await sent
    outages.note(incoming, judgeReceived(incoming, { type: 'response', fetched }).origin)
    return fetched
  } catch (error) {
    const type = failureType(incoming, error)
    if (!incoming.signal?.aborted) outages.note(incoming, judgeReceived(incoming, { type, error }).origin)
    throw error
  }
}

/** Sends a read, and says what came of it. Never rejects. */
export async function receive(read: Asking, { hold, ...options }: ReceiveOptions): Promise<Received> {
  let wasRedirected = false
  const onRedirect = (): void => {
    wasRedirected = true
  }
  try {
    const fetched = await sendRead(read, { ...options, onRedirect })
    if (!hold || !mayHold(read, fetched)) return { type: 'response', fetched }
    const isWhole = holdBack(read, fetched, hold)
    if (hold.watchOnly) return { type: 'response', fetched, isWhole }
    return { type: (await isWhole) ? 'response' : 'broken-body', fetched }
  } catch (error) {
    const type = failureType(read, error)
    if (type !== 'network-error' || options.signal?.aborted) return { type, error }
    // The worker's CSP may be to blame. With no copy at stake, the browser gets to try for itself.
    if (read.request.destination && !read.copy) return { type: 'rejected', error }
    return {
      type: (await isBlockedRedirect(read, wasRedirected, options)) ? 'blocked-redirect' : type,
      error,
    }
  }
}

function mayHold(read: Asking, fetched: Fetched): boolean {
  const { status, headers, response } = fetched
  const mayEndSoon =
    !isStreamed(fetched) &&
    !(Number(headers['content-length']) > MAX_HELD_BYTES) &&
    (!response.redirected || isBounded(response))
  const replacesCopy = /^replace(-for-outages)?$/.test(
    judgeReceived(read, { type: 'response', fetched }).effect,
  )
  return !!response.body && isSuccess(status) && mayEndSoon && replacesCopy
}

/** Waits for the end of a body, which its response keeps meanwhile. `false` if it is cut off. */
function holdBack({ retained }: IncomingRequest, fetched: Fetched, hold: Hold): Promise<boolean> {
  const { response } = fetched
  // Only the original can say that it was redirected, so that one is handed on untouched.
  const source = response.redirected ? response.clone() : response
  retained.push(source)
  hold.onProgress()
  return new Promise((resolve) => {
    let isHeld = true
    function release(isWhole: boolean): void {
      isHeld = false
      resolve(isWhole)
    }
    const body = recordBody(source.body as ReadableStream, {
      maxBytes: MAX_HELD_BYTES,
      signal: undefined,
      onChunk() {
        if (!hold.watchOnly && performance.now() > hold.releaseAt) release(true)
        if (isHeld) hold.onProgress()
      },
      async onEnd(recording) {
        release(recording !== 'cut-off')
        if (response.redirected) body.cancel().catch(() => {})
      },
      onCancel: (reason) => response.redirected || hold.onCancel(reason),
    })
    if (!response.redirected) fetched.response = withBody(response, body)
  })
}

/** Whether a failure came from a redirect that CORS refused. `fetch` fails alike for that and for an outage. */
async function isBlockedRedirect(
  read: Asking,
  wasRedirected: boolean,
  options: ReadOptions,
): Promise<boolean> {
  const { engine, settings, copy, request, method, url } = read
  const { signal } = options
  if (!inBrowser() || request.redirect !== 'follow') return false
  if (!wasRedirected) {
    // A second try is worth it where a copy would hide the wall, or the app would take it for a new outage.
    const isWorthIt =
      (settings.offline && copy) || (isSafeMethod(method) && (copy || !engine.outages.isDown(url)))
    if (!isWorthIt || stopsAtRedirect(read, options)) return false
    if ((await firstAnswerTo(read, { signal, cache: 'no-store' })) !== 'opaqueredirect') return false
  }
  // The redirect may be the usual one, with an outage at its end.
  return !copy?.finalUrl || isReachable(read, copy.finalUrl, signal)
}
