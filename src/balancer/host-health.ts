import { isOffline } from '../base/platform.js'
import { NetworkError, StatusError, TimeoutError } from '../client/errors.js'
import { cacheInfo, failureOf, refusalReason } from '../protocol/cache-info.js'
import { countFailure, type PoolHost } from './host-pool.js'

/** Whether an attempt failed for want of an answer from its host. */
export const isUnreachable = (error: unknown): boolean =>
  error instanceof NetworkError || (error instanceof TimeoutError && error.phase !== 'queue')

/** How the host failed, when the cache has covered for it with a stale copy. */
export function hiddenFault(response: Response): 'errors' | 'failures' | undefined {
  const info = cacheInfo(response)
  const failure = info.stale ? failureOf(info) : undefined
  return failure && (failure === 'origin-error' ? 'failures' : 'errors')
}

function recordOutcome(host: PoolHost, response: Response, recoveryMs: number): void {
  const { fromCache, revalidated } = cacheInfo(response)
  const fault = hiddenFault(response)
  // What the cache answered without asking says nothing of the host.
  if (!fault && ((fromCache && !revalidated) || refusalReason(response))) return
  if (!fault && response.status < 500) Object.assign(host, { errors: 0, failures: 0 })
  else if (fault !== 'errors' || !isOffline()) countFailure(host, fault ?? 'failures', recoveryMs)
}

/** Sends to a host and keeps its stats. */
export async function measured(
  host: PoolHost,
  send: () => Promise<Response>,
  recoveryMs: number,
): Promise<Response> {
  host.open++
  try {
    const response = await send()
    recordOutcome(host, response, recoveryMs)
    return response
  } catch (error) {
    if (error instanceof StatusError) recordOutcome(host, error.response, recoveryMs)
    else if (isUnreachable(error) && !isOffline()) countFailure(host, 'errors', recoveryMs)
    throw error
  } finally {
    host.open--
  }
}
