import { type DBSchema, deleteDB, type IDBPDatabase, openDB } from 'idb'
import type { CacheState, Entry, EntrySummary, StorageUsage } from '../contract.js'

/** The stored format. A change to it needs a higher version, and a migration in `upgrade`. */
const FORMAT_VERSION = 1

/** An entry whose large body lies in `blobs`, so that changing its headers copies no body. */
export type EntryRecord = Omit<Entry, 'body'> & { body: ArrayBuffer | null }

/**
 * Format 1, which every later release must read: e2e/storage/format-1 has a sample. The database is `stillfresh`, or
 * `stillfresh-<name>`, and has the format's number as its version. contract.ts describes the fields of an entry.
 */
export interface DatabaseSchema extends DBSchema {
  /** By key: all that a hit needs, in one read. */
  entries: { key: string; value: EntryRecord[] }
  /** The bodies past `SMALL_BODY_BYTES`, where the browser can be trusted with a `Blob`. */
  blobs: { key: [id: string, digest: string]; value: Blob }
  /** Small, so that noting a use or finding what to evict touches no body. */
  summaries: {
    key: string
    value: EntrySummary
    indexes: { tags: string; usedAt: number; expiresAt: number }
  }
  /** The totals are counted again if they are missing. */
  meta: { key: 'state' | 'usage'; value: CacheState | StorageUsage }
}

/** An open database. */
export type Database = IDBPDatabase<DatabaseSchema>

/** A connection that opens when it is needed, and again when it is lost. */
export interface DatabaseConnection {
  use<Result>(work: (database: Database) => Promise<Result>): Promise<Result>
  close(): void
}

/**
 * Safari drops connections in the background without a `close` event (https://bugs.webkit.org/show_bug.cgi?id=197050),
 * and clearing a site's data aborts what is under way.
 */
const SIGNS_OF_LOSS = ['InvalidStateError', 'UnknownError', 'AbortError']

function upgrade(database: Database): void {
  for (const name of ['entries', 'blobs', 'meta'] as const) database.createObjectStore(name)
  const summaries = database.createObjectStore('summaries')
  summaries.createIndex('tags', 'tags', { multiEntry: true })
  summaries.createIndex('usedAt', 'usedAt')
  summaries.createIndex('expiresAt', 'expiresAt')
}

async function openDatabase(name: string, lose: () => void): Promise<Database> {
  // `blocking`: someone wants to delete or upgrade the database, and must not be kept waiting.
  const database = await openDB<DatabaseSchema>(name, FORMAT_VERSION, {
    upgrade,
    blocking: lose,
    terminated: lose,
  })
  if (database.objectStoreNames.length) return database
  // A script that only meant to look, with `indexedDB.open(name)`, has made an empty one of our version.
  database.close()
  await deleteDB(name)
  return openDatabase(name, lose)
}

/** Connects to a database. One in a newer format fails to open with a `VersionError`, and is left as it is. */
export function connect(name: string, onLoss: () => void): DatabaseConnection {
  let opening: Promise<Database> | undefined
  let open: Database | undefined

  function close(): void {
    if (open) open.close()
    else opening?.then((database) => database.close()).catch(() => {})
    opening = open = undefined
  }

  function lose(): void {
    close()
    onLoss()
  }

  async function reopen(): Promise<Database> {
    opening ??= openDatabase(name, lose)
    const attempt = opening
    try {
      const database = await attempt
      if (opening === attempt) open = database
      return database
    } catch (error) {
      if (opening === attempt) opening = undefined
      throw error
    }
  }

  async function use<Result>(work: (database: Database) => Promise<Result>): Promise<Result> {
    let database = open
    try {
      database ??= await reopen()
      return await work(database)
    } catch (error) {
      if (!SIGNS_OF_LOSS.includes((error as Error | null)?.name ?? '')) throw error
      if (database && open === database) lose()
      return work(await reopen())
    }
  }

  return { use, close }
}
