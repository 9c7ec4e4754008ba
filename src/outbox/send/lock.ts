import { sleep } from '../../base/async/deadline.js'
import { anySignal } from '../../base/async/signals.js'
import { type Queue, queueName } from '../storage/records.js'

/** What tabs say to each other about a lock. */
export type LockMessage = { type: 'anyone-there' | 'holding'; lock: string }

/** Web Locks that can be taken from a frozen tab, which would otherwise keep them. */
export interface Locks {
  /** Runs `work` under a lock. `isHeld` turns false if another tab takes it. The `signal` ends the wait for it. */
  hold<Result>(
    name: string,
    work: (isHeld: () => boolean) => Promise<Result>,
    options?: HoldOptions,
  ): Promise<Result>
  hear(message: LockMessage): void
}

type HoldOptions = Pick<LockOptions, 'mode' | 'signal'>

/** The lock that a queue's lanes share. A sender of an earlier release takes it for itself, and so does a move. */
export const queueLock = (database: string, queue: Queue): string => `${database} ${queueName(queue)}`

const ASK_EVERY_MS = 2000
const MAX_UNANSWERED = 3

/** Two tabs may give up on a holder together. After this long, the first has learnt of the second. */
const TAKEOVER_MS = 250

/**
 * Creates the locks. A holder shows that it runs by answering messages, since a hidden tab's timers are slowed:
 * https://chromestatus.com/feature/4718288976216064
 */
export function createLocks(post: (message: LockMessage) => void): Locks {
  /** What this tab holds, and what it waits for. Either may have a shared lock more than once. */
  const held = new Set<{ name: string }>()
  const wanted = new Set<{ name: string; unanswered: number }>()
  const holds = (name: string): boolean => [...held].some((lock) => lock.name === name)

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

  async function waitOrTake(name: string, { mode, signal }: HoldOptions): ReturnType<typeof acquire> {
    const patience = new AbortController()
    const wait = { name, unanswered: 0 }
    wanted.add(wait)
    const timer = setInterval(() => {
      // A tab does not hear its own question.
      if (holds(name)) wait.unanswered = 0
      if (wait.unanswered++ >= MAX_UNANSWERED) patience.abort()
      post({ type: 'anyone-there', lock: name })
    }, ASK_EVERY_MS)
    try {
      return await acquire(name, {
        mode,
        signal: signal ? anySignal(signal, patience.signal) : patience.signal,
      })
    } catch (error) {
      if (signal?.aborted || !patience.signal.aborted) throw error
      const lock = await acquire(name, { steal: true })
      post({ type: 'holding', lock: name })
      await sleep(TAKEOVER_MS)
      return lock
    } finally {
      clearInterval(timer)
      wanted.delete(wait)
    }
  }

  return {
    async hold(name, work, options = {}) {
      const { release, isHeld } = await waitOrTake(name, options)
      const lock = { name }
      held.add(lock)
      try {
        return await work(isHeld)
      } finally {
        held.delete(lock)
        release()
      }
    },
    hear({ type, lock }) {
      if (type === 'anyone-there' && holds(lock)) post({ type: 'holding', lock })
      for (const wait of wanted) if (type === 'holding' && wait.name === lock) wait.unanswered = 0
    },
  }
}
