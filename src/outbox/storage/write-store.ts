// Each change to the stored writes, as one transaction.

import { isUnder } from '../../base/http/urls.js'
import { OutboxError } from '../errors.js'
import { movedProblem, type OutboxClient } from '../outbox-client.js'
import { fillRefs, onlyMentions, referredIds, withBrokenRef } from '../references.js'
import type { JsonCodec } from '../replies.js'
import { createHolderFinder, hasTurn, type Turn } from '../send/order.js'
import { failedWith, progressAtRetry } from '../send/outcome.js'
import type { Connection, Stores } from './connection.js'
import { mergeWrites } from './merge.js'
import {
  keysOf,
  newKey,
  placesOf,
  type Queue,
  queueName,
  type Reply,
  type StoredReply,
  type StoredWrite,
  UNTRIED,
  type WriteContent,
  type WriteProgress,
  type WriteSource,
  withVersion,
} from './records.js'
import { takeOver } from './take-over.js'
import { headersToSend, noteVersion, removeVersions } from './versions.js'

/** Which writes a transaction changed. `done` is the one that it completed. */
export interface StoreChange {
  queue: Queue
  ids: string[]
  /** A tab of another release may leave `write` and `at` out. */
  done?: Pick<StoredReply, 'id' | 'reply' | 'write'> & { at?: number }
}

/** A write that has no place yet. `key` is the call's own `Idempotency-Key`. */
export type NewWrite = WriteContent &
  WriteSource &
  Partial<WriteProgress> & { id: string; key: string | undefined }

/** What `retry` makes of a write. It may throw. */
export type Amend = (write: StoredWrite) => Partial<StoredWrite>

/** What an attempt sends. */
export interface Payload {
  headers: StoredWrite['headers']
  body: string | Blob | undefined
}

/** What is stored under an id: a write, the reply to one that is done, or neither. */
export interface Found {
  id: string
  write: StoredWrite | undefined
  reply: Reply | undefined
}

/** How long a new write can still refer to one that is done. */
export const KEEP_REPLIES_MS = 86_400_000
const MAX_REPLY_BYTES = 2 ** 20
const MAX_KEPT_JSON_LENGTH = 2 ** 16
const EXPIRED_AT_ONCE = 20

function withinLimit(reply: Reply): Reply {
  return reply.body.byteLength > MAX_REPLY_BYTES ? { ...reply, body: new ArrayBuffer(0) } : reply
}

/** The writes of all users and outboxes. `onChange` hears of each change once it is on disk. */
export class WriteStore {
  readonly #connection: Connection
  readonly #client: OutboxClient
  readonly #codec: JsonCodec
  readonly #onChange: (change: StoreChange) => void
  /** By id, the progress that a full quota has kept from the disk. It holds while the record is as it was then. */
  readonly #unsaved = new Map<string, { onDisk: StoredWrite; write: StoredWrite }>()

  constructor(connection: Connection, client: OutboxClient, onChange: (change: StoreChange) => void) {
    this.#connection = connection
    this.#client = client
    this.#codec = client.settings.options
    this.#onChange = onChange
  }

  async list(queue: Queue): Promise<StoredWrite[]> {
    const writes = await this.#connection.read((tx) => tx.writes.index('place').getAll(placesOf(queue)))
    return writes.map((write) => this.#asSeen(write))
  }

  find(queue: Queue, ids: string[]): Promise<Found[]> {
    return this.#connection.read((tx) =>
      Promise.all(
        ids.map(async (id) => {
          const [write, done] = await Promise.all([this.#get(tx, queue, id), tx.replies.get([queue, id])])
          return { id, write, reply: done?.reply }
        }),
      ),
    )
  }

  /** A queue's replies, the latest first, for as long as `wantsMore` says so of each. */
  latestReplies(queue: Queue, wantsMore: (done: StoredReply) => boolean): Promise<StoredReply[]> {
    return this.#connection.read(async ({ replies }) => {
      const found: StoredReply[] = []
      const name = queueName(queue)
      for (
        let cursor = await replies.index('at').openCursor(null, 'prev');
        cursor;
        cursor = await cursor.continue()
      ) {
        if (queueName(cursor.value.queue) !== name) continue
        found.push(cursor.value)
        if (!wantsMore(cursor.value)) break
      }
      return found
    })
  }

