import { OutboxError } from '../errors.js'
import { type JsonCodec, toResponse } from '../replies.js'
import type { Queue } from '../storage/records.js'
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
  close(): void
}

interface Expected {
  queue: Queue
  done: Promise<Response>
  resolve(response: Response): void
  reject(error: OutboxError): void
}

/** Creates the promises of one outbox. */
export function createDonePromises(store: WriteStore, strays: StrayWrites, codec: JsonCodec): DonePromises {
  const expected = new Map<string, Expected>()

  function settle(id: string, outcome: Response | OutboxError): void {
    if (outcome instanceof Response) expected.get(id)?.resolve(outcome)
    else expected.get(id)?.reject(outcome)
    expected.delete(id)
  }

  async function follow({ queue, ids, done }: StoreChange): Promise<void> {
    if (done && expected.has(done.id)) settle(done.id, toResponse(done.reply))
    const awaited = ids.filter((id) => expected.has(id))
    // As it is now: what the disk gives may be from before an attempt's end.
    const beingTried = new Set(strays.beingTried)
    const found = awaited.length ? await store.find(queue, awaited).catch(() => []) : []
    for (const { id, write, reply } of found) {
      if (reply) settle(id, toResponse(reply))
      else if (!write) settle(id, new OutboxError('discarded', 'The write was discarded'))
      else if (write.state === 'failed' && write.problem && !beingTried.has(id))
        settle(id, errorOf(write, write.problem, codec))
    }
  }

  return {
    expect(queue, id) {
      const entry = expected.get(id) ?? ({ queue } as Expected)
      entry.done ??= new Promise((resolve, reject) => Object.assign(entry, { resolve, reject }))
      entry.done.catch(() => {})
      expected.set(id, entry)
      void follow({ queue, ids: [id] })
      return entry.done
    },
    follow,
    checkAll() {
      for (const [id, { queue }] of expected) void follow({ queue, ids: [id] })
    },
    close() {
      const message = 'The outbox was closed. The write is kept, and the next one will send it'
      for (const id of expected.keys()) settle(id, new OutboxError('closed', message))
    },
  }
}
