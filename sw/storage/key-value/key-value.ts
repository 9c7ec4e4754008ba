import { mapLimited } from '../../../src/base/async/queues.js'
import { checkOptions, hasMethods } from '../../../src/base/check-options.js'
import type { CacheState, Entry, EntryChange, EntryStorage, EntrySummary } from '../contract.js'
import { digest } from '../digest.js'
import {
  affectsReads,
  applyChange,
  applyToSummary,
  bytesOf,
  isSummary,
  runQuery,
  soundEntries,
} from '../records.js'
import { fromBase64, toBase64 } from './base64.js'
import { itemsIn, type KeyValueStore, type Serializer } from './items.js'
import { recentNamesIn, type TaggedName } from './recent-names.js'

/** The options of `keyValueStorage`. */
export interface KeyValueOptions {
  /** Default: `JSON`. */
  serializer?: Serializer
}

/** Working on every item at once would run a file driver out of handles. */
const AT_ONCE = 32

/** A full write that comes this soon after another call is taken for the next part of one long job. */
const SAME_JOB_MS = 10

/** Within one job, the keys are listed again each time that this share of the entries has been changed. */
const SHARE_BETWEEN_LISTINGS = 0.25

/**
 * Keeps entries in any store with unstorage's four basic methods: files, Redis, SQLite, S3 and more.
 *
 * - A hit reads two items, and one more for each further variant. Each process reads all summaries at its first write,
 *   and lists the keys for every invalidation and every batch of writes, which under steady hits is once a second. On
 *   Redis that grows with all the keys of the database.
 * - Where the listing lags, as in Cloudflare KV, a write still finds the latest thousand or so entries by their paths.
 *   `clear()`, eviction and a prefix find another process's entries once they are listed.
 * - Two processes that write variants of one URL at once can lose one, which is then a miss.
 * - Equal reads share a request, and `hits` and `misses` count, only within a process.
 * - An item that the store has evicted, or that the serializer cannot read, is a miss and is never removed.
 *
 * @example
 * ```ts
 * import { createCache, keyValueStorage } from 'stillfresh/cache'
 * import { createStorage } from 'unstorage'
 * import fsDriver from 'unstorage/drivers/fs'
 *
 * const files = createStorage({ driver: fsDriver({ base: '.cache' }) })
 * const cache = createCache({ storage: keyValueStorage(files) })
 * ```
 */
