import type { Page } from '@playwright/test'
import { test as base, expect } from '../support/fixtures.js'
import { KeyedApi } from './keyed-api.js'

/** `start` sets the globals `worker`, `api` and `outbox`. The token is in `localStorage`, which all tabs share. */
export const APP_SCRIPT = `
  import * as page from 'stillfresh'
  import { createCache } from 'stillfresh/cache'
  import { createOutbox } from 'stillfresh/outbox'
  globalThis.stillfresh = { ...page, createCache, createOutbox }
  globalThis.start = async ({ cache = 'worker', user, base = '/api', routes = ['/api/'], client, options }) => {
    if (cache === 'worker') globalThis.worker = page.registerWorker('/sw.js', { config: { routes } })
    if (cache === 'missing worker') globalThis.worker = page.registerWorker('/missing.js')
    if (cache === 'createCache') globalThis.worker = createCache()
    const { worker } = globalThis
    await worker?.ready
    const auth = page.bearerAuth({ token: () => localStorage.token, refresh: () => globalThis.refresh?.() })
    globalThis.api = page.createClient(base, { fetch: worker?.fetch, auth, ...client })
    globalThis.outbox = createOutbox(api, { worker, ...options })
    if (user) await signIn(user)
  }
  globalThis.signIn = (user) => {
    localStorage.token = 'token-of-' + user
    return globalThis.worker?.setUser(user)
  }
  globalThis.post = async (text) => (await outbox.post('notes', { body: text })).id
  globalThis.states = () => outbox.getSnapshot().writes.map(({ state }) => state)`

/** How the app starts. */
export interface Start {
  cache?: 'worker' | 'missing worker' | 'createCache' | 'none'
  /** Who signs in. With `null` the page names nobody. */
  user?: string | null
  base?: string
  routes?: string[] | undefined
  client?: object
  options?: object
}

/** `test`, with an API that honours keys, and the app's script on the page. */
export const test = base.extend<{ server: KeyedApi }>({
  server: [
    async ({ origin }, use) => {
      origin.serveScript('/stillfresh.js', APP_SCRIPT)
      await use(new KeyedApi(origin))
    },
    { auto: true },
  ],
})

/** Loads the app in a tab, or loads it again. */
export async function open(page: Page, { user = 'ada', ...start }: Start = {}, url = '/'): Promise<Page> {
  await page.goto(url)
  await page.evaluate(`start(${JSON.stringify({ user, ...start })})`)
  return page
}

/** Queues a note for each text, and gives their ids. */
export const post = (page: Page, ...texts: string[]): Promise<string[]> =>
  page.evaluate(`Promise.all(${JSON.stringify(texts)}.map(post))`)

/** Has a tab send all that it can. */
export const flush = (page: Page): Promise<void> => page.evaluate('outbox.flush()')

/** Waits until a tab shows writes in these states. */
export const expectStates = (page: Page, ...states: string[]): Promise<void> =>
  expect.poll(() => page.evaluate('states()')).toEqual(states)

/** All that the outbox has on disk, by store, with bytes as text. */
export function dumpDatabase(page: Page): Promise<Record<string, { key: unknown; value: unknown }[]>> {
  return page.evaluate(async () => {
    const result = <Value>(request: IDBRequest<Value>): Promise<Value> =>
      new Promise((resolve) => request.addEventListener('success', () => resolve(request.result)))
    const database = await result(indexedDB.open('stillfresh:outbox'))
    const stores: Record<string, unknown> = {}
    for (const name of database.objectStoreNames) {
      const store = database.transaction(name).objectStore(name)
      const [keys, values] = await Promise.all([result(store.getAllKeys()), result(store.getAll())])
      stores[name] = keys.map((key, index) => ({ key, value: values[index] }))
    }
    database.close()
    const asText = (_name: string, value: unknown): unknown =>
      value instanceof ArrayBuffer ? { bytesOf: new TextDecoder().decode(value) } : value
    return JSON.parse(JSON.stringify(stores, asText))
  })
}

/** Tries once a minute, by the page's clock. */
export async function tryForMinutes(page: Page, minutes: number): Promise<void> {
  for (let minute = 1; minute <= minutes; minute++) {
    await page.evaluate('{ const { now } = Date; Date.now = () => now() + 60_000 }')
    await flush(page)
  }
}
