// Each change to the stored writes, as one transaction.

import { keysOfUser } from '../../page/outbox-database.js'
import { isFromOtherClock } from '../../protocol/call-notes.js'
import { isSignOut, type UserChoice } from '../../protocol/user-choice.js'
import { OutboxError } from '../errors.js'
import type { PreparedWrite } from '../prepare-write.js'
import { fillRefs, onlyMentions, referredIds, withBrokenRef } from '../references.js'
import type { JsonCodec } from '../replies.js'
import { createTurnTest } from '../send/order.js'
import { takesNewKey } from '../send/outcome.js'
import { type Connection, connect, type Stores } from './connection.js'
import {
  type DeviceUser,
  newKey,
  type Queue,
  type Reply,
  type StoredWrite,
  UNTRIED,
  type WriteContent,
  type WriteProgress,
  withVersion,
} from './records.js'

/** Which writes a transaction changed. `done` is the one that it completed. */
export interface StoreChange {
  queue: Queue
  ids: string[]
  done?: { id: string; reply: Reply }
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

const inOrder = (queue: Queue): IDBKeyRange => IDBKeyRange.bound([queue, -Infinity], [queue, Infinity])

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
    return this.#connection.read((tx) => tx.writes.index('place').getAll(inOrder(queue)))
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

  /** The write whose turn it is. */
  next(queue: Queue): Promise<StoredWrite | undefined> {
    return this.#connection.read(async (tx) => {
      const hasTurn = createTurnTest()
      let cursor = await tx.writes.index('place').openCursor(inOrder(queue))
      while (cursor && !hasTurn(cursor.value)) cursor = await cursor.continue()
      return cursor?.value
    })
  }

  /** A body that is not JSON, if the write has one. */
  async bodyOf({ queue, id, bodyBytes }: StoredWrite): Promise<ArrayBuffer | undefined> {
    return bodyBytes === undefined ? undefined : this.#connection.read((tx) => tx.bodies.get([queue, id]))
  }

  /** Puts a write last in its queue, as untried unless `progress` says otherwise. */
  add(
    queue: Queue,
    id: string,
    tab: string,
    { content, body, key }: PreparedWrite,
    progress?: Partial<WriteProgress>,
  ): Promise<void> {
    return this.#change(queue, async (tx) => {
      const last = await tx.writes.index('place').openKeyCursor(inOrder(queue), 'prev')
      const place = (last?.key[1] ?? 0) + 1
      const made = withVersion({
        ...content,
        ...UNTRIED,
        queue,
        id,
        place,
        key: key ?? newKey(),
        hasOwnKey: !!key,
        tab,
        refs: [],
        version: undefined,
      })
      await tx.writes.add(
        await withOwnLatestVersion(tx, { ...(await this.#linkRefs(tx, made)), ...progress }),
      )
      if (body) await tx.bodies.add(body, [queue, id])
      return [id]
    })
  }

  /** Notes how a write's sending goes. Gives `false` if the write is no longer as the caller saw it. */
  async note(seen: StoredWrite, progress: Partial<WriteProgress>): Promise<boolean> {
    let isNoted = false
    await this.#change(seen.queue, async (tx) => {
      const write = await tx.writes.get([seen.queue, seen.id])
      if (!write || !isSameAttempt(write, seen)) return []
      const { problem } = { ...write, ...progress }
      const kept = problem && { ...problem, reply: problem.reply && withinLimit(problem.reply) }
      await tx.writes.put({ ...write, ...progress, problem: kept })
      isNoted = true
      return [write.id]
    })
    return isNoted
  }

  /** Removes a write that has succeeded, and hands its reply to the writes that need it. */
  async complete(sent: StoredWrite, reply: Reply): Promise<void> {
    const { queue, id, version } = sent
    const remove = async (tx: Stores, keepsReply: boolean): Promise<string[]> => {
      const write = await tx.writes.get([queue, id])
      // A tab that was frozen comes back with the reply to what has since been settled or amended.
      if (!write || write.key !== sent.key || write.json !== sent.json) return []
      const filled = await removeWrite(tx, write, (other) => fillRefs(other, id, reply, this.#codec))
      const updated = await passOnVersion(tx, sent, reply)
      await removeExpiredReplies(tx, EXPIRED_AT_ONCE)
      if (keepsReply) await tx.replies.put({ queue, id, at: Date.now(), reply: withinLimit(reply), version })
      return [id, ...filled, ...updated]
    }
    // With the quota full, removing writes is what makes room.
    await this.#change(queue, (tx) => remove(tx, true), { id, reply }).catch(() =>
      this.#change(queue, (tx) => remove(tx, false), { id, reply }),
    )
  }

  /** Makes a write due at once, unless `progress` says otherwise, and with any changes. */
  retry(
    queue: Queue,
    id: string,
    amend?: (write: WriteContent) => Partial<WriteContent>,
    progress?: Partial<WriteProgress>,
  ): Promise<void> {
    return this.#change(queue, async (tx) => {
      const write = await tx.writes.get([queue, id])
      if (!write)
        throw new OutboxError(
          'discarded',
          'outbox.retry: the user has no such write. It may be done or discarded',
        )
      if (write.state === 'sending') {
        if (!amend) return []
        throw new TypeError('outbox.retry: a write cannot be amended while its state is "sending"')
      }
      const identity = takesNewKey(write, !!amend) ? { key: newKey() } : { attempts: write.attempts }
      const amended = withVersion({ ...write, ...amend?.(write), ...UNTRIED, ...identity })
      await tx.writes.put({ ...(await this.#linkRefs(tx, amended)), ...progress })
      if (amended.bodyBytes === undefined) await tx.bodies.delete([queue, id])
      return [id]
    })
  }

  discard(queue: Queue, id: string): Promise<void> {
    return this.#change(queue, async (tx) => {
      const write = await tx.writes.get([queue, id])
      const fail = (other: StoredWrite): StoredWrite =>
        withBrokenRef(other, 'the write that it refers to was discarded')
      return write ? [id, ...(await removeWrite(tx, write, fail))] : []
    })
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
      for (const leaving of isSignOut(choice) ? ['', before?.lastUser ?? ''] : [])
        await tx.replies.delete(keysOfUser(leaving))
    })
  }

  /** The queue that these credentials continue, if they came from a refresh. Otherwise their own. */
  async continuedQueue(queue: Queue): Promise<Queue> {
    const first = await this.#connection.read((tx) => tx.renewals.get([queue]))
    return first ? [queue[0], first, queue[2]] : queue
  }

  /** Has the credentials of `after` continue the queue that those of `before` have. */
  noteRenewal(before: Queue, after: Queue): Promise<void> {
    return this.#connection.write(async ({ renewals, writes }) => {
      const first = (await renewals.get([before])) ?? before[1]
      // With no write to be found by them, the tokens before these two would only pile up.
      const hasWrites = await writes.index('place').getKey(inOrder(['', first, before[2]]))
      let cursor = hasWrites ? null : await renewals.openCursor()
      for (; cursor; cursor = await cursor.continue()) {
        const [, credentials, name] = cursor.key[0]
        if (cursor.value === first && name === before[2] && credentials !== before[1]) await cursor.delete()
      }
      await renewals.put(first, [after])
    })
  }

  removeExpiredReplies(): Promise<void> {
    return this.#connection.write(removeExpiredReplies)
  }

  close(): void {
    this.#connection.close()
  }

  async #change(
    queue: Queue,
    work: (tx: Stores) => Promise<string[]>,
    done?: StoreChange['done'],
  ): Promise<void> {
    const ids = await this.#connection.write(work)
    if (ids.length) this.#onChange({ queue, ids, done })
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
      if (write.problem)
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
    bodies.delete([queue, id]),
  ])
  await Promise.all(referrers.map((referrer) => writes.put(change(referrer))))
  return referrers.map((referrer) => referrer.id)
}

