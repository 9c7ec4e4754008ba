import type { Page } from '@playwright/test'

/** A database as plain JSON. Bytes are `{ $bytes }` and a Blob is `{ $blob }`, each as text. */
export interface Dump {
  version: number
  stores: Record<string, [key: IDBValidKey, value: unknown][]>
}

/** Reads all of a database from a page, without the cache's help. */
export async function dump(page: Page, name = 'stillfresh'): Promise<Dump> {
  const text = await page.evaluate(async (name) => {
    const done = <Result>(request: IDBRequest<Result>): Promise<Result> =>
      new Promise((resolve, reject) => {
        request.onsuccess = () => resolve(request.result)
        request.onerror = () => reject(request.error)
      })
    const plain = async (value: unknown): Promise<unknown> => {
      if (value instanceof Blob) return { $blob: await value.text() }
      if (value instanceof ArrayBuffer) return { $bytes: new TextDecoder().decode(value) }
      if (Array.isArray(value)) return Promise.all(value.map(plain))
      return value instanceof Object && 'body' in value ? { ...value, body: await plain(value.body) } : value
    }
    const database = await done(indexedDB.open(name))
    const stores: Record<string, unknown> = {}
    for (const storeName of database.objectStoreNames) {
      const store = database.transaction(storeName).objectStore(storeName)
      const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())])
      stores[storeName] = await plain(keys.map((key, index) => [key, values[index]]))
    }
    database.close()
    return JSON.stringify({ version: database.version, stores })
  }, name)
  return JSON.parse(text)
}

/** Puts records into a database. One that is not there is first made in format 1. */
export function restore(page: Page, stores: Dump['stores']): Promise<void> {
  return page.evaluate(async (text) => {
    const stores: Dump['stores'] = JSON.parse(text, (_key, value) => {
      if (value?.$blob !== undefined) return new Blob([value.$blob])
      return value?.$bytes === undefined ? value : new TextEncoder().encode(value.$bytes).buffer
    })
    const request = indexedDB.open('stillfresh', 1)
    // Written out here, since it must stay as it is when the cache's own schema moves on.
    request.onupgradeneeded = () => {
      for (const name of ['entries', 'blobs', 'meta']) request.result.createObjectStore(name)
      const summaries = request.result.createObjectStore('summaries')
      for (const name of ['tags', 'usedAt', 'expiresAt'])
        summaries.createIndex(name, name, { multiEntry: name === 'tags' })
    }
    await new Promise((resolve) => request.addEventListener('success', resolve))
    const transaction = request.result.transaction(Object.keys(stores), 'readwrite')
    for (const [name, records] of Object.entries(stores)) {
      for (const [key, value] of records) transaction.objectStore(name).put(value, key)
    }
    await new Promise((resolve) => transaction.addEventListener('complete', resolve))
    request.result.close()
  }, JSON.stringify(stores))
}

/** How many records of entries are on disk, by object store. */
export async function recordCounts(page: Page, name?: string): Promise<Record<string, number | undefined>> {
  const { entries, summaries, blobs } = (await dump(page, name)).stores
  return { entries: entries?.length, summaries: summaries?.length, blobs: blobs?.length }
}
