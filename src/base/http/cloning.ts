// Once a response from the network has been cloned, Chromium takes its body as fast as it comes, even if the clone is
// cancelled and the reader has stopped. A body that a script has made keeps its reader's pace.

import { LONGEST_TIMER_MS, withDeadline } from '../async/deadline.js'
import type { Bytes } from './bytes.js'
import { mediaType } from './media-types.js'
import { withBody } from './responses.js'

const MAX_CLONED_BYTES = 32 * 1024 * 1024

const isSmall = ({ headers }: Response): boolean =>
  Number(headers.get('content-length') ?? Infinity) <= MAX_CLONED_BYTES

/** Whether a redirected response is worth cloning: it is small, or a document that states no length but has an end. */
export function isBounded(response: Response): boolean {
  const { headers, body } = response
  const isDocument = /[/+](json|xml|html)$/.test(mediaType(response))
  return !body || isSmall(response) || (isDocument && !headers.has('content-length'))
}

/** The response to use from now on, which can be cloned unless it is redirected and has no bound. */
export function readyToClone(response: Response): Response {
  const { redirected, status, body } = response
  if (!body || redirected || status > 599 || isSmall(response)) return response
  return withBody(response, body.pipeThrough(new TransformStream()))
}

/** When to stop reading a clone. */
export interface CloneLimits {
  /** Asked after each chunk, with the bytes so far. */
  isEnough?(bytes: number): boolean
  /** Between two chunks. */
  silenceMs?: number
  totalMs?: number
}

/** Reads the body of a response's clone. It gives `undefined` at `isEnough`, and rejects if the body breaks or is late. */
export async function readClone(response: Response, limits: CloneLimits): Promise<Bytes[] | undefined> {
  const { isEnough, silenceMs = LONGEST_TIMER_MS, totalMs = Infinity } = limits
  const endsAt = performance.now() + totalMs
  const reader = response.clone().body?.getReader()
  const chunks: Bytes[] = []
  try {
    for (let bytes = 0; reader; ) {
      const { done, value } = await withDeadline(
        reader.read(),
        Math.min(silenceMs, endsAt - performance.now()),
      )
      if (done) break
      // The original's reader may get the same chunk, and change or transfer it.
      chunks.push(new Uint8Array(value))
      bytes += value.length
      if (isEnough?.(bytes)) return undefined
    }
    return chunks
  } finally {
    // Cancelling one branch of a clone settles only when the other has ended, so it is not waited for.
    reader?.cancel().catch(() => {})
  }
}
