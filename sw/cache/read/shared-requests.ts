import { deferred, waitAtMost } from '../../../src/base/async/deadline.js'

/** A read on its way to the origin, which equal reads wait for. */
export interface SharedRequest {
  /** Ends the network request. */
  signal: AbortSignal
  /** Lets the waiting reads look again: the response is stored, or will be of no use to them. */
  finish(): void
  /** The read that started it has gone. The request ends, once no other read waits for it. */
  abandon(reason?: unknown): void
}

/** The reads that are on their way, by key. */
export interface SharedRequests {
  start(key: string): SharedRequest
  /** Whether there is a request for a key that is not overdue. */
  has(key: string): boolean
  /** Resolves when the request for a key has finished or is overdue. `undefined` if there is none to wait for. */
  waitFor(key: string): Promise<unknown> | undefined
}

/** A request may hang, and must not take every equal one with it. */
const MAX_WAIT_MS = 3000

/** Creates an empty set of shared requests. */
export function createSharedRequests(): SharedRequests {
  const open = new Map<string, { finished: Promise<void>; overdueAt: number; waiting: number }>()
  const timeLeft = (key: string): number => (open.get(key)?.overdueAt ?? 0) - performance.now()

  return {
    start(key) {
      const controller = new AbortController()
      const [finished, release] = deferred()
      const request = { finished, overdueAt: performance.now() + MAX_WAIT_MS, waiting: 0 }
      open.set(key, request)

      function close(): void {
        if (open.get(key) === request) open.delete(key)
      }
      function finish(): void {
        close()
        request.waiting = 0
        release()
      }
      function abandon(reason: unknown): void {
        // A retry of the read that gave up goes out by itself.
        close()
        if (request.waiting) waitAtMost(finished, MAX_WAIT_MS).then(() => controller.abort(reason))
        else controller.abort(reason)
      }
      return { signal: controller.signal, finish, abandon }
    },
    has: (key) => timeLeft(key) > 0,
    waitFor(key) {
      const request = open.get(key)
      const waitMs = timeLeft(key)
      if (!request || waitMs <= 0) return undefined
      request.waiting++
      return waitAtMost(request.finished, waitMs)
    },
  }
}
