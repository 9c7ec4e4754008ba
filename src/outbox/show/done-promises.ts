import { OutboxError } from '../errors.js'
import { type JsonCodec, toResponse } from '../replies.js'
import { type Queue, queueName, type Reply } from '../storage/records.js'
import type { StoreChange, WriteStore } from '../storage/write-store.js'
import { errorOf } from './describe-write.js'
import type { StrayWrites } from './write-list.js'

/** The `done` of each write that this page made, which any tab may end up sending. */
export interface DonePromises {
  /** The promise of the end of a write that has just been added, merged into or retried. */
  expect(queue: Queue, id: string): Promise<Response>
  follow(change: StoreChange): Promise<void>
  /** Looks at every write that is still expected, in case its news was lost. */
  checkAll(): void
  /** Gives up on all writes, or on those of a queue that has been taken over. */
  close(taken?: Queue): void
}

interface Expected {
  queue: Queue
  /** One for each call, since each reads the body of its own response. */
  callers: { resolve(response: Response): void; reject(error: OutboxError): void }[]
}

/** Creates the promises of one outbox. */
export function createDonePromises(store: WriteStore, strays: StrayWrites, codec: JsonCodec): DonePromises {
  const expected = new Map<string, Expected>()

  function settle(id: string, outcome: Reply | OutboxError): void {
    for (const { resolve, reject } of expected.get(id)?.callers ?? [])
      if (outcome instanceof OutboxError) reject(outcome)
      else resolve(toResponse(outcome))
    expected.delete(id)
  }

  async function follow({ queue, ids, done }: StoreChange): Promise<void> {
    if (done && expected.has(done.id)) settle(done.id, done.reply)
    const awaited = ids.filter((id) => expected.has(id))
    // As it is now: what the disk gives may be from before an attempt's end.
    const beingTried = new Set(strays.beingTried)
    const found = awaited.length ? await store.find(queue, awaited).catch(() => []) : []
    for (const { id, write, reply } of found) {
      if (reply) settle(id, reply)
      else if (!write) settle(id, new OutboxError('discarded', 'The write was discarded'))
      else if (write.state === 'failed' && write.problem && !beingTried.has(id))
        settle(id, errorOf(write, write.problem, codec))
    }
  }

  return {
    expect(queue, id) {
      const entry = expected.get(id) ?? { queue, callers: [] }
      const done = new Promise<Response>((resolve, reject) => entry.callers.push({ resolve, reject }))
      done.catch(() => {})
      expected.set(id, entry)
      void follow({ queue, ids: [id] })
      return done
    },
    follow,
    checkAll() {
      for (const [id, { queue }] of expected) void follow({ queue, ids: [id] })
    },
    close(taken) {
      const message = taken
        ? 'Another outbox has taken the write over, and will send it'
        : 'The outbox was closed. The write is kept, and the next one will send it'
      for (const [id, { queue }] of expected)
        if (!taken || queueName(queue) === queueName(taken)) settle(id, new OutboxError('closed', message))
    },
  }
}
