import { expose } from 'comlink'
import { waitAtMost } from '../../src/base/async/deadline.js'
import { preciseNow } from '../../src/protocol/call-notes.js'
import { CALL_DEADLINE_MS, CALL_MESSAGE, STILL_WORKING, type WorkerCalls } from '../../src/protocol/calls.js'
import type { UserChoice } from '../../src/protocol/user-choice.js'
import type { Engine, Route } from '../cache/engine.js'
import { manage } from '../cache/manage.js'
import { probe } from '../cache/network/probe.js'
import { differs } from '../cache/users/users.js'
import { acceptEarlyRequest } from './early-requests.js'
import type { Requests } from './requests.js'
import { runningCache } from './running-cache.js'
import { activateNow } from './update.js'

declare const self: ServiceWorkerGlobalScope

/** What a page can ask of the worker. */
export function createCalls(
  engine: Engine,
  findRoute: (url: string) => Route | undefined,
  requests: Requests,
  name: string | undefined,
): WorkerCalls {
  const { users } = engine
  const management = manage(engine)
  /** Every visible tab asks, and one probe serves them all. */
  const probes = new Map<string, Promise<unknown>>()

  async function choose(choice: UserChoice): Promise<number> {
    await users.choose(choice)
    return (await engine.session.get()).userSince
  }

  return {
    ...management,
    async hello(claim) {
      if (claim) {
        // The page has had no worker so far, as after a hard reload.
        engine.browserCopies.forget().catch(() => {})
        await self.clients.claim()
      }
      return { name, outages: engine.outages.list() }
    },
    setUser: (id, at = preciseNow(), details = {}) => choose({ ...details, user: `${id}`, at }),
    signOut: (at = preciseNow(), details = {}) => choose({ ...details, user: null, at }),
    async probe(url) {
      const route = findRoute(url)
      if (route && !probes.has(url))
        probes.set(
          url,
          probe(route, url).finally(() => probes.delete(url)),
        )
      await probes.get(url)
    },
    skipWaiting: activateNow,
    abort: async (requestId) => requests.abort(requestId),
    async syncUser(user, at, details) {
      const choice = { ...details, user, at }
      const state = await engine.session.get()
      // On a first visit the page has reset its own lists already.
      if (at > state.userSince && differs(state, choice)) await users.choose(choice, !state.userSince)
      return (await engine.session.get()).user
    },
    async handOver(incoming) {
      const route = findRoute(incoming.url)
      if (route) await acceptEarlyRequest(route, incoming)
    },
    async noteReads(entries, count) {
      engine.hits += count
      // A queue ignores the uses of entries that it does not have.
      if (!engine.closed) for (const queue of engine.queues()) entries.forEach(queue.noteUse)
    },
    async retire() {
      engine.closed = runningCache.isRetired = true
      await Promise.allSettled([management.clear(), users.choose({ user: null, at: preciseNow() })])
      await engine.close()
    },
  }
}

/** Answers calls. Each comes with a port of its own, since a port dies when the worker is stopped. */
export function listenForCalls(calls: WorkerCalls, progress: () => number): void {
  // A page repeats a call in case we were stopped. A second sign-out could hit the next user.
  const taken = new Map<string, { progress: number; expiry: ReturnType<typeof setTimeout> }>()
  self.addEventListener('message', (event) => {
    const { data, ports } = event
    const [port] = ports
    const isCall = typeof data === 'string' && data.startsWith(CALL_MESSAGE)
    if (!isCall || event.origin !== origin || !port) return
    const earlier = taken.get(data)
    clearTimeout(earlier?.expiry)
    taken.set(data, { progress: progress(), expiry: setTimeout(() => taken.delete(data), CALL_DEADLINE_MS) })
    if (earlier) {
      // Deleting a full cache can take longer than a page would wait for a worker that hangs.
      if (progress() > earlier.progress) port.postMessage(STILL_WORKING)
      return
    }
    expose(calls, port)
    // The page's second message releases the port. Until then the worker must stay.
    let messages = 0
    const released = new Promise<void>((resolve) =>
      port.addEventListener('message', () => ++messages > 1 && resolve()),
    )
    event.waitUntil(waitAtMost(released, CALL_DEADLINE_MS))
  })
}
