import { Listeners } from '../base/async/listeners.js'
import { createSerialQueue } from '../base/async/queues.js'
import { withoutQuery } from '../base/http/urls.js'
import { OutboxError } from './errors.js'
import { NO_WRITES, type OutboxSnapshot, type OutboxWrite } from './outbox.js'
import type { Owner, Owners } from './owner.js'
import { dataOf, type JsonCodec, parseLeniently } from './replies.js'
import { createTurnTest } from './send/order.js'
import { type Problem, type Queue, queueName, type Reply, type StoredWrite } from './storage/records.js'
import type { StoreChange, WriteStore } from './storage/write-store.js'

/** A write that has just left the list because it is done. */
export interface DoneWrite {
  write: OutboxWrite
  reply: Reply
}

/** The writes that this page has made after a sign-out. They lie, as failed, in the queue of the user who left. */
export interface StrayWrites {
  /** By id. The page shows them until someone is named. */
  queues: Map<string, Queue>
  /** The ids of those whose one attempt has not ended. */
  beingTried: Set<string>
}

const BEING_TRIED = { state: 'sending', problem: undefined } as const

/** The error that a write's problem stands for. */
export function errorOf(
  { method, url }: StoredWrite,
  { reason, message, reply }: Problem,
  codec: JsonCodec,
): OutboxError {
  const details = reply && { status: reply.status, body: dataOf(reply, codec) }
  return new OutboxError(reason, `${method} ${withoutQuery(url)}: ${message}`, details)
}

/** This tab's copy of the current user's writes. It is for showing: what is sent is read from the disk. */
export class WriteList {
  /** Called after each change, with the writes that it completed. */
  readonly listeners = new Listeners<[done: DoneWrite[]]>()
  readonly #store: WriteStore
  readonly #owners: Owners
  readonly #strays: StrayWrites
  readonly #codec: JsonCodec
  #owner: Owner | undefined
  #stored = new Map<string, StoredWrite>()
  #shown = new Map<string, OutboxWrite>()
  #lastPlace = 0
  #snapshot: OutboxSnapshot | undefined = NO_WRITES
  readonly #reads = createSerialQueue()
  #lastReload: Promise<unknown> = Promise.resolve()
  #needsReload = true
  #clearings = 0

  constructor(store: WriteStore, owners: Owners, strays: StrayWrites, codec: JsonCodec) {
    this.#store = store
    this.#owners = owners
    this.#strays = strays
    this.#codec = codec
  }

  /** Built when it is asked for, so that a change costs the same however many writes wait. */
  get snapshot(): OutboxSnapshot {
    this.#snapshot ??= this.#shown.size ? { writes: this.#withPauses([...this.#shown.values()]) } : NO_WRITES
    return this.#snapshot
  }

  /** The queue that is shown, if it is known. */
  get queue(): Queue | undefined {
    return this.#owner?.queue
  }

