import { withDeadline } from '../../../src/base/async/deadline.js'
import { readClone } from '../../../src/base/http/cloning.js'
import type { Trouble } from './choices.js'

/** What came of a request. `whole` is a twin of its response, where the body was held until its end. */
export interface Received {
  trouble?: Trouble
  whole?: Response | undefined
}

/** A larger body is let through as it comes. */
const MAX_HELD_BYTES = 8 * 1024 * 1024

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
    response = await withDeadline(network, timeoutMs)
    if (response.type === 'error') return { trouble: 'unreachable' }
    if (response.status >= 500) return { trouble: 'failed' }
    const body =
      holds(response) && response.body && (await readClone(response, { silenceMs: timeoutMs, isEnough }))
    return { whole: body ? new Response(new Blob(body), { headers: response.headers }) : undefined }
  } catch (error) {
    if ((error as Error).name === 'TimeoutError') return { trouble: 'late' }
    return { trouble: response ? 'failed' : 'unreachable' }
  }
}
