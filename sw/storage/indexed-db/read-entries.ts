import { withDeadline } from '../../../src/base/async/deadline.js'
import type { Entry } from '../contract.js'
import { soundEntries } from '../records.js'
import type { Database } from './connection.js'

/** Chromium never answers a read past the end of a Blob's file, which a power cut can leave short. */
const BLOB_CHECK_MS = 1000

/** Blobs that were read from `blobs`. Putting one back in its place would copy its file. */
export const fromDisk = /* @__PURE__ */ new WeakSet<Blob>()

/** Chromium keeps a record past 64 KiB in a file. Without it, reads fail: https://github.com/w3c/IndexedDB/issues/423 */
export function throwUnlessFileIsGone(error: unknown): void {
  const { name, message } = Object(error) as Error
  if (name !== 'NotReadableError' && !/large IndexedDB value/.test(message)) throw error
}

/** The entries of a key whose bodies are whole. A record that can never be read again is removed. */
export async function readEntries(database: Database, key: string): Promise<Entry[]> {
  const records = await database.get('entries', key).catch((error: unknown) => {
    throwUnlessFileIsGone(error)
    return database.delete('entries', key)
  })
  const entries: Entry[] = []
  for (const record of soundEntries(records)) {
    const body = record.body ?? (await readBlob(database, record))
    const size = body instanceof Blob ? body.size : body?.byteLength
    if (body && size === record.size) entries.push({ ...record, body })
  }
  return entries
}

async function readBlob(database: Database, { id, digest }: Entry): Promise<Blob | undefined> {
  try {
    const blob = await database.get('blobs', [id, digest])
    if (!blob) return undefined
    // A Blob whose file is gone fails only when read, and by then the page would have its headers.
    await withDeadline(blob.slice(-1).arrayBuffer(), BLOB_CHECK_MS, 'The file is cut short')
    fromDisk.add(blob)
    return blob
  } catch {
    return undefined
  }
}
