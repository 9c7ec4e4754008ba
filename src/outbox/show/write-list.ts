import { Listeners } from '../../base/async/listeners.js'
import { createSerialQueue } from '../../base/async/queues.js'
import { isUnder } from '../../base/http/urls.js'
import { createLru } from '../../base/lru.js'
import { OutboxError } from '../errors.js'
import { NO_WRITES, type OutboxSnapshot, type OutboxWrite } from '../outbox.js'
import { movedProblem, type OutboxClient } from '../outbox-client.js'
import type { Owner, Owners } from '../owner.js'
import { createHolderFinder, hasTurn, type Turn } from '../send/order.js'
import { type Queue, queueName, type Reply, type StoredWrite } from '../storage/records.js'
import type { StoreChange, WriteStore } from '../storage/write-store.js'
import { describeWrite } from './describe-write.js'

/** A write as it is stored, and as the app sees it. */
export interface ListedWrite {
  stored: StoredWrite
  shown: OutboxWrite
}

/** A write that has just left the list because it is done. */
export interface DoneWrite extends ListedWrite {
  reply: Reply
  at: number
}

/** The writes that this page has made after a sign-out. They lie, as failed, in the queue of the user who left. */
export interface StrayWrites {
  /** By id. The page shows them until someone is named. */
  queues: Map<string, Queue>
  /** The ids of those whose one attempt has not ended. */
  beingTried: Set<string>
}

interface Entry extends ListedWrite {
  /** As it would be shown with no other write beside it. */
  own: OutboxWrite
}

/** What follows from the order of the writes. */
interface Arrangement {
  snapshot: OutboxSnapshot
  turns: Turn[]
  /** The first write holds back all the others, and nothing else does. */
  isOneLine: boolean
}

const BEING_TRIED = { state: 'sending', problem: undefined } as const
const MAX_DONE_IDS = 1000

/** Whether a write has failed since it was last seen. A retry may have come and gone in between. */
const hasJustFailed = ({ own, stored }: Entry, before: Entry | undefined): boolean =>
  own.state === 'failed' && (before?.own.state !== 'failed' || before.stored.triedAt !== stored.triedAt)

/** This tab's copy of the current user's writes. It is for showing: what is sent is read from the disk. */
export class WriteList {
  /** Called after each change, with the writes that it completed and those that it failed. */
  readonly listeners = new Listeners<[done: DoneWrite[], failed: OutboxWrite[]]>()
  readonly #store: WriteStore
  readonly #owners: Owners
  readonly #strays: StrayWrites
  readonly #client: OutboxClient
  #owner: Owner | undefined
  /** What pauses all of them, while the page has not named their owner. */
  #unnamed: OutboxError | undefined
  #entries = new Map<string, Entry>()
  #lastPlace = 0
  #arrangement: Arrangement | undefined
  /** The news of a write's end can come both from the disk and in a message. */
  readonly #doneIds = createLru<true>(MAX_DONE_IDS)
  readonly #reads = createSerialQueue()
  #lastReload: Promise<unknown> = Promise.resolve()
  #needsReload = true
  #clearings = 0

  constructor(store: WriteStore, owners: Owners, strays: StrayWrites, client: OutboxClient) {
    this.#store = store
    this.#owners = owners
    this.#strays = strays
    this.#client = client
  }

  get snapshot(): OutboxSnapshot {
    return this.#arrange().snapshot
  }

  /** The writes whose turn it is, one for each origin at most. A write that has changed is a new object. */
  get turns(): readonly Turn[] {
    return this.#arrange().turns
  }

  /** Whether a write has yet to go through. */
  has(id: string | undefined): boolean {
    return this.#entries.has(id as string)
  }

  turnAt(origin: string): Turn | undefined {
    return this.turns.find(({ write }) => isUnder(write.url, origin))
  }

