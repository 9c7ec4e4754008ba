// Each change to the stored writes, as one transaction.

import { isUnder } from '../../base/http/urls.js'
import { keysOfUser } from '../../page/outbox-database.js'
import { isFromOtherClock } from '../../protocol/call-notes.js'
import { isSignOut, type UserChoice } from '../../protocol/user-choice.js'
import { OutboxError } from '../errors.js'
import { fillRefs, onlyMentions, referredIds, withBrokenRef } from '../references.js'
import type { JsonCodec } from '../replies.js'
import { createHolderFinder, hasTurn } from '../send/order.js'
import { failedWith, progressAtRetry } from '../send/outcome.js'
import { type Connection, connect, type Stores } from './connection.js'
import { mergeWrites } from './merge.js'
import {
  type DeviceUser,
  keysOf,
  newKey,
  type Problem,
  placesOf,
  type Queue,
  type Reply,
  type StoredWrite,
  UNTRIED,
  type WriteContent,
  type WriteProgress,
  type WriteSource,
} from './records.js'
import { takeOver } from './take-over.js'
import { headersToSend, noteVersion, removeVersions } from './versions.js'

/** Which writes a transaction changed. `done` is the one that it completed. */
export interface StoreChange {
  queue: Queue
  ids: string[]
  /** A tab of another release may leave `write` out. */
  done?: { id: string; reply: Reply; write?: StoredWrite }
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
const KEEP_REPLIES_MS = 86_400_000
const MAX_REPLY_BYTES = 2 ** 20
const EXPIRED_AT_ONCE = 20

function withinLimit(reply: Reply): Reply {
  return reply.body.byteLength > MAX_REPLY_BYTES ? { ...reply, body: new ArrayBuffer(0) } : reply
}

/** The writes of all users and outboxes. `onChange` hears of each change once it is on disk. */
export class WriteStore {
  readonly #connection: Connection
  readonly #codec: JsonCodec
  readonly #onChange: (change: StoreChange) => void

  constructor(name: string, codec: JsonCodec, onChange: (change: StoreChange) => void) {
    this.#connection = connect(name)
    this.#codec = codec
    this.#onChange = onChange
  }

  list(queue: Queue): Promise<StoredWrite[]> {
    return this.#connection.read((tx) => tx.writes.index('place').getAll(placesOf(queue)))
  }

  find(queue: Queue, ids: string[]): Promise<Found[]> {
    return this.#connection.read(({ writes, replies }) =>
      Promise.all(
        ids.map(async (id) => {
          const [write, done] = await Promise.all([writes.get([queue, id]), replies.get([queue, id])])
          return { id, write, reply: done?.reply }
        }),
      ),
    )
  }

