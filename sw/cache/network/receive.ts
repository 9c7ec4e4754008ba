import { isStreamType } from '../../../src/base/responses.js'
import { isSuccess } from '../../controller/freshness.js'
import { isData, type Judgement, judge, type Outcome } from '../../controller/outage.js'
import type { Entry } from '../../storage/contract.js'
import type { IncomingRequest } from '../incoming-request.js'
import { inBrowser } from '../options.js'
import { type Fetched, type ReadOptions, send, sendRead, stopsAtRedirect } from './send.js'

/** What came back from the origin. */
export type Received =
  /** `isWhole` is set for a body that is watched and not held. */
  | { type: 'response' | 'broken-body'; fetched: Fetched; isWhole?: Promise<boolean> }
  | { type: 'network-error' | 'blocked-redirect'; error: unknown }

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

/** Takes a request that no copy can stand in for as news of its origin. */
export async function noteOrigin(incoming: IncomingRequest, sent: Promise<Fetched>): Promise<Fetched> {
  const { outages } = incoming.engine
  try {
    const fetched = await sent
    outages.note(incoming, judgeReceived(incoming, { type: 'response', fetched }).origin)
    return fetched
  } catch (error) {
    if (!incoming.signal?.aborted) outages.note(incoming, 'down')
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
    const isBlocked =
      !options.signal?.aborted && (await isBlockedRedirect(read, wasRedirected, options.signal))
    return { type: isBlocked ? 'blocked-redirect' : 'network-error', error }
  }
}

function mayHold(read: Asking, fetched: Fetched): boolean {
  const { status, headers, response } = fetched
  const isBounded =
    !isStreamType(headers['content-type']) && !(Number(headers['content-length']) > MAX_HELD_BYTES)
  const replacesCopy = /^replace(-for-outages)?$/.test(
    judgeReceived(read, { type: 'response', fetched }).effect,
  )
  return !!response.body && isSuccess(status) && isBounded && replacesCopy
}

/** Waits for the end of a body, which its response keeps meanwhile. `false` if it is cut off. */
async function holdBack({ retained }: IncomingRequest, { response }: Fetched, hold: Hold): Promise<boolean> {
  const twin = response.clone()
  retained.push(twin)
  const reader = (twin.body as ReadableStream<Uint8Array>).getReader()
  try {
    for (let size = 0; size <= MAX_HELD_BYTES; ) {
      hold.onProgress()
      const { done, value } = await reader.read()
      if (done) return true
      if (!hold.watchOnly && performance.now() > hold.releaseAt) break
      size += value.length
    }
    // Cancelling one branch of a clone settles only when the other has ended, so it is not waited for.
    reader.cancel().catch(() => {})
    return true
  } catch {
    return false
  }
}

/** Whether a failure came from a redirect that CORS refused. `fetch` fails alike for that and for an outage. */
async function isBlockedRedirect(
  read: Asking,
  wasRedirected: boolean,
  signal?: AbortSignal,
): Promise<boolean> {
  const { settings, copy, request } = read
  if (!inBrowser() || request.redirect !== 'follow') return false
  if (!wasRedirected) {
    if (!settings.offline || !copy || stopsAtRedirect(read)) return false
    const stopped = await send(read, { signal, redirect: 'manual', cache: 'no-store' }).catch(() => undefined)
    stopped?.response.body?.cancel().catch(() => {})
    if (stopped?.response.type !== 'opaqueredirect') return false
  }
  // The redirect may be the usual one, with an outage at its end.
  return !copy?.finalUrl || isReachable(read, copy.finalUrl, signal)
}

/** With none of the request's headers, since the URL may be another origin's. */
async function isReachable(
  { settings: { fetch } }: IncomingRequest,
  url: string,
  signal?: AbortSignal,
): Promise<boolean> {
  const init: RequestInit = {
    method: 'HEAD',
    mode: 'no-cors',
    credentials: 'omit',
    cache: 'no-store',
    signal,
  }
  try {
    return (await fetch(new Request(url, init))).type !== 'error'
  } catch {
    return false
  }
}