  /** Whose writes are shown, once any change of user has been followed. */
  async owner(): Promise<Owner> {
    await this.#lastReload
    while (this.#needsReload || !this.#owner) await this.reload()
    return this.#owner
  }

  /** Resolves when the list shows all that it has been told of. */
  settled(): Promise<void> {
    return this.#reads(async () => {})
  }

  /** Hides at once what is not this user's. */
  keepOnlyUser(user: string | null): void {
    if (this.#owner?.queue[0] === (user ?? '')) return
    this.#clearings++
    this.#owner = undefined
    this.#replaceAll([])
    this.#publish([])
  }

  /** Finds out who the user is, and reads all their writes. */
  reload(): Promise<void> {
    const reloaded = this.#inTurn(async () => {
      const clearings = this.#clearings
      const owner = await this.#owners.current()
      const writes = [
        ...(await this.#store.list(owner.queue)),
        ...(owner.queue[0] ? [] : await this.#readStrays()),
      ]
      const isSameQueue = queueName(owner.queue) === queueName(this.queue)
      const ids = new Set(writes.map(({ id }) => id))
      const gone = isSameQueue ? [...this.#stored.keys()].filter((id) => !ids.has(id)) : []
      const found = gone.length ? await this.#store.find(owner.queue, gone) : []
      if (clearings !== this.#clearings) return
      const done = found.flatMap(({ id, reply }) => this.#asDone(id, reply))
      if (owner.queue[0]) this.#strays.queues.clear()
      this.#owner = owner
      this.#needsReload = false
      this.#replaceAll(writes)
      this.#publish(done)
    })
    this.#lastReload = reloaded.catch(() => {})
    return reloaded
  }

  /** Reads the writes that have changed. Messages from several tabs come in any order, but the disk is right. */
  follow({ queue, ids, done }: StoreChange): Promise<void> {
    const isStray = (id: string): boolean => this.queue?.[0] === '' && this.#strays.queues.has(id)
    const shownIds = (): string[] => (queueName(queue) === queueName(this.queue) ? ids : ids.filter(isStray))
    return this.#inTurn(async () => {
      const found = shownIds().length ? await this.#store.find(queue, shownIds()) : []
      if (!shownIds().length) return
      const completed = found.flatMap(({ id, write, reply }) =>
        write ? [] : this.#asDone(id, id === done?.id ? done.reply : reply),
      )
      for (const { id, write } of found) this.#set(id, write)
      this.#publish(completed)
    }).catch(() => {})
  }

  /** Catches up with a tab that died between a change and its message. `next` is whose turn the disk says it is. */
  compareTurn(queue: Queue, next: StoredWrite | undefined): void {
    const expected = this.#turn()
    if (expected?.id === next?.id && expected?.state === next?.state) return
    const ids = [expected, next].flatMap((write) => write?.id ?? [])
    void this.follow({ queue, ids: [...new Set(ids)] })
  }

  async #readStrays(): Promise<StoredWrite[]> {
    const reads = [...this.#strays.queues].map(([id, queue]) => this.#store.find(queue, [id]))
    return (await Promise.all(reads)).flat().flatMap(({ write }) => write ?? [])
  }

  #inTurn(read: () => Promise<void>): Promise<void> {
    return this.#reads(() =>
      read().catch((error: unknown) => {
        this.#needsReload = true
        throw error
      }),
    )
  }

  #asDone(id: string, reply: Reply | undefined): DoneWrite[] {
    const write = this.#shown.get(id)
    return write && reply ? [{ write, reply }] : []
  }

  #set(id: string, write: StoredWrite | undefined): void {
    if (!write) {
      this.#stored.delete(id)
      this.#shown.delete(id)
    } else if (this.#stored.size && !this.#stored.has(id) && write.place <= this.#lastPlace) {
      this.#replaceAll([...this.#stored.values(), write].sort((a, b) => a.place - b.place))
    } else {
      if (!this.#stored.has(id)) this.#lastPlace = write.place
      this.#stored.set(id, write)
      this.#shown.set(id, this.#describe(write))
    }
  }

  #replaceAll(writes: StoredWrite[]): void {
    this.#stored = new Map(writes.map((write) => [write.id, write]))
    this.#shown = new Map(writes.map((write) => [write.id, this.#describe(write)]))
    this.#lastPlace = writes.at(-1)?.place ?? 0
  }

  #describe(write: StoredWrite): OutboxWrite {
    const { id, method, url, meta, attempts } = write
    const { state, problem } = this.#strays.beingTried.has(id) ? BEING_TRIED : write
    const json = write.json === undefined ? undefined : parseLeniently(write.json, this.#codec)
    const error = problem && errorOf(write, problem, this.#codec)
    return { id, method, url, json, meta, state, error, attempts }
  }

  #turn(): StoredWrite | undefined {
    const hasTurn = createTurnTest()
    for (const write of this.#stored.values()) if (hasTurn(write)) return write
    return undefined
  }

  /** Only the write whose turn it is has its pause stored. Those behind it share it. */
  #withPauses(writes: OutboxWrite[]): OutboxWrite[] {
    const turn = this.#turn()
    const error = this.#owner?.needsName
      ? new OutboxError('user', 'The write waits until this page has called setUser with its owner')
      : turn?.state === 'paused' && this.#shown.get(turn.id)?.error
    if (!error) return writes
    const isHeldUp = ({ state }: OutboxWrite): boolean => state === 'waiting' || state === 'sending'
    return writes.map((write) => (isHeldUp(write) ? { ...write, state: 'paused', error } : write))
  }

  #publish(done: DoneWrite[]): void {
    this.#snapshot = undefined
    this.listeners.tell(done)
  }
}