  get writes(): ListedWrite[] {
    this.#arrange()
    return [...this.#entries.values()]
  }

  /** Those that are being sent, or are about to be. */
  get moving(): StoredWrite[] {
    const maySend = this.#owner?.maySend
    return this.turns
      .map(({ write }) => write)
      .filter(({ state, problem }) => state === 'sending' || (maySend && !problem))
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
    this.#publish([], [])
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
      const before =
        queueName(owner.queue) === queueName(this.queue) ? this.#entries : new Map<string, Entry>()
      const ids = new Set(writes.map(({ id }) => id))
      const gone = [...before.keys()].filter((id) => !ids.has(id))
      const found = gone.length ? await this.#store.find(owner.queue, gone) : []
      if (clearings !== this.#clearings) return
      const done = found.flatMap(({ id, reply }) => this.#asDone(id, reply))
      if (owner.queue[0]) this.#strays.queues.clear()
      this.#owner = owner
      this.#unnamed = owner.needsName
        ? new OutboxError('user', 'The write waits until this page has called setUser with its owner')
        : undefined
      this.#needsReload = false
      const entries = writes.map((write) => this.#entryOf(write))
      this.#replaceAll(entries)
      // Of the writes that are failed when a page opens, only one that has moved has failed by that.
      const isNews = (entry: Entry): boolean =>
        (before.has(entry.own.id) || !!movedProblem(this.#client, entry.stored)) &&
        hasJustFailed(entry, before.get(entry.own.id))
      this.#publish(done, entries.filter(isNews))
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
      const completed = found.flatMap(({ id, write, reply }) => {
        if (write) return []
        return id === done?.id ? this.#asDone(id, done.reply, done.write, done.at) : this.#asDone(id, reply)
      })
      const failed: Entry[] = []
      for (const { id, write } of found) {
        const entry = write && this.#entryOf(write)
        if (entry && hasJustFailed(entry, this.#entries.get(id))) failed.push(entry)
        const arranged = this.#arrangeLine(id, entry)
        this.#set(id, entry)
        this.#arrangement = arranged
      }
      this.#publish(completed, failed)
    }).catch(() => {})
  }

  /**
   * Catches up with a tab that died between a change and its message. `next` is the write to this origin whose turn
   * the disk says it is. Gives whether that was news.
   */
  async catchUpWith(queue: Queue, origin: string, next: StoredWrite | undefined): Promise<boolean> {
    const turn = (): StoredWrite | undefined => this.turnAt(origin)?.write
    await this.settled()
    const expected = turn()
    const agrees = expected?.id === next?.id && expected?.state === next?.state
    if (agrees || queueName(queue) !== queueName(this.queue)) return false
    await this.follow({ queue, ids: [...new Set([expected, next].flatMap((write) => write?.id ?? []))] })
    // Then it is held back by a write that this tab has never heard of.
    if (!next && turn()?.id === expected?.id) await this.reload()
    return true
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

  /** `sent` stands in for a write that was done before this tab had read it. */
  #asDone(id: string, reply: Reply | undefined, sent?: StoredWrite, at = Date.now()): DoneWrite[] {
    const entry = this.#entries.get(id) ?? (sent && this.#entryOf(sent))
    if (!entry || !reply || this.#doneIds.get(id)) return []
    this.#doneIds.set(id, true, 1)
    return [{ stored: entry.stored, shown: entry.own, reply, at }]
  }

  #entryOf(stored: StoredWrite): Entry {
    const seen = this.#strays.beingTried.has(stored.id) ? { ...stored, ...BEING_TRIED } : stored
    const own = describeWrite(seen, this.#client.settings.options)
    return { stored, own, shown: own }
  }

  #set(id: string, entry: Entry | undefined): void {
    const entries = this.#entries
    if (!entry) entries.delete(id)
    else if (entries.has(id)) entries.set(id, entry)
    else if (entries.size && entry.stored.place <= this.#lastPlace)
      this.#replaceAll([...entries.values(), entry].sort((a, b) => a.stored.place - b.stored.place))
    else {
      entries.set(id, entry)
      this.#lastPlace = entry.stored.place
    }
  }

  #replaceAll(entries: Entry[]): void {
    this.#arrangement = undefined
    this.#entries = new Map(entries.map((entry) => [entry.own.id, entry]))
    this.#lastPlace = entries.at(-1)?.stored.place ?? 0
  }

  /**
   * What a change that is about to be made does to one line of writes, where it touches only an end of that. So
   * queueing and sending cost the same however many wait, apart from copying an array. Otherwise it gives `undefined`.
   */
  #arrangeLine(id: string, entry: Entry | undefined): Arrangement | undefined {
    const { snapshot, turns = [], isOneLine } = this.#arrangement ?? {}
    const [first, second] = this.#entries.values()
    const isInLine = ({ stored }: Entry): boolean =>
      stored.state !== 'failed' && !stored.refs.length && isUnder(stored.url, this.#client.home)
    if (!snapshot || !isOneLine || !first || !isInLine(first) || this.#strays.queues.size) return undefined
    const line = (writes: OutboxWrite[], ahead = first): Arrangement => ({
      snapshot: { writes },
      turns: ahead === first ? turns : [{ write: ahead.stored, writesBefore: 0 }],
      isOneLine,
    })
    if (id !== first.own.id) {
      const isLast =
        entry && !this.#entries.has(id) && entry.stored.place > this.#lastPlace && isInLine(entry)
      return isLast
        ? line(snapshot.writes.concat(this.#show(entry, first.stored.problem && first.own)))
        : undefined
    }
    // With an error, it shows in those behind it.
    const next = entry ?? second
    if (!next || !isInLine(next) || first.stored.problem || next.stored.problem) return undefined
    const writes = snapshot.writes.slice(entry ? 0 : 1)
    writes[0] = next.shown
    return line(writes, next)
  }

  /** One pass that makes no new object for a write that looks the same. */
  #arrange(): Arrangement {
    if (this.#arrangement) return this.#arrangement
    const holderOf = createHolderFinder(this.#client.home)
    const writes: OutboxWrite[] = []
    const turns: Turn[] = []
    let holding: Entry | undefined
    let isOneLine = !this.#unnamed && !this.#strays.queues.size
    for (const entry of this.#entries.values()) {
      // A stray lies in another queue, and holds nothing back in this one.
      const holder = this.#strays.queues.has(entry.own.id) ? entry.stored : holderOf(entry.stored)
      if (hasTurn(entry.stored, holder)) turns.push({ write: holder, writesBefore: writes.length })
      isOneLine &&= holder === turns[0]?.write && !turns[0].writesBefore && !entry.stored.refs.length
      if (holding?.stored !== holder) holding = this.#entries.get(holder.id)
      writes.push(this.#show(entry, holding !== entry && holder.problem ? holding?.own : undefined))
    }
    this.#arrangement = { snapshot: writes.length ? { writes } : NO_WRITES, turns, isOneLine }
    return this.#arrangement
  }

  /** Only the write whose turn it is has its pause stored. Those behind it share it. */
  #show(entry: Entry, holder: OutboxWrite | undefined): OutboxWrite {
    const { own, shown } = entry
    const mayPause = own.state === 'waiting' || own.state === 'sending'
    const pause = mayPause && (this.#unnamed ?? (holder?.state === 'paused' && holder.error))
    const error = pause || own.error
    if (shown.heldBy !== holder?.id || shown.error !== error)
      entry.shown = { ...own, heldBy: holder?.id, state: pause ? 'paused' : own.state, error }
    return entry.shown
  }

  #publish(done: DoneWrite[], failed: Entry[]): void {
    this.listeners.tell(
      done,
      failed.map(({ own }) => own),
    )
  }
}