export function keyValueStorage(store: KeyValueStore, options: KeyValueOptions = {}): EntryStorage {
  if (!hasMethods(store, ['getItem', 'setItem', 'removeItem', 'getKeys'])) {
    throw new TypeError('keyValueStorage: "store" must have getItem, setItem, removeItem and getKeys')
  }
  checkOptions('keyValueStorage', options, {
    serializer: [(value) => hasMethods(value, ['stringify', 'parse']), 'an object with stringify and parse'],
  })
  const items = itemsIn(store, options.serializer ?? JSON)
  /** The summaries by item name. Such a store cannot search, so the search happens here. */
  const known = new Map<string, EntrySummary>()
  /** An id has several names when two processes stored it at once. */
  const namesById = new Map<string, string[]>()
  const recent = recentNamesIn(items)
  /** The known names that no listing has shown yet. A store may be slow to list what it has. */
  const unlisted = new Set<string>()
  let bytes = 0
  let changesSinceListing = 0
  let lastCallEndedAt = -Infinity

  function forget(name: string): void {
    const summary = known.get(name)
    if (!summary) return
    known.delete(name)
    unlisted.delete(name)
    bytes -= summary.size
    const others = namesOf(summary.id).filter((other) => other !== name)
    if (others.length) namesById.set(summary.id, others)
    else namesById.delete(summary.id)
  }

  function remember(name: string, summary: EntrySummary): void {
    const before = known.get(name)
    if (!before) {
      namesById.set(summary.id, [...namesOf(summary.id), name])
      unlisted.add(name)
    }
    bytes += summary.size - (before?.size ?? 0)
    known.set(name, summary)
  }

  const namesOf = (id: string): string[] => namesById.get(id) ?? []

  const entriesName = async (key: string): Promise<string> => `entries:${await digest(key)}`
  /** The name changes with what is searched and counted, so listing names shows what other processes did. */
  const summaryName = async ({ id, tags, size }: EntrySummary): Promise<string> =>
    `summaries:${await digest(JSON.stringify([id, tags, size]))}`

  function load(names: string[]): Promise<unknown> {
    return mapLimited(names, AT_ONCE, async (name) => {
      const summary = await items.read(name)
      // A file that another process is rewriting reads as corrupt, and is still the same entry's.
      if (isSummary(summary)) remember(name, summary)
    })
  }

  async function catchUp(): Promise<void> {
    const names = new Set(await items.names('summaries:'))
    const missing = [...known.keys()].filter((name) => !names.has(name))
    await mapLimited(missing, AT_ONCE, async (name) => {
      if (!unlisted.has(name) || !isSummary(await items.read(name))) forget(name)
    })
    changesSinceListing = 0
    await load([...names].filter((name) => !known.has(name)))
    for (const name of unlisted) if (names.has(name)) unlisted.delete(name)
  }

  async function get(key: string): Promise<Entry[]> {
    const records = soundEntries(await items.read(await entriesName(key)))
    return (await Promise.all(records.map(toEntry))).flat()
  }

  /** Without transactions the two items can disagree, so an entry counts only as far as its summary does. */
  async function toEntry(record: Entry): Promise<Entry | []> {
    const summary = await items.read(await summaryName(record))
    const body = fromBase64(String(record.body))
    if (!isSummary(summary) || body?.byteLength !== record.size) return []
    return { ...record, body, ...(summary.invalid && { invalid: true }) }
  }

  async function writeEntries(change: EntryChange): Promise<void> {
    const entries = applyChange(await get(change.key), change)
    const records = await Promise.all(
      entries.map(async (entry) => ({ ...entry, body: toBase64(await bytesOf(entry.body)) })),
    )
    await items.write(await entriesName(change.key), records.length ? records : undefined)
  }

  async function writeSummary(change: EntryChange): Promise<void> {
    const names = namesOf(change.id)
    if (change.type === 'update') await load(names)
    const summary = applyToSummary(names.map((name) => known.get(name)).find(Boolean), change)
    const name = summary && (await summaryName(summary))
    if (summary && name) {
      await items.write(name, summary)
      remember(name, summary)
    }
    for (const outdated of names.filter((other) => other !== name)) {
      await items.write(outdated, undefined)
      forget(outdated)
    }
  }

  /** The first tag of each known summary that some changes are about, by its name. */
  function taggedNamesOf(changes: EntryChange[]): Map<string, string> {
    const names = changes.flatMap(({ id }) => namesOf(id))
    return new Map(names.map((name) => [name, known.get(name)?.tags[0] ?? '']))
  }

  async function writeInOrder(changes: EntryChange[]): Promise<void> {
    for (const change of changes) {
      if (change.type === 'update' && !namesById.has(change.id)) continue
      // In this order a crash can leave a summary without an entry, but no entry that cannot be found and removed.
      if (change.type === 'put') await writeSummary(change)
      if (affectsReads(change)) await writeEntries(change)
      if (change.type !== 'put') await writeSummary(change)
    }
  }

  return {
    get,
    async list(query) {
      await catchUp()
      if (query.by === 'tags' && query.from === query.to)
        await load((await recent.under(query.from)).filter((name) => !known.has(name)))
      const reread = new Set<string>()
      // Another process may have used or invalidated what is found, and then others take its place.
      for (;;) {
        const found = new Set(runQuery(known.values(), query))
        const names = [...known].flatMap(([name, summary]) =>
          found.has(summary) && !reread.has(name) ? name : [],
        )
        lastCallEndedAt = performance.now()
        if (!names.length) return [...found]
        for (const name of names) reread.add(name)
        await load(names)
      }
    },
    async write(changes) {
      // Listing all keys for each part of a long job would make its cost grow with the square of its size.
      const isSameJob = changes.length >= AT_ONCE && performance.now() - lastCallEndedAt < SAME_JOB_MS
      if (!isSameJob || changesSinceListing >= known.size * SHARE_BETWEEN_LISTINGS) await catchUp()
      changesSinceListing += changes.length
      const byKey = new Map<string, EntryChange[]>()
      for (const change of changes) byKey.set(change.key, [...(byKey.get(change.key) ?? []), change])
      const before = taggedNamesOf(changes)
      await mapLimited([...byKey.values()], AT_ONCE, writeInOrder)
      const after = taggedNamesOf(changes)
      const onlyIn = (one: typeof before, other: typeof before): TaggedName[] =>
        [...one].flatMap(([name, tag]) => (other.has(name) ? [] : [[tag, name]]))
      await recent.update(onlyIn(after, before), onlyIn(before, after))
      lastCallEndedAt = performance.now()
      return { entries: known.size, bytes }
    },
    getState: () => items.read('state') as Promise<CacheState | undefined>,
    setState: (state) => items.write('state', state),
  }
}
