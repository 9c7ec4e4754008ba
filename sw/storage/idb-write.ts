import type { Entry, EntryChange, StorageUsage } from './contract.js'
import type { Database, EntryRecord } from './idb-connection.js'
import { fromDisk, readEntries, throwUnlessFileIsGone } from './idb-read.js'
import { affectsReads, applyChange, applyToSummary, isSummary, soundEntries, usageOf } from './records.js'

/** Each failed request also fails its transaction, which is where the failure is reported. */
const send = (request: Promise<unknown>): void => void request.catch(() => {})

async function readAll<Value>(
  keys: string[],
  read: (key: string) => Promise<Value>,
): Promise<Map<string, Value>> {
  return new Map(await Promise.all([...new Set(keys)].map(async (key) => [key, await read(key)] as const)))
}

/**
 * Applies changes in one transaction. A body that is a `Blob` goes to `blobs`.
 * `keepUsage: false` drops the totals, to be counted again later: on a full quota Chromium lets a
 * transaction through only if it puts nothing.
 */
export async function writeChanges(
  database: Database,
  changes: EntryChange[],
  keepUsage: boolean,
): Promise<StorageUsage> {
  try {
    return await transact(database, changes, keepUsage)
  } catch (error) {
    throwUnlessFileIsGone(error)
    await Promise.all(changes.map(({ key }) => readEntries(database, key)))
    return transact(database, changes, keepUsage)
  }
}

async function transact(
  database: Database,
  changes: EntryChange[],
  keepUsage: boolean,
): Promise<StorageUsage> {
  const rewrites = changes.filter(affectsReads)
  const names = rewrites.length
    ? (['summaries', 'meta', 'entries', 'blobs'] as const)
    : (['summaries', 'meta'] as const)
  // Noting uses leaves `entries` out, so that hits need not wait for it.
  const transaction = database.transaction([...names], 'readwrite', { durability: 'relaxed' })
  const summaries = transaction.objectStore('summaries')
  const meta = transaction.objectStore('meta')
  send(transaction.done)

  try {
    const [storedUsage, summariesById, entriesByKey] = await Promise.all([
      meta.get('usage') as Promise<StorageUsage | undefined>,
      readAll(
        changes.map(({ id }) => id),
        (id) => summaries.get(id),
      ),
      readAll(
        rewrites.map(({ key }) => key),
        async (key) => soundEntries(await transaction.objectStore('entries').get(key)),
      ),
    ])
    let usage = storedUsage && storedUsage.entries + storedUsage.bytes >= 0 ? storedUsage : undefined

    for (const change of changes) {
      const stored = summariesById.get(change.id)
      const before = isSummary(stored) ? stored : undefined
      const after = applyToSummary(before, change)
      summariesById.set(change.id, after)
      send(after ? summaries.put(after, change.id) : summaries.delete(change.id))
      // What a corrupt summary counted for is unknown.
      if (stored !== before) usage = undefined
      if (usage) {
        usage.entries += Number(!!after) - Number(!!before)
        usage.bytes += (after?.size ?? 0) - (before?.size ?? 0)
      }
      if (!affectsReads(change)) continue

      entriesByKey.set(change.key, applyChange(entriesByKey.get(change.key) ?? [], change))
      const blobs = transaction.objectStore('blobs')
      const isSameBody = before && before.digest === after?.digest
      if (stored && !isSameBody) send(blobs.delete(IDBKeyRange.bound([change.id], [change.id, []])))
      if (change.type !== 'put') continue
      const { body, digest } = change.entry
      if (body instanceof Blob && !(isSameBody && fromDisk.has(body)))
        send(blobs.put(body, [change.id, digest]))
    }

    for (const [key, variants] of entriesByKey) {
      const entries = transaction.objectStore('entries')
      send(variants.length ? entries.put(variants.map(toRecord), key) : entries.delete(key))
    }
    usage ??= usageOf((await summaries.getAll()).filter(isSummary))
    send(keepUsage ? meta.put(usage, 'usage') : meta.delete('usage'))
    await transaction.done
    // An entry that is in use and has lost its summary could never be invalidated or evicted.
    const strays = changes.flatMap(({ type, key, id }): EntryChange | [] =>
      type === 'update' && !summariesById.get(id) ? { type: 'delete', key, id } : [],
    )
    return strays.length ? writeChanges(database, strays, keepUsage) : usage
  } catch (error) {
    // A `put` that throws at once would otherwise leave the steps before it to commit.
    try {
      transaction.abort()
    } catch {}
    throw transaction.error?.name === 'QuotaExceededError' ? transaction.error : error
  }
}

function toRecord(entry: Entry): EntryRecord {
  return { ...entry, body: entry.body instanceof Blob ? null : entry.body }
}
