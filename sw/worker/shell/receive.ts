import { withDeadline } from '../../../src/base/deadline.js'
import type { Trouble } from './choices.js'

/** What came of a request. `whole` is a twin of its response, where the body was held until its end. */
export interface Received {
  trouble?: Trouble
  whole?: Response | undefined
}

/** A larger body is let through as it comes. */
const MAX_HELD_BYTES = 8 * 1024 * 1024

/** Reads a response's twin. Rejects if the body breaks or is silent for `silenceMs`, and stops at `isEnough`. */
export async function readBody(
  response: Response,
  silenceMs: number,
  isEnough?: (bytes: number) => boolean,
): Promise<Blob | undefined> {
  const reader = response.clone().body?.getReader()
  const chunks: BlobPart[] = []
  try {
    for (let bytes = 0; reader; ) {
      const { done, value } = await withDeadline(reader.read(), silenceMs, '')
      if (done) break
      chunks.push(value)
      bytes += value.length
      if (isEnough?.(bytes)) return undefined
    }
    return new Blob(chunks)
  } finally {
    reader?.cancel().catch(() => {})
  }
}

/** Waits for a response, and for its body if `holds` says so. A body that still flows after `timeoutMs` is no trouble. */
export async function receive(
  network: Promise<Response>,
  timeoutMs: number,
  holds: (response: Response) => boolean,
): Promise<Received> {
  const releaseAt = performance.now() + timeoutMs
  const isEnough = (bytes: number): boolean => bytes > MAX_HELD_BYTES || performance.now() > releaseAt
  let response: Response | undefined
  try {
    response = await withDeadline(network, timeoutMs, '')
    if (response.type === 'error') return { trouble: 'unreachable' }
    if (response.status >= 500) return { trouble: 'failed' }
    const body = holds(response) && response.body && (await readBody(response, timeoutMs, isEnough))
    return { whole: body ? new Response(body, { headers: response.headers }) : undefined }
  } catch (error) {
    if ((error as Error).name === 'TimeoutError') return { trouble: 'late' }
    return { trouble: response ? 'failed' : 'unreachable' }
  }
}

/** Frees the connection of a response that nobody will read. */
export function discard(network: Promise<Response>): void {
  network.then(({ body }) => body?.cancel()).catch(() => {})
}
