import type { Call } from '../client/call.js'
import { cacheInfo } from '../protocol/cache-info.js'
import { hiddenFault } from './host-health.js'
import type { PoolHost } from './host-pool.js'
import { mayUseCopy } from './stored-copy.js'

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
