import { Listeners } from '../../base/async/listeners.js'
import { pathOf } from '../../base/http/urls.js'
import { createLru } from '../../base/lru.js'
import type { SentCall } from '../../client/send/transmit.js'
import { listenToCalls } from '../outbox-client.js'
import { dataOf, type JsonCodec } from '../replies.js'
import { queueName, type Reply, type StoredWrite } from '../storage/records.js'
import { KEEP_REPLIES_MS, type WriteStore } from '../storage/write-store.js'
import { describeWrite } from './describe-write.js'
import type { DoneWrite, ListedWrite, WriteList } from './write-list.js'

/** A write that is done, with the body of its reply. */
export interface FinishedWrite extends ListedWrite {
  at: number
  data: unknown
  bytes: number
}

/** The current user's writes of the last day, which data that was read before them does not show. */
export interface FinishedWrites {
  /** The oldest first, and the same array until it changes. The first call starts reading them from the disk. */
  get(): readonly FinishedWrite[]
  /** Whether both they and the waiting writes have been read. */
  areKnown(): boolean
  /** When a client of this page last deleted what is at a path, if it has lately. */
  deletedAt(path: string): number | undefined
  /** Called when they, or the waiting writes, may have changed. */
  listeners: Listeners
}

/** Beyond this, the oldest are forgotten. */
const MAX_BYTES = 2 ** 23
const LEAST_BYTES = 500
const MAX_DELETIONS = 100

const bytesOf = (write: StoredWrite | undefined, reply: Reply): number =>
  LEAST_BYTES + (write?.json?.length ?? 0) + reply.body.byteLength

/** Creates those of one outbox. Until a list asks for them, they cost nothing. */
export function createFinishedWrites(
  store: WriteStore,
  list: WriteList,
  codec: JsonCodec,
  until: AbortSignal,
): FinishedWrites {
  const listeners = new Listeners()
  const deletions = createLru<number>(MAX_DELETIONS)
  let current: { queue: string; writes: readonly FinishedWrite[]; isRead: boolean } | undefined

  const finish = ({ stored, shown, reply, at }: DoneWrite): FinishedWrite => ({
    stored,
    shown,
    at,
    data: dataOf(reply, codec),
    bytes: bytesOf(stored, reply),
  })

  function withinLimits(writes: FinishedWrite[]): FinishedWrite[] {
    const since = Date.now() - KEEP_REPLIES_MS
    let bytes = writes.reduce((sum, write) => sum + write.bytes, 0)
    return writes.filter((write) => {
      const isKept = write.at > since && (bytes <= MAX_BYTES || write === writes.at(-1))
      bytes -= write.bytes
      return isKept
    })
  }

  async function readFromDisk(own: NonNullable<typeof current>): Promise<void> {
    if (!list.queue) return
    let bytes = 0
    const replies = await store
      .latestReplies(list.queue, ({ write, reply }) => {
        bytes += bytesOf(write, reply)
        return bytes < MAX_BYTES
      })
      .catch(() => [])
    const heard = new Set(own.writes.map(({ stored }) => stored.id))
    const earlier = replies
      .reverse()
      .flatMap(({ id, write, reply, at }) =>
        write && !heard.has(id)
          ? finish({ stored: write, shown: describeWrite(write, codec), reply, at })
          : [],
      )
    own.writes = withinLimits([...earlier, ...own.writes])
    own.isRead = true
    listeners.tell()
  }

  function follow(): NonNullable<typeof current> {
    const queue = queueName(list.queue)
    if (current?.queue !== queue) {
      current = { queue, writes: [], isRead: false }
      void readFromDisk(current)
    }
    return current
  }

  function noteDeletion({ call: { method, url }, response }: SentCall): void {
    if (method === 'DELETE' && response?.ok) deletions.set(pathOf(url.href), Date.now(), 1)
  }

  listenToCalls(noteDeletion, until)
  list.listeners.add((done) => {
    if (!current) return
    const own = follow()
    if (done.length) own.writes = withinLimits([...own.writes, ...done.map(finish)])
    listeners.tell()
  })

  return { get: () => follow().writes, areKnown: () => follow().isRead, deletedAt: deletions.get, listeners }
}
