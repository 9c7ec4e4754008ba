import type { Page } from '@playwright/test'
import type { Origin } from '../../testing/origin.js'
import type { Reply } from '../../testing/reply.js'

/** What a test sees of a response. */
interface Answer {
  status: number
  body: string
  fromCache: boolean
  stale: boolean
  detail?: string
}

/** Makes the globals `worker`, `read` (through `worker.fetch`) and `plain` (through `fetch`). */
const linkScript = (options: string, url: string): string => `
  globalThis.worker = stillfresh.registerWorker('${url}', ${options})
  globalThis.describe = async (response) =>
    ({ status: response.status, body: await response.text(), ...stillfresh.cacheInfo(response) })
  globalThis.read = (...args) => worker.fetch(...args).then(describe)
  globalThis.plain = (...args) => fetch(...args).then(describe)`

/** The options of `registerWorker` that most tests use, as source. */
export const OPTIONS = `{ config: { routes: ['/api/'] } }`

/** Registers the worker and runs `next` in the same task, so before the worker can have answered. */
export function link<Result>(page: Page, next = '', options = OPTIONS, url = '/sw.js'): Promise<Result> {
  return page.evaluate(`(async () => { ${linkScript(options, url)}; ${next} })()`)
}

/** Opens the test page, and waits until the worker controls it. */
export async function open(page: Page, options = OPTIONS): Promise<Page> {
  await page.goto('/')
  const problem = await link(page, 'await worker.ready; return worker.error?.message', options)
  if (problem) throw new Error(`${problem}`)
  return page
}

/** Opens another tab in the same browser. */
export async function openTab(beside: Page, options = OPTIONS): Promise<Page> {
  return open(await beside.context().newPage(), options)
}

/** Reads through `worker.fetch`. */
export function read(page: Page, url: string, init: object = {}): Promise<Answer> {
  return page.evaluate(`read(${JSON.stringify(url)}, ${JSON.stringify(init)})`)
}

/** The paths of the entries that the link lists. */
export function storedPaths(page: Page): Promise<string[]> {
  return page.evaluate('worker.entries().then((all) => all.map(({ url }) => new URL(url).pathname).sort())')
}

/** A reply that is fresh for ten minutes. */
export function fresh(body: string, headers: Record<string, string> = {}): Reply {
  return { body, headers: { 'cache-control': 'max-age=600', ...headers } }
}

/** Serves a text that a `PUT` replaces. */
export function serveNote(origin: Origin, path: string): void {
  let note = 'first'
  origin.on(path, ({ method, body }) => {
    if (method === 'PUT') note = body
    return method === 'GET' ? fresh(note) : { status: 204 }
  })
}

/** A promise for a handler to wait on, and the function that lets it go on. */
export function gate(): [opened: Promise<void>, open: () => void] {
  let release = (): void => {}
  const opened = new Promise<void>((resolve) => {
    release = resolve
  })
  return [opened, release]
}

/** The names of the metadata headers that reached an origin, or that a preflight asked it for. */
export function leakedHeaders(origin: Origin): string[] {
  return origin.log.flatMap(({ headers }) => JSON.stringify(headers).match(/x-stillfresh[\w-]*/g) ?? [])
}

/** All that the origin's IndexedDB databases and `localStorage` hold, as text: keys, values and bodies. */
export function scanDisk(page: Page): Promise<string> {
  return page.evaluate(async () => {
    const settled = <Result>(request: IDBRequest<Result>): Promise<Result> =>
      new Promise((resolve, reject) => {
        request.onsuccess = () => resolve(request.result)
        request.onerror = () => reject(request.error)
      })
    async function textOf(value: unknown): Promise<string> {
      if (value instanceof Blob || value instanceof ArrayBuffer) return new Response(value).text()
      if (typeof value !== 'object' || !value) return `${value}`
      return (await Promise.all(Object.entries(value).flat().map(textOf))).join(' ')
    }
    const found: unknown[] = [{ ...localStorage }]
    for (const { name = '' } of await indexedDB.databases()) {
      const database = await settled(indexedDB.open(name))
      for (const storeName of database.objectStoreNames) {
        const store = database.transaction(storeName).objectStore(storeName)
        found.push(await Promise.all([settled(store.getAllKeys()), settled(store.getAll())]))
      }
      database.close()
    }
    return textOf(found)
  })
}
