/** What is known of an entry without reading it. Times are Unix milliseconds. */
export interface EntrySummary {
  /** Unique among all entries: the key, then the name and digest of each request header that selects the variant. */
  id: string
  /**
   * Shared by the variants of one response. It joins with spaces: the URL or the result of the `key` option; the user as
   * a JSON string, or else `credentials`; the method; and the digest of the request's body. A digest is the first 128
   * bits of a SHA-256, in hexadecimal.
   */
  key: string
  url: string
  method: string
  status: number
  user: string | null
  /** The body's length in bytes. */
  size: number
  /** Differs between bodies that differ. */
  digest: string
  /**
   * What the entry can be found by: `path <URL without its query>` and, where they apply, `group <name>`, `key <custom
   * key>`, `route <match>`, `ignore <parameter>`, `search <No-Vary-Search>`, and the `path` and `redirect <URL>` of its
   * `finalUrl`. Tags compare as JavaScript strings do.
   */
  tags: string[]
  storedAt: number
  usedAt: number
  staleAt: number
  /** When `ttl` drops it. */
  expiresAt?: number
  /** A write came after it. */
  invalid?: boolean
}

/** One stored response. Its `body` may come back as bytes or as a `Blob`. The rest is plain JSON, which a storage keeps whole, unknown fields included. */
export interface Entry extends EntrySummary {
  statusText: string
  headers: Record<string, string>
  body: ArrayBuffer | Blob
  requestTime: number
  responseTime: number
  /** A digest of the request's credential headers. */
  credentials: string
  /** The request headers that select this variant, as name and digest. */
  vary: [name: string, digest: string][]
  varyHidden: boolean
  /** The headers that a script set on the request and that might choose the content, as name and digest. An entry without it matches any. */
  sentHeaders?: [name: string, digest: string][]
  /** It answers only in place of an origin that has failed. */
  outageOnly?: boolean
  /** Where the request was redirected to. */
  finalUrl?: string | undefined
  cacheControl?: string | undefined
  /** The `ttl` that each read starts again, in seconds. */
  slidingTtl?: number
  /** On another origin: a digest that stands for the read which left the browser's own cache the same body. */
  browserMark?: string | undefined
}

/** What a cache must remember besides its entries. Plain JSON. */
export interface CacheState {
  user: string | null
  /** When the user was last set. */
  userSince: number
  /** The last user, while nobody is named and their entries are kept. A sign-out deletes them. */
  hiddenUser?: string | undefined
  /** A sign-in or a sign-out is under way, so nothing is served or stored. */
  suspended?: boolean | undefined
  /** By origin: the digest of the credentials that read it last with no user set, and since when they have. */
  turns?: Record<string, [reader: string, since: number]> | undefined
  /** The `No-Vary-Search` values that entries are keyed by. */
  searchRules: string[]
  /** The hashes and names of the persisted GraphQL operations that are known to be queries. */
  persistedQueries?: string[]
  /** Set while a sign-out has entries left to delete: those of these users, or of all. */
  deleting?: (string | null)[] | 'all' | undefined
}

/** One step of a write. `put` replaces the entry with the same `id`. `update` and `delete` do nothing to an entry that is not there. */
export type EntryChange =
  | { type: 'put'; key: string; id: string; entry: Entry }
  | {
      type: 'update'
      key: string
      id: string
      fields: Partial<Pick<EntrySummary, 'usedAt' | 'expiresAt' | 'invalid'>>
    }
  | { type: 'delete'; key: string; id: string }

/** The entries whose field, or any of whose tags, lies between `from` and `to`, both included. */
export type EntryQuery =
  | { by: 'tags'; from: string; to: string; limit?: number }
  | { by: 'usedAt' | 'expiresAt'; from: number; to: number; limit?: number }

/** How much a storage holds. */
export interface StorageUsage {
  entries: number
  bytes: number
}

/**
 * Where a cache keeps its entries. It decides nothing: the cache does the batching, eviction and expiry. Any method may
 * reject, and the request then goes to the network. memory.ts is a whole storage, and testing/contract-suite.ts has
 * the checks that every one passes.
 *
 * @example
 * ```ts
 * import { createCache, type EntryStorage, memoryStorage } from 'stillfresh/cache'
 *
 * const inner = memoryStorage()
 * const metered: EntryStorage = {
 *   ...inner,
 *   async write(changes) {
 *     const usage = await inner.write(changes)
 *     console.log(`${usage.entries} entries, ${usage.bytes} bytes`)
 *     return usage
 *   },
 * }
 * const cache = createCache({ storage: metered })
 * ```
 */
export interface EntryStorage {
  /** Every entry under a key, but for corrupt ones. Their `usedAt` may lag. */
  get(key: string): Promise<Entry[]>
  /** The entries that match. A query by time gives the earliest first; one by tags may repeat an entry. */
  list(query: EntryQuery): Promise<EntrySummary[]>
  /**
   * Applies the changes in order, and gives the totals afterwards, also for no changes. An entry is kept whole or not at
   * all. Reject with an error named `QuotaExceededError`, and the cache will evict and try once more.
   */
  write(changes: EntryChange[]): Promise<StorageUsage>
  /** `undefined` before the first `setState`. */
  getState(): Promise<CacheState | undefined>
  setState(state: CacheState): Promise<void>
  /** Calls `listener` when what was stored may have vanished, as when a user clears the site's data. */
  onLoss?(listener: () => void): void
  close?(): void | Promise<void>
}