  /** The write to an origin whose turn it is. `expected` spares a walk past those that are held back before it. */
  next(queue: Queue, origin: string, expected: Turn | undefined): Promise<StoredWrite | undefined> {
    const { home } = this.#client
    return this.#connection.read(async (tx) => {
      const known = expected?.writesBefore && (await this.#get(tx, queue, expected.write.id))
      if (known && isSameAttempt(known, expected.write)) {
        const before = IDBKeyRange.bound([queue, -Infinity], [queue, known.place], false, true)
        if ((await tx.writes.index('place').count(before)) === expected.writesBefore) return known
      }
      const holderOf = createHolderFinder(home)
      let cursor = await tx.writes.index('place').openCursor(placesOf(queue))
      for (; cursor; cursor = await cursor.continue()) {
        const write = this.#asSeen(cursor.value)
        if (!hasTurn(write, holderOf(write))) continue
        if (isUnder(write.url, origin)) return write
        if (isUnder(write.url, home)) break
      }
      return undefined
    })
  }

  /** Gives `undefined` if the browser has lost the write's body. */
  async payloadOf(write: StoredWrite): Promise<Payload | undefined> {
    const { queue, id, json, bodyBytes } = write
    if (bodyBytes === undefined && !write.headers['if-match']) return { headers: write.headers, body: json }
    const [headers, parts] = await this.#connection.read((tx) =>
      Promise.all([headersToSend(tx, write), tx.bodies.getAll(keysOf(queue, id))]),
    )
    if (bodyBytes === undefined) return { headers, body: json }
    const body = new Blob(parts)
    return body.size === bodyBytes ? { headers, body } : undefined
  }

  /** Puts a write last in its queue, or merges it into the one that is. Gives the id that it then has. */
  async add(queue: Queue, given: NewWrite, body?: ArrayBuffer): Promise<string> {
    const work = async (tx: Stores): Promise<string[]> => {
      const last = await tx.writes.index('place').openKeyCursor(placesOf(queue), 'prev')
      const place = (last?.key[1] ?? 0) + 1
      const identity = { queue, place, key: given.key ?? newKey(), hasOwnKey: !!given.key, refs: [] }
      const made = await this.#linkRefs(
        tx,
        withVersion({ ...UNTRIED, ...given, ...identity }, given.headers['if-match']),
      )
      const earlier = last && made.isMergeable && (await this.#get(tx, ...last.primaryKey))
      const merged = earlier && mergeWrites(earlier, made, this.#codec)
      const write = merged ? await this.#linkRefs(tx, merged) : made
      await tx.writes.put(write)
      if (body) await tx.bodies.put(body, [queue, write.id])
      else if (merged) await tx.bodies.delete([queue, write.id])
      return [write.id]
    }
    // A write whose body is still to come is not accepted yet, so it need not wait for the disk.
    const [id] = await this.#change(queue, work, { durability: given.isStoring ? 'relaxed' : 'strict' })
    return id as string
  }

  /** Adds the part of a large body that begins at `start`. With the last, the write may be sent. */
  async addPart(
    queue: Queue,
    id: string,
    part: Blob | ArrayBuffer,
    start: number,
    isLast: boolean,
  ): Promise<void> {
    await this.#change(queue, async (tx) => {
      const write = await tx.writes.get([queue, id])
      if (!write) throw new OutboxError('discarded', 'The write was discarded before it was stored')
      await tx.bodies.put(part, isLast && !start ? [queue, id] : [queue, id, start])
      if (!isLast) return []
      // A tab of an earlier release may have failed it meanwhile, for want of a body.
      await tx.writes.put({ ...write, ...UNTRIED, isStoring: false })
      return [id]
    })
  }

  /** Notes how a write's sending goes. Gives `false` if the write is no longer as the caller saw it. */
  async note(seen: StoredWrite, progress: Partial<WriteProgress>): Promise<boolean> {
    const { queue, id } = seen
    let noted: { onDisk: StoredWrite; write: StoredWrite } | undefined
    const work = async ({ writes }: Stores): Promise<string[]> => {
      const onDisk = await writes.get([queue, id])
      const before = onDisk && this.#asSeen(onDisk)
      if (!before || !isSameAttempt(before, seen)) return []
      const { problem } = { ...before, ...progress }
      const kept = problem && { ...problem, reply: problem.reply && withinLimit(problem.reply) }
      noted = { onDisk, write: { ...before, ...progress, problem: kept } }
      await writes.put(noted.write)
      return [id]
    }
    try {
      if ((await this.#change(queue, work)).length) this.#unsaved.delete(id)
    } catch (error) {
      // With the quota full, the queue must still move, since only sending makes room.
      if (!noted) throw error
      this.#unsaved.set(id, noted)
      this.#onChange({ queue, ids: [id] })
    }
    return !!noted
  }

  /** Removes a write that has succeeded, and hands its reply to the writes that need it. */
  async complete(sent: StoredWrite, { headers }: Payload, reply: Reply): Promise<void> {
    const { queue, id, json = '' } = sent
    const done = { id, reply, at: Date.now(), write: { ...sent, problem: undefined } }
    const kept = {
      ...done,
      queue,
      reply: withinLimit(reply),
      ...(json.length > MAX_KEPT_JSON_LENGTH && { write: undefined }),
    }
    const keep = async (tx: Stores): Promise<void> => {
      await noteVersion(tx, sent, headers['if-match'], reply)
      await tx.replies.put(kept)
    }
    const remove = async (tx: Stores, hasRoom: boolean): Promise<string[]> => {
      const write = await tx.writes.get([queue, id])
      // A tab that was frozen comes back with the reply to what has since been settled or amended.
      if (!write || write.key !== sent.key || write.json !== sent.json) return []
      const filled = await removeWrite(tx, write, (other) => fillRefs(other, id, reply, this.#codec))
      await removeExpiredReplies(tx, EXPIRED_AT_ONCE)
      if (hasRoom) await keep(tx)
      return [id, ...filled]
    }
    // With the quota full, removing writes is what makes room.
    await this.#change(queue, (tx) => remove(tx, true), { done }).catch(async () => {
      const ids = await this.#change(queue, (tx) => remove(tx, false), { done })
      if (ids.length) await this.#connection.write(keep).catch(() => {})
    })
  }

  /** Makes a write due at once, unless `progress` says otherwise, and with any changes. */
  async retry(queue: Queue, id: string, amend: Amend, progress?: Partial<WriteProgress>): Promise<void> {
    await this.#change(queue, async (tx) => {
      const write = await this.#get(tx, queue, id)
      if (!write)
        throw new OutboxError(
          'discarded',
          'outbox.retry: the user has no such write. It may be done or discarded',
        )
      const changes = amend(write)
      const isAmended = Object.keys(changes).length > 0
      if (write.state === 'sending' || write.isStoring) {
        if (!isAmended) return []
        throw new TypeError('outbox.retry: a write cannot be amended while it is being stored or sent')
      }
      const amended = {
        ...write,
        ...changes,
        ...progressAtRetry(write, isAmended, newKey()),
        isMergeable: false,
      }
      await tx.writes.put({
        ...(await this.#linkRefs(
          tx,
          withVersion(amended, changes.formerTags && (amended.headers['if-match'] ?? '')),
        )),
        ...progress,
      })
      this.#unsaved.delete(id)
      if (amended.bodyBytes === undefined) await tx.bodies.delete(keysOf(queue, id))
      return [id]
    })
  }

  async discard(queue: Queue, id: string): Promise<void> {
    await this.#change(queue, async (tx) => {
      const write = await tx.writes.get([queue, id])
      const fail = (other: StoredWrite): StoredWrite =>
        withBrokenRef(other, 'the write that it refers to was discarded')
      return write ? [id, ...(await removeWrite(tx, write, fail))] : []
    })
  }

  /** Gives these writes the URLs that `move` says. */
  async moveUrls(queue: Queue, ids: string[], move: (write: StoredWrite) => StoredWrite): Promise<void> {
    await this.#change(queue, async ({ writes }) => {
      const found = await Promise.all(ids.map((id) => writes.get([queue, id])))
      await Promise.all(found.map((write) => write && writes.put(withVersion(move(write)))))
      return ids
    })
  }

  /** See `takeOver`. Nobody hears of it, since every tab has to read the whole queue again. */
  takeOver(from: Queue, to: Queue, move: Parameters<typeof takeOver>[3]): Promise<boolean> {
    return this.#connection.write((tx) => takeOver(tx, from, to, move))
  }

  removeExpired(): Promise<void> {
    return this.#connection.write(async (tx) => {
      await removeExpiredReplies(tx)
      await removeVersions(tx, Date.now() - KEEP_REPLIES_MS)
    })
  }

  /** A record as this page sees it. That it has moved is not stored, since a page of another release sees otherwise. */
  #asSeen(onDisk: StoredWrite): StoredWrite {
    const unsaved = this.#unsaved.get(onDisk.id)
    const write = unsaved && isSameAttempt(unsaved.onDisk, onDisk) ? unsaved.write : onDisk
    const moved = write.state !== 'failed' && movedProblem(this.#client, write)
    return moved ? failedWith(write, moved) : write
  }

  async #get(
    { writes }: Stores<IDBTransactionMode>,
    queue: Queue,
    id: string,
  ): Promise<StoredWrite | undefined> {
    const write = await writes.get([queue, id])
    if (!write) this.#unsaved.delete(id)
    return write && this.#asSeen(write)
  }

  /** `work` gives the ids of the writes that it has changed. */
  async #change(
    queue: Queue,
    work: (tx: Stores) => Promise<string[]>,
    { done, durability }: Pick<StoreChange, 'done'> & IDBTransactionOptions = {},
  ): Promise<string[]> {
    const ids = await this.#connection.write(work, durability)
    if (ids.length) this.#onChange({ queue, ids, done })
    return ids
  }

  /** Fills in the refs whose replies are there, and notes which writes the others wait for. */
  async #linkRefs(tx: Stores, given: StoredWrite): Promise<StoredWrite> {
    let write: StoredWrite = { ...given, refs: [] }
    for (const id of referredIds(given)) {
      const target = await tx.writes.get([write.queue, id])
      const done = await tx.replies.get([write.queue, id])
      if (target && target.place < write.place) write.refs.push(id)
      else if (done) write = fillRefs(write, id, done.reply, this.#codec)
      else if (!onlyMentions(write, id))
        write = withBrokenRef(
          write,
          "it refers to a write that was discarded, is long done, or is not an earlier one of this user's",
        )
      if (write.problem?.reason === 'reference')
        throw new OutboxError('reference', `The write cannot be queued: ${write.problem.message}`)
    }
    return write
  }
}

function isSameAttempt(a: StoredWrite, b: StoredWrite): boolean {
  const facts = ({ key, attempts, state, url, json, headers }: StoredWrite): string =>
    JSON.stringify([key, attempts, state, url, json, headers])
  return facts(a) === facts(b)
}

/** Removes a write, and changes those that refer to it. Gives their ids. */
async function removeWrite(
  { writes, bodies }: Stores,
  { queue, id }: StoredWrite,
  change: (referrer: StoredWrite) => StoredWrite,
): Promise<string[]> {
  const [referrers] = await Promise.all([
    writes.index('refs').getAll(id),
    writes.delete([queue, id]),
    bodies.delete(keysOf(queue, id)),
  ])
  await Promise.all(referrers.map((referrer) => writes.put(change(referrer))))
  return referrers.map((referrer) => referrer.id)
}

async function removeExpiredReplies({ replies }: Stores, limit?: number): Promise<void> {
  const expired = IDBKeyRange.upperBound(Date.now() - KEEP_REPLIES_MS)
  const keys = await replies.index('at').getAllKeys(expired, limit)
  await Promise.all(keys.map((key) => replies.delete(key)))
}
