// A write that is made after a sign-out may be a guest's, or the last autosave of the user who has left. If it waited,
// it could go out as whoever comes next. So it is stored as that user's, and as failed, which no sender takes up. Its
// own page then tries it once.
import { createSerialQueue } from '../../base/async/queues.js'
import { preciseNow } from '../../protocol/call-notes.js'
import type { StrayWrites } from '../show/write-list.js'
import type { Queue, StoredWrite } from '../storage/records.js'
import type { StoreChange } from '../storage/write-store.js'
import { attemptWrite } from './attempt.js'
import { decideAfterSignOut, progressAtAttempt } from './outcome.js'
import type { SenderParts } from './sender.js'

/** Gives such writes their one attempt, in order. */
export interface OneAttempts {
  /** Runs `storing`, which adds or retries the write, and starts its attempt. Only a retry `mayOvertake`. */
  start(queue: Queue, id: string, storing: () => Promise<unknown>, mayOvertake?: boolean): Promise<void>
  /** Resolves when those so far have ended. */
  settled(): Promise<void>
}

/** Creates the attempts of one outbox. `onEnd` hears of each, since its end may change nothing on disk. */
export function createOneAttempts(
  { client, store, owners, keys, underWay, closed }: SenderParts,
  strays: StrayWrites,
  onEnd: (change: StoreChange) => void,
): OneAttempts {
  const inTurn = createSerialQueue()

  async function attempt(queue: Queue, id: string, mayOvertake: boolean): Promise<void> {
    const writes = await store.list(queue)
    const found = writes.find((write) => write.id === id)
    if (found?.state !== 'failed' || found.refs.length || closed.aborted) return
    // An earlier edit would undo this one when its user returns.
    const isEarlierEdit = ({ method, url, place }: StoredWrite): boolean =>
      method !== 'POST' && url === found.url && place < found.place
    if (!mayOvertake && writes.some(isEarlierEdit)) return

    await underWay.run(found, async (signal) => {
      const payload = await store.payloadOf(found)
      const mark = progressAtAttempt(found, preciseNow())
      // It stays `failed` on disk, so nothing else would show that a page had died in its attempt.
      if (!payload || !(await store.note(found, { ...mark, wasInDoubt: true }))) return
      const write = { ...found, ...mark }
      const isNobodyNamed = owners.watch(([user]) => !user)
      const result = await attemptWrite({ client, keys, write, payload, signal, mayLeave: isNobodyNamed })
      if (!result) return
      const outcome = decideAfterSignOut(write, result)
      if (outcome !== 'done') await store.note(write, outcome)
      else if (result.reply) await store.complete(write, payload, result.reply)
    })
  }

  return {
    async start(queue, id, storing, mayOvertake = false) {
      if (strays.beingTried.has(id)) return
      strays.queues.set(id, queue)
      strays.beingTried.add(id)
      const stored = storing()
      void inTurn(async () => {
        // Whatever goes wrong, the write is failed already.
        await stored.then(() => attempt(queue, id, mayOvertake)).catch(() => {})
        strays.beingTried.delete(id)
        onEnd({ queue, ids: [id] })
      })
      await stored
    },
    settled: () => inTurn(async () => {}),
  }
}
