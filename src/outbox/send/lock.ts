import { sleep } from '../../base/async/deadline.js'
import { anySignal } from '../../base/async/signals.js'
import { type Queue, queueName } from '../storage/records.js'

/** What tabs say to each other about a lock. */
export type LockMessage = { type: 'anyone-there' | 'holding'; lock: string }

/** Web Locks that can be taken from a frozen tab, which would otherwise keep them. */
export interface Locks {
  /** Runs `work` under a lock. `isHeld` turns false if another tab takes it. `signal` ends the wait for it. */
  hold<Result>(
    name: string,
    work: (isHeld: () => boolean) => Promise<Result>,
    signal?: AbortSignal,
  ): Promise<Result>
  hear(message: LockMessage): void
}

/** The lock of whoever sends a queue's writes to the client's own origin, or to this other one. */
export const queueLock = (database: string, queue: Queue, otherOrigin?: string): string =>
  `${database} ${queueName(queue)}${otherOrigin ?? ''}`

const ASK_EVERY_MS = 2000
const MAX_UNANSWERED = 3

/** Two tabs may give up on a holder together. After this long, the first has learnt of the second. */
const TAKEOVER_MS = 250

/**
 * Creates the locks. A holder shows that it runs by answering messages, since a hidden tab's timers are slowed:
 * https://chromestatus.com/feature/4718288976216064
 */
export function createLocks(post: (message: LockMessage) => void): Locks {
  const held = new Set<string>()
  const unanswered = new Map<string, number>()

  /** Resolves once the lock is granted. */
  function acquire(name: string, options: LockOptions): Promise<{ release(): void; isHeld(): boolean }> {
    return new Promise((resolve, reject) => {
      let isHeld = true
      navigator.locks
        .request(
          name,
          options,
          () => new Promise<void>((release) => resolve({ release, isHeld: () => isHeld })),
        )
        .catch((error) => {
          isHeld = false
          reject(error)
        })
    })
  }

  async function waitOrTake(name: string, signal?: AbortSignal): ReturnType<typeof acquire> {
    const patience = new AbortController()
    unanswered.set(name, 0)
    const timer = setInterval(() => {
      // A tab does not hear its own question.
      const count = held.has(name) ? 0 : (unanswered.get(name) ?? 0)
      if (count >= MAX_UNANSWERED) patience.abort()
      unanswered.set(name, count + 1)
      post({ type: 'anyone-there', lock: name })
    }, ASK_EVERY_MS)
    try {
      return await acquire(name, { signal: signal ? anySignal(signal, patience.signal) : patience.signal })
    } catch (error) {
      if (signal?.aborted || !patience.signal.aborted) throw error
      const lock = await acquire(name, { steal: true })
      post({ type: 'holding', lock: name })
      await sleep(TAKEOVER_MS)
      return lock
    } finally {
      clearInterval(timer)
      unanswered.delete(name)
    }
  }

  return {
    async hold(name, work, signal) {
      const { release, isHeld } = await waitOrTake(name, signal)
      held.add(name)
      try {
        return await work(isHeld)
      } finally {
        held.delete(name)
        release()
      }
    },
    hear({ type, lock }) {
      if (type === 'anyone-there' && held.has(lock)) post({ type: 'holding', lock })
      if (type === 'holding' && unanswered.has(lock)) unanswered.set(lock, 0)
    },
  }
}
