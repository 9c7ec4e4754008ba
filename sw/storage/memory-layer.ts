import { createLru } from '../../src/base/lru.js'
import type { Entry, EntryStorage } from './contract.js'
import { affectsReads, applyChange, SMALL_BODY_BYTES, usageOf } from './records.js'

const MAX_BYTES = 16 * 1024 * 1024

/** Roughly what the objects around a key's text and bodies weigh, so that misses are bounded too. */
const OVERHEAD_BYTES = 1024

const weightOf = (key: string, entries: Entry[]): number =>
  usageOf(entries).bytes + JSON.stringify([key, entries]).length + OVERHEAD_BYTES

/** A storage with memory in front of it. */
export interface MemoryLayer extends EntryStorage {
  /** Empties the memory, for when someone else has changed the storage. */
  forget(): void
  /** Starts to read a key that is about to be asked for. */
  readAhead(key: string): void
}

/** Remembers what a storage said of the keys read last. It decides nothing, so it cannot change an answer. */
export function withMemoryLayer(storage: EntryStorage): MemoryLayer {
  const remembered = createLru<Entry[]>(MAX_BYTES)
  /** A read is remembered only if it is still here when it ends, which means that no write overtook it. */
  const reading = new Map<string, Promise<Entry[]>>()
  /** Only these reads are shared, and each once: one that hangs must not take every later read of its key with it. */
  const readingAhead = new Set<string>()

  function remember(key: string, entries: Entry[]): void {
    // A large body is as quick from disk, where its Blob may also vanish.
    if (entries.some(({ size }) => size > SMALL_BODY_BYTES)) remembered.delete(key)
    else remembered.set(key, entries, weightOf(key, entries))
  }

  async function read(key: string): Promise<Entry[]> {
    const result = storage.get(key)
    reading.set(key, result)
    try {
      const entries = await result
      if (reading.get(key) === result) remember(key, entries)
      return entries
    } finally {
      if (reading.get(key) === result) reading.delete(key)
    }
  }

  function forget(): void {
    remembered.clear()
    reading.clear()
  }
  storage.onLoss?.(forget)

  return {
    async get(key) {
      const started = readingAhead.delete(key) ? reading.get(key) : undefined
      return remembered.get(key) ?? started ?? read(key)
    },
    readAhead(key) {
      readingAhead.add(key)
      read(key)
        .catch(() => {})
        .finally(() => readingAhead.delete(key))
    },
    async write(changes) {
      const usage = await storage.write(changes).catch((error: unknown) => {
        forget()
        throw error
      })
      for (const change of changes.filter(affectsReads)) {
        reading.delete(change.key)
        const entries = remembered.get(change.key)
        if (entries) remember(change.key, applyChange(entries, change))
      }
      return usage
    },
    list: (query) => storage.list(query),
    getState: () => storage.getState(),
    setState: (state) => storage.setState(state),
    onLoss: (listener) => storage.onLoss?.(listener),
    close: () => storage.close?.(),
    forget,
  }
}
