// What a page needs of the outbox's database, even if it has no outbox. Every app downloads it, so it stays small.
import { qualifiedName } from '../protocol/events.js'

/** The version of the outbox's stored format, which is that of its database. */
export const OUTBOX_FORMAT = 1

/** What the outbox's database and channel are called, given the cache's `name`. */
export const outboxName = (name?: string): string => `${qualifiedName(name)}:outbox`

/** The keys of all that a user has in any of its stores. `''` stands for no user. */
export const keysOfUser = (user: string): IDBKeyRange => IDBKeyRange.bound([[user]], [[user, []]])

/** Deletes the writes of a user, or else of the last one, and those of no user. */
export function discardWrites(name: string, user: string | null | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const opening = indexedDB.open(name, OUTBOX_FORMAT)
    const fail = (cause: unknown): void =>
      reject(new Error('signOut: unsent writes may still be on disk. Call it again.', { cause }))
    opening.onerror = () => fail(opening.error)
    opening.onupgradeneeded = () => {
      // There is no database, and an empty one must not be left in its place.
      resolve()
      opening.transaction?.abort()
    }
    opening.onsuccess = ({ target }) => {
      const database = (target as IDBOpenDBRequest).result
      const stores = Array.from(database.objectStoreNames)
      const transaction = database.transaction(stores, 'readwrite', { durability: 'strict' })
      const device = transaction.objectStore('device').get('user')
      device.onsuccess = () => {
        for (const owner of ['', user ?? device.result?.lastUser ?? '']) {
          for (const store of stores) transaction.objectStore(store).delete(keysOfUser(owner))
        }
      }
      transaction.onabort = () => fail(transaction.error)
      transaction.oncomplete = () => {
        const channel = new BroadcastChannel(name)
        channel.postMessage({ type: 'reload' })
        channel.close()
        resolve()
      }
      database.close()
    }
  })
}
