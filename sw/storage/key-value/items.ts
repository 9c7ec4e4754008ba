/** The four methods of an unstorage `Storage` that the cache uses. Values are strings. */
export interface KeyValueStore {
  getItem(key: string): unknown
  setItem(key: string, value: string): unknown
  removeItem(key: string): unknown
  /** The whole keys that start with `base`. Others may be among them. */
  getKeys(base: string): string[] | Promise<string[]>
}

/** Turns plain JSON values into text and back, for instance to compress or encrypt them. `JSON` is one. */
export interface Serializer {
  stringify(value: unknown): string | Promise<string>
  parse(text: string): unknown
}

/** Values in a key-value store, by name. */
export interface KeyValueItems {
  /** `undefined` for an item that is missing or corrupt. */
  read(name: string): Promise<unknown>
  /** `undefined` removes the item. */
  write(name: string, value: unknown): Promise<void>
  names(folder: string): Promise<string[]>
}

/**
 * The format's version is in every key, so that another version's items are never read or changed. After it comes:
 * - `entries:<digest of key>`: the key's variants, with their bodies in base64.
 * - `summaries:<digest of id, tags and size>`: an `EntrySummary`. An entry without one is a miss.
 * - `recent:<hex digit>`: the names of the latest summaries, by the digest of their path.
 * - `state`: the `CacheState`.
 */
const KEY_PREFIX = 'stillfresh:v1:'

/** unstorage parses a value that looks like JSON. Behind this mark, none does. */
const VALUE_MARK = 'sf:'

/** The cache's own corner of a store. */
export function itemsIn(store: KeyValueStore, serializer: Serializer): KeyValueItems {
  return {
    async read(name) {
      const text = await store.getItem(KEY_PREFIX + name)
      if (typeof text !== 'string' || !text.startsWith(VALUE_MARK)) return undefined
      try {
        return await serializer.parse(text.slice(VALUE_MARK.length))
      } catch {
        return undefined
      }
    },
    async write(name, value) {
      if (value === undefined) await store.removeItem(KEY_PREFIX + name)
      else await store.setItem(KEY_PREFIX + name, VALUE_MARK + (await serializer.stringify(value)))
    },
    async names(folder) {
      const keys = await store.getKeys(KEY_PREFIX + folder)
      return keys
        .filter((key) => key.startsWith(KEY_PREFIX + folder))
        .map((key) => key.slice(KEY_PREFIX.length))
    },
  }
}
