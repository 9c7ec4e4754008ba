import { type DBSchema, type IDBPDatabase, type IDBPObjectStore, type IDBPTransaction, openDB } from 'idb'
import { withDeadline } from '../../base/async/deadline.js'
import { OUTBOX_FORMAT } from '../../page/outbox-database.js'
import { OutboxError } from '../errors.js'
import type { DeviceUser, Queue, StoredReply, StoredWrite, VersionHistory } from './records.js'

/** Every key of a user's data starts with the queue, which is how `signOut` finds them. */
type Key = [queue: Queue, id: string]

interface Schema extends DBSchema {
  writes: {
    key: Key
    value: StoredWrite
    indexes: { place: [Queue, number]; refs: string; version: IDBValidKey }
  }
  /** A body under its write's key, or in numbered parts if it is very large. */
  bodies: { key: [...Key, part?: number] & IDBValidKey; value: ArrayBuffer | Blob }
  replies: { key: Key; value: StoredReply; indexes: { at: number; version: IDBValidKey } }
  /** What has replaced what. For the digest of a refreshed token, that of the first. For a URL, its versions. */
  renewals: { key: [queue: Queue] | [queue: Queue, url: string]; value: string | VersionHistory }
  device: { key: 'user'; value: DeviceUser }
}

const STORES = ['writes', 'bodies', 'replies', 'renewals', 'device'] as const

type Transaction<Mode extends IDBTransactionMode> = IDBPTransaction<Schema, typeof STORES, Mode>

/** All the stores, within one transaction. */
export type Stores<Mode extends IDBTransactionMode = 'readwrite'> = {
  [Name in (typeof STORES)[number]]: IDBPObjectStore<Schema, typeof STORES, Name, Mode>
}

/** The outbox's database. It opens when it is needed, and again after the browser has closed it. */
export interface Connection {
  read<Result>(work: (stores: Stores<'readonly'>) => Promise<Result>): Promise<Result>
  /** Resolves once all of the work is on disk, or with `'relaxed'` on its way there. If it rejects, none is. */
  write<Result>(
    work: (stores: Stores) => Promise<Result>,
    durability?: IDBTransactionDurability,
  ): Promise<Result>
  close(): void
}

const OPEN_DEADLINE_MS = 20_000

function createStores(database: IDBPDatabase<Schema>): void {
  const writes = database.createObjectStore('writes', { keyPath: ['queue', 'id'] })
  writes.createIndex('place', ['queue', 'place'])
  writes.createIndex('refs', 'refs', { multiEntry: true })
  writes.createIndex('version', 'version')
  const replies = database.createObjectStore('replies', { keyPath: ['queue', 'id'] })
  replies.createIndex('at', 'at')
  // Nothing here fills it, but it is part of the format.
  replies.createIndex('version', 'version')
  for (const name of ['bodies', 'renewals', 'device'] as const) database.createObjectStore(name)
}

const ADVICE: Record<string, string> = {
  QuotaExceededError: "this site's storage is full. Free some, as with worker.clear()",
  VersionError: 'a newer release has stored them. Reload the page',
}

function storageError(cause: unknown): OutboxError {
  const advice = ADVICE[Object(cause).name] ?? `the database failed (${cause})`
  return new OutboxError('storage', `The outbox cannot keep writes: ${advice}`, { cause })
}

/** Connects to the database of this name. Whatever fails, it never deletes or recreates it. */
export function connect(name: string): Connection {
  let opened: Promise<IDBPDatabase<Schema>> | undefined

  function close(): void {
    opened?.then((database) => database.close()).catch(() => {})
    opened = undefined
  }

  async function begin<Mode extends IDBTransactionMode>(
    mode: Mode,
    durability: IDBTransactionDurability,
  ): Promise<Transaction<Mode>> {
    let own: typeof opened
    try {
      opened ??= openDB<Schema>(name, OUTBOX_FORMAT, { upgrade: createStores, blocking: close })
      own = opened
      const database = await withDeadline(own, OPEN_DEADLINE_MS, 'it did not open')
      return database.transaction(STORES, mode, { durability })
    } catch (error) {
      // Another transaction may have opened the next connection already.
      if (opened === own) close()
      throw error
    }
  }

  async function transact<Mode extends IDBTransactionMode, Result>(
    mode: Mode,
    work: (stores: Stores<Mode>) => Promise<Result>,
    durability: IDBTransactionDurability = 'strict',
  ): Promise<Result> {
    const transaction = await begin(mode, durability)
      // Safari closes the connection of a page in the background: https://bugs.webkit.org/show_bug.cgi?id=197050
      .catch((error) =>
        error.name === 'InvalidStateError' ? begin(mode, durability) : Promise.reject(error),
      )
      .catch((error) => Promise.reject(storageError(error)))
    try {
      const stores = Object.fromEntries(STORES.map((store) => [store, transaction.objectStore(store)]))
      const [result] = await Promise.all([work(stores as Stores<Mode>), transaction.done])
      return result
    } catch (error) {
      try {
        transaction.abort()
      } catch {
        // It has ended by itself.
      }
      if (error instanceof OutboxError || error instanceof TypeError) throw error
      const cause = transaction.error ?? error
      if (Object(cause).name !== 'QuotaExceededError') close()
      throw storageError(cause)
    }
  }

  return {
    read: (work) => transact('readonly', work),
    write: (work, durability) => transact('readwrite', work, durability),
    close,
  }
}
