export type { WarmOptions, WarmResult } from '../../src/page/warm.js'
export type { CacheStats, EntriesOptions, EntryInfo, Selector } from '../../src/protocol/management.js'
export type {
  CacheState,
  Entry,
  EntryChange,
  EntryQuery,
  EntryStorage,
  EntrySummary,
  StorageUsage,
} from '../storage/contract.js'
export { type IndexedDbOptions, indexedDbStorage } from '../storage/indexed-db/indexed-db.js'
export type { KeyValueStore, Serializer } from '../storage/key-value/items.js'
export { type KeyValueOptions, keyValueStorage } from '../storage/key-value/key-value.js'
export { memoryStorage } from '../storage/memory.js'
export { createCache, type HttpCache } from './create-cache.js'
export type { CacheOptions } from './options.js'
