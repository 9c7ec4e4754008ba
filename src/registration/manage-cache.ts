import type { PageUser } from '../page/page-user.js'
import type { CacheManagement } from '../protocol/management.js'
import { callWorker } from './call-worker.js'
import { eraseDatabase } from './erase.js'
import type { EarlyRequests } from './fetch/early-requests.js'
import type { PageMemory } from './fetch/page-memory.js'
import type { Lifecycle } from './lifecycle/lifecycle.js'

/** The calls that look after the worker's cache. With no worker there is no cache, and they say so by being empty. */
export function manageCache(
  lifecycle: Pick<Lifecycle, 'controller' | 'worker' | 'ready' | 'name'>,
  user: Pick<PageUser, 'setUser' | 'signOut'>,
  earlyRequests: Pick<EarlyRequests, 'deliver' | 'forgetReads'>,
  memory: Pick<PageMemory, 'clear' | 'report'> | undefined,
): CacheManagement {
  /** Calls the worker, once it has heard of all that this page has read. */
  async function ask<Result>(
    question: (worker: ServiceWorker) => Promise<Result>,
    withoutWorker: Result,
  ): Promise<Result> {
    if (!lifecycle.controller()) await lifecycle.ready
    const worker = lifecycle.worker()
    if (!worker) return withoutWorker
    await Promise.all([earlyRequests.deliver(worker), memory?.report()])
    return question(worker)
  }

  function change<Result>(
    command: (worker: ServiceWorker) => Promise<Result>,
    withoutWorker: Result,
  ): Promise<Result> {
    memory?.clear()
    return ask(command, withoutWorker).finally(memory?.clear)
  }

  return {
    entries: (options) => ask((worker) => callWorker(worker, 'entries', options), []),
    stats: () => ask((worker) => callWorker(worker, 'stats'), { entries: 0, bytes: 0, hits: 0, misses: 0 }),
    invalidate: (selector) => change((worker) => callWorker(worker, 'invalidate', selector), 0),
    delete: (selector) => change((worker) => callWorker(worker, 'delete', selector), 0),
    async clear() {
      earlyRequests.forgetReads()
      await change((worker) => callWorker(worker, 'clear'), undefined)
      if (!lifecycle.worker()) await eraseDatabase(lifecycle.name)
    },
    setUser: user.setUser,
    signOut: user.signOut,
  }
}