  /** The write to an origin whose turn it is. `home` is the client's own. */
  next(queue: Queue, origin: string, home: string): Promise<StoredWrite | undefined> {
    return this.#connection.read(async (tx) => {
      const holderOf = createHolderFinder(home)
      let cursor = await tx.writes.index('place').openCursor(placesOf(queue))
      for (; cursor; cursor = await cursor.continue()) {
        const write = cursor.value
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
      const made = await this.#linkRefs(tx, { ...UNTRIED, ...given, ...identity })
      const earlier = last && made.isMergeable && (await tx.writes.get(last.primaryKey))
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
      await tx.writes.put({ ...write, ...(write.problem?.reason === 'storage' && UNTRIED), isStoring: false })
      return [id]
    })
  }

  /** Notes how a write's sending goes. Gives `false` if the write is no longer as the caller saw it. */
  async note(seen: StoredWrite, progress: Partial<WriteProgress>): Promise<boolean> {
    const noted = await this.#change(seen.queue, async (tx) => {
      const write = await tx.writes.get([seen.queue, seen.id])
      if (!write || !isSameAttempt(write, seen)) return []
      const { problem } = { ...write, ...progress }
      const kept = problem && { ...problem, reply: problem.reply && withinLimit(problem.reply) }
      await tx.writes.put({ ...write, ...progress, problem: kept })
      return [write.id]
    })
    return noted.length > 0
  }

  /** Removes a write that has succeeded, and hands its reply to the writes that need it. */
  async complete(sent: StoredWrite, { headers }: Payload, reply: Reply): Promise<void> {
    const { queue, id } = sent
    const remove = async (tx: Stores, keepsReply: boolean): Promise<string[]> => {
      const write = await tx.writes.get([queue, id])
      // A tab that was frozen comes back with the reply to what has since been settled or amended.
      if (!write || write.key !== sent.key || write.json !== sent.json) return []
      const filled = await removeWrite(tx, write, (other) => fillRefs(other, id, reply, this.#codec))
      await noteVersion(tx, write, headers['if-match'], reply)
      await removeExpiredReplies(tx, EXPIRED_AT_ONCE)
      if (keepsReply) await tx.replies.put({ queue, id, at: Date.now(), reply: withinLimit(reply) })
      return [id, ...filled]
    }
    const done = { id, reply, write: sent }
    // With the quota full, removing writes is what makes room.
    await this.#change(queue, (tx) => remove(tx, true), { done }).catch(() =>
      this.#change(queue, (tx) => remove(tx, false), { done }),
    )
  }

  /** Makes a write due at once, unless `progress` says otherwise, and with any changes. */
  async retry(queue: Queue, id: string, amend: Amend, progress?: Partial<WriteProgress>): Promise<void> {
    await this.#change(queue, async (tx) => {
      const write = await tx.writes.get([queue, id])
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
      await tx.writes.put({ ...(await this.#linkRefs(tx, amended)), ...progress })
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

  /** Fails those of these writes for which `problemOf` gives a problem. */
  async fail(
    queue: Queue,
    ids: string[],
    problemOf: (write: StoredWrite) => Problem | undefined,
  ): Promise<void> {
    await this.#change(queue, async ({ writes }) => {
      const found = await Promise.all(ids.map((id) => writes.get([queue, id])))
      const failed = found.flatMap((write) => {
        const problem = write && problemOf(write)
        return problem ? [failedWith(write, problem)] : []
      })
      await Promise.all(failed.map((write) => writes.put(write)))
      return failed.map(({ id }) => id)
    })
  }

  /** See `takeOver`. Nobody hears of it, since every tab has to read the whole queue again. */
  takeOver(from: Queue, to: Queue, move: Parameters<typeof takeOver>[3]): Promise<boolean> {
    return this.#connection.write((tx) => takeOver(tx, from, to, move))
  }

  deviceUser(): Promise<DeviceUser | undefined> {
    return this.#connection.read((tx) => tx.device.get('user'))
  }

  /** Notes a page's choice, unless another has made a later one. A user who signs out takes their replies along. */
  noteUser(choice: UserChoice): Promise<void> {
    const { user, at } = choice
    return this.#connection.write(async (tx) => {
      const before = await tx.device.get('user')
      if (before && before.at >= at && !isFromOtherClock(before.at)) return
      await tx.device.put({ user, at, lastUser: user ?? before?.lastUser ?? null }, 'user')
      for (const leaving of isSignOut(choice) ? ['', before?.lastUser ?? ''] : []) {
        await tx.replies.delete(keysOfUser(leaving))
        await removeVersions(tx, Infinity, keysOfUser(leaving))
      }
    })
  }

  /** The queue that these credentials continue, if they came from a refresh. Otherwise their own. */
  async continuedQueue(queue: Queue): Promise<Queue> {
    const first = await this.#connection.read((tx) => tx.renewals.get([queue]))
    return first ? [queue[0], first as string, queue[2]] : queue
  }

  /** Has the credentials of `after` continue the queue that those of `before` have. */
  noteRenewal(before: Queue, after: Queue): Promise<void> {
    return this.#connection.write(async ({ renewals, writes }) => {
      const first = ((await renewals.get([before])) as string | undefined) ?? before[1]
      // With no write to be found by them, the tokens before these two would only pile up.
      const hasWrites = await writes.index('place').getKey(placesOf(['', first, before[2]]))
      let cursor = hasWrites ? null : await renewals.openCursor()
      for (; cursor; cursor = await cursor.continue()) {
        const [, credentials, name] = cursor.key[0]
        if (cursor.value === first && name === before[2] && credentials !== before[1]) await cursor.delete()
      }
      await renewals.put(first, [after])
    })
  }

  removeExpired(): Promise<void> {
    return this.#connection.write(async (tx) => {
      await removeExpiredReplies(tx)
      await removeVersions(tx, Date.now() - KEEP_REPLIES_MS)
    })
  }

  close(): void {
    this.#connection.close()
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
