// A large body follows its write to the disk, part by part. So it is never in memory, and a write that is made
// meanwhile takes its place in the queue without waiting for it.
import { createSerialQueue } from '../../base/async/queues.js'
import { isWebKit } from '../../base/platform.js'
import type { Locks } from '../send/lock.js'
import type { Queue, StoredWrite, WriteProgress } from './records.js'
import type { WriteStore } from './write-store.js'

/** Up to this, a body is stored with its write. */
export const MAX_SMALL_BODY_BYTES = 2 ** 16
/** Storing a part keeps all other calls waiting. But an earlier release can send only a body of one part. */
const PART_BYTES = 2 ** 25

/** The progress of a write whose body is to come. A sender of an earlier release takes it for one that has to wait. */
export const storing = (): Partial<WriteProgress> => ({
  isStoring: true,
  isDueAtAsked: true,
  dueAt: Date.now() + 60_000,
})

/** Stores large bodies, one at a time. */
export interface LargeBodies {
  /** Runs `adding`, which adds the write as `isStoring`, and then gives the promise of its body. */
  add(
    queue: Queue,
    id: string,
    body: Blob,
    adding: () => Promise<unknown>,
  ): Promise<{ stored: Promise<void> }>
  /** Waits for whichever tab is storing a write's body. If that tab has gone, the write was never accepted. */
  waitFor(write: StoredWrite, signal: AbortSignal): Promise<void>
  /** Resolves when the bodies so far have been stored, or have failed. */
  settled(): Promise<void>
}

const lockOf = (id: string): string => `stillfresh:outbox:storing ${id}`

/** Creates those of one outbox. Each part lets the `otherCalls` go first. */
export function createLargeBodies(
  store: WriteStore,
  locks: Locks,
  otherCalls: () => Promise<void>,
): LargeBodies {
  const inTurn = createSerialQueue()

  async function storeParts(queue: Queue, id: string, body: Blob): Promise<void> {
    try {
      for (let start = 0; start < body.size; start += PART_BYTES) {
        const part = body.slice(start, start + PART_BYTES)
        // Safari cannot store a `Blob` in a private window: https://bugs.webkit.org/show_bug.cgi?id=156347
        const value = isWebKit() ? await part.arrayBuffer() : part
        await otherCalls()
        await store.addPart(queue, id, value, start, start + PART_BYTES >= body.size)
      }
    } catch (error) {
      await store.discard(queue, id).catch(() => {})
      throw error
    }
  }

  return {
    add: (queue, id, body, adding) =>
      new Promise((resolve, reject) => {
        const work = async (): Promise<void> => {
          await adding()
          const stored = inTurn(() => storeParts(queue, id, body))
          resolve({ stored })
          await stored
        }
        locks.hold(lockOf(id), work).catch(reject)
      }),
    async waitFor({ queue, id }, signal) {
      const removeIfLeft = async (): Promise<void> => {
        const [found] = await store.find(queue, [id])
        if (found?.write?.isStoring) await store.discard(queue, id)
      }
      await locks.hold(lockOf(id), removeIfLeft, { signal })
    },
    settled: () => inTurn(async () => {}),
  }
}
