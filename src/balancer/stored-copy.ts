import type { Call } from '../client/call.js'
import { StatusError } from '../client/errors.js'
import { detailsOf } from '../client/response/details.js'
import { cacheInfo, refusalReason } from '../protocol/cache-info.js'
import { hiddenFault, isUnreachable } from './host-health.js'
import type { PoolHost } from './host-pool.js'

type SendAttempt = (call: Call) => Promise<Response>

/** Whether a cache may answer this call without the server. */
export function mayUseCopy({ isRead, settings: { options } }: Call): boolean {
  return (
    isRead &&
    !!options.fetch &&
    (typeof options.cache === 'object' || /^(undefined|default|force-cache)$/.test(`${options.cache}`))
  )
}

async function copyAt(call: Call, send: SendAttempt): Promise<Response | undefined> {
  const stored = await send({ ...call, controls: { ...call.controls, onlyIfCached: true } })
  if (refusalReason(stored)) return undefined
  if (!cacheInfo(stored).stale) return stored
  // Whether a stale copy may be served is for the cache's `allowStale` to say, so ask it the ordinary way.
  detailsOf(stored).body.cancel()
  return send(call)
}

/** The first answer that the cache can give for one of these URLs. */
export async function storedCopy(call: Call, urls: URL[], send: SendAttempt): Promise<Response | undefined> {
  for (const url of urls) {
    const copy = await copyAt({ ...call, url }, send).catch(() =>
      call.settings.options.signal?.throwIfAborted(),
    )
    if (copy) return copy
  }
  return undefined
}

/** A live answer, unless its host is failing: then the stale copy that is already at hand. */
export async function liveOrStale(live: Promise<Response>, stale: Response): Promise<Response> {
  let answer: Response | undefined
  try {
    answer = await live
  } catch (error) {
    if (!isUnreachable(error) && !(error instanceof StatusError && error.status >= 500)) throw error
    answer = stale
  } finally {
    if (answer !== stale) detailsOf(stale).body.cancel()
  }
  return answer
}

/** Records that a write went to one host, and so passed the others by. */
export function noteWrite(hosts: PoolHost[], writer: PoolHost): void {
  for (const host of hosts) if (host !== writer) host.missedWriteAt = Date.now()
}

/** Whether the cache answered, without asking the host, with a copy from before a write to another host. */
export function predatesWrite(call: Call, response: Response, { missedWriteAt }: PoolHost): boolean {
  const takesAnyCopy = call.controls?.onlyIfCached || call.settings.options.cache === 'force-cache'
  if (!missedWriteAt || !mayUseCopy(call) || takesAnyCopy || hiddenFault(response)) return false
  const { fromCache, revalidated, age } = cacheInfo(response)
  // `age` is rounded down to whole seconds.
  return fromCache && !revalidated && Date.now() - (age + 1) * 1000 < missedWriteAt
}

/** The same call, which the cache may answer only after asking the host. */
export const validating = (call: Call): Call => ({
  ...call,
  settings: { ...call.settings, options: { ...call.settings.options, cache: 'no-cache' } },
})
