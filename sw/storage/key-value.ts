import { checkOptions } from '../../src/protocol/check-options.js'
import { fromBase64, toBase64 } from './base64.js'
import type { CacheState, Entry, EntryChange, EntryStorage, EntrySummary } from './contract.js'
import { digest } from './digest.js'
import { itemsIn, type KeyValueStore, type Serializer } from './key-value-items.js'
import {
  affectsReads,
  applyChange,
  applyToSummary,
  bytesOf,
  isSummary,
  runQuery,
  soundEntries,
  usageOf,
} from './records.js'

/** The options of `keyValueStorage`. */
export interface KeyValueOptions {
  /** Default: `JSON`. */
  serializer?: Serializer
}

/** Reading every summary at once would run a file driver out of handles. */
const READS_AT_ONCE = 32

const hasMethods = (value: unknown, names: string[]): boolean =>
  names.every((name) => typeof (value as Record<string, unknown> | null)?.[name] === 'function')

/** Keeps entries in any store with unstorage's four basic methods: files, Redis, SQLite, S3 and more. */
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

  const entriesName = async (key: string): Promise<string> => `entries:${await digest(key)}`
  /** The name changes with what is searched and counted, so listing names shows what other processes did. */
  const summaryName = async ({ id, tags, size }: EntrySummary): Promise<string> =>
    `summaries:${await digest(JSON.stringify([id, tags, size]))}`

  async function load(names: string[]): Promise<void> {
    for (let start = 0; start < names.length; start += READS_AT_ONCE) {
      await Promise.all(
        names.slice(start, start + READS_AT_ONCE).map(async (name) => {
          const summary = await items.read(name)
          // A file that another process is rewriting reads as corrupt, and is still the same entry's.
          if (isSummary(summary)) known.set(name, summary)
        }),
      )
    }
  }

  async function catchUp(): Promise<void> {
    const names = new Set(await items.names('summaries:'))
    for (const name of known.keys()) if (!names.has(name)) known.delete(name)
    await load([...names].filter((name) => !known.has(name)))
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

  async function writeSummary(change: EntryChange, namesById: Map<string, string[]>): Promise<void> {
    const names = namesById.get(change.id) ?? []
    if (change.type === 'update') await load(names)
    const summary = applyToSummary(names.map((name) => known.get(name)).find(Boolean), change)
    const name = summary && (await summaryName(summary))
    if (summary && name) {
      await items.write(name, summary)
      known.set(name, summary)
    }
    for (const outdated of names.filter((other) => other !== name)) {
      await items.write(outdated, undefined)
      known.delete(outdated)
    }
    namesById.set(change.id, name ? [name] : [])
  }

  return {
    get,
    async list(query) {
      await catchUp()
      const reread = new Set<string>()
      // Another process may have used or invalidated what is found, and then others take its place.
      for (;;) {
        const found = new Set(runQuery(known.values(), query))
        const names = [...known].flatMap(([name, summary]) =>
          found.has(summary) && !reread.has(name) ? name : [],
        )
        if (!names.length) return [...found]
        for (const name of names) reread.add(name)
        await load(names)
      }
    },
    async write(changes) {
      await catchUp()
      const namesById = new Map<string, string[]>()
      for (const [name, { id }] of known) namesById.set(id, [...(namesById.get(id) ?? []), name])
      for (const change of changes) {
        // In this order a crash can leave a summary without an entry, but no entry that cannot be found and removed.
        if (change.type === 'put') await writeSummary(change, namesById)
        if (affectsReads(change)) await writeEntries(change)
        if (change.type !== 'put') await writeSummary(change, namesById)
      }
      return usageOf([...known.values()])
    },
    getState: () => items.read('state') as Promise<CacheState | undefined>,
    setState: (state) => items.write('state', state),
  }
}
