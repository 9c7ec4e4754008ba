import { Listeners } from '../../../src/base/async/listeners.js'
import { checkOptions, STRING } from '../../../src/base/check-options.js'
import { isWebKit } from '../../../src/base/platform.js'
import { qualifiedName } from '../../../src/protocol/events.js'
import type { CacheState, EntryChange, EntryStorage, StorageUsage } from '../contract.js'
import { withIdentity } from '../identity.js'
import { bytesOf, isSummary, SMALL_BODY_BYTES } from '../records.js'
import { connect } from './connection.js'
import { readEntries } from './read-entries.js'
import { writeChanges } from './write-changes.js'

/** The options of `indexedDbStorage`. */
export interface IndexedDbOptions {
  /** The database's name. Default: `'stillfresh'`. */
  name?: string
}

/**
 * WebKit can leave the file of a deleted `Blob` behind, and give it to the next one that is stored, so that an entry
 * would have another's body. No check short of reading it all would tell.
 */
const mixesUpBlobs = isWebKit

/**
 * Keeps entries in IndexedDB, where they outlast the page, the worker and the browser.
 *
 * A hit is one `get`, and a second for a body past 256 KiB. A `HEAD` and each known `No-Vary-Search` rule add
 * a key to look under. Starting, a hit and a store with eviction read no more records as the entries grow in
 * number. `entries()`, `invalidate()` and `delete()` read the summaries that match. `clear()`, `signOut()`
 * and recovering from a failed write read all of them.
 *
 * @example
 * ```ts
 * import { createCache, indexedDbStorage } from 'stillfresh/cache'
 *
 * const cache = createCache({ storage: indexedDbStorage({ name: 'reports' }) })
 * ```
 */
export function indexedDbStorage(options: IndexedDbOptions = {}): EntryStorage {
  checkOptions('indexedDbStorage', options, { name: STRING })
  const lossListeners = new Listeners()
  const databaseName = options.name ?? qualifiedName()
  const { use, close } = connect(databaseName, () => lossListeners.tell())
  let refusesBlobs = false
  /** The totals while a full quota keeps them off the disk. They last for one run of deletions. */
  let unsavedUsage: StorageUsage | undefined

  async function inStoredForm(change: EntryChange): Promise<EntryChange> {
    if (change.type !== 'put') return change
    const { body, size } = change.entry
    if (size <= SMALL_BODY_BYTES || refusesBlobs || mixesUpBlobs())
      return { ...change, entry: { ...change.entry, body: await bytesOf(body) } }
    return body instanceof Blob ? change : { ...change, entry: { ...change.entry, body: new Blob([body]) } }
  }

  async function write(changes: EntryChange[], isFull = !!unsavedUsage): Promise<StorageUsage> {
    const prepared = await Promise.all(changes.map(inStoredForm))
    const onlyDeletes = changes.every(({ type }) => type === 'delete')
    const keep = !(isFull && onlyDeletes)
    const last = keep || !changes.length ? undefined : unsavedUsage
    unsavedUsage = undefined
    try {
      const usage = await use((database) => writeChanges(database, prepared, { keep, last }))
      if (!keep && changes.length) unsavedUsage = usage
      return usage
    } catch (error) {
      const name = (error as Error | null)?.name
      if (name === 'QuotaExceededError') {
        if (keep && onlyDeletes) return write(changes, true)
      } else if (prepared.some((change) => change.type === 'put' && change.entry.body instanceof Blob)) {
        // Safari cannot store a Blob in private mode: https://bugs.webkit.org/show_bug.cgi?id=156347
        refusesBlobs = true
        return write(changes)
      }
      throw error
    }
  }

  return withIdentity(`indexed-db ${databaseName}`, {
    get: (key) => use((database) => readEntries(database, key)),
    list: ({ by, from, to, limit }) =>
      use(async (database) => {
        const range = IDBKeyRange.bound(from, to)
        return (await database.getAllFromIndex('summaries', by, range, limit)).filter(isSummary)
      }),
    write: (changes) => write(changes),
    getState: () => use((database) => database.get('meta', 'state') as Promise<CacheState | undefined>),
    setState: (state) => use(async (database) => void (await database.put('meta', state, 'state'))),
    onLoss: (listener) => void lossListeners.add(listener),
    close,
  })
}