const withIfMatch = (write: StoredWrite, etag: string): StoredWrite =>
  withVersion({ ...write, headers: { ...write.headers, 'if-match': etag } })

/** Gives a write's new `ETag` to the later ones that its tab made on the same version. Gives their ids. */
async function passOnVersion({ writes }: Stores, sent: StoredWrite, reply: Reply): Promise<string[]> {
  const { version, place } = sent
  const { etag } = reply.headers
  if (!version || !etag) return []
  const later = (await writes.index('version').getAll(version)).filter((write) => write.place > place)
  await Promise.all(later.map((write) => writes.put(withIfMatch(write, etag))))
  return later.map((write) => write.id)
}

/** The same for a new write, which a form may make just after the one before it has gone through. */
async function withOwnLatestVersion(tx: Stores, write: StoredWrite, since = 0): Promise<StoredWrite> {
  const replaced = write.version ? await tx.replies.index('version').getAll(write.version) : []
  const [latest] = replaced.filter(({ at }) => at > since).sort((a, b) => b.at - a.at)
  const etag = latest?.reply.headers.etag
  return latest && etag ? withOwnLatestVersion(tx, withIfMatch(write, etag), latest.at) : write
}

async function removeExpiredReplies({ replies }: Stores, limit?: number): Promise<void> {
  const expired = IDBKeyRange.upperBound(Date.now() - KEEP_REPLIES_MS)
  const keys = await replies.index('at').getAllKeys(expired, limit)
  await Promise.all(keys.map((key) => replies.delete(key)))
}
