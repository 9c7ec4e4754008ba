import axios from 'axios'
import ky from 'ky'
import { byPage, createClient, paginate, registerWorker, type WorkerLink } from '../../../src/index.js'
import { channelOf } from '../../../src/protocol/events.js'
import { createCache } from '../../../sw/cache/index.js'
import { BODY_HEADERS, bodyFor, LIST } from '../bodies.js'
import { LIST_TASKS } from './lists.js'
import { OUTBOX_TASKS } from './outbox.js'

let link: WorkerLink | undefined
const linked = (): WorkerLink => (link ??= registerWorker('/sw.js', { memory: true }))

function check(path: string, body: string): void {
  if (body !== bodyFor(path)) throw new Error(`${origin}${path} had a wrong body`)
}

/** Milliseconds per item. Timing the batch gets below the clock's 0.1 ms steps; the checks come after it. */
async function timed<Result>(
  paths: string[],
  read: (path: string) => Promise<Result>,
  textOf: (result: Result) => string,
): Promise<number> {
  const results: Result[] = []
  const start = performance.now()
  for (const path of paths) results.push(await read(path))
  const elapsed = performance.now() - start
  for (const [index, result] of results.entries()) check(paths[index] as string, textOf(result))
  return elapsed / paths.length
}

const readBytes = async (path: string): Promise<ArrayBuffer> => (await fetch(path)).arrayBuffer()
const decode = (bytes: ArrayBuffer): string => new TextDecoder().decode(bytes)

/** What a peer's frame can be told to do. Those that measure give milliseconds. */
export const TASKS = {
  ...OUTBOX_TASKS,
  ...LIST_TASKS,

  async register(): Promise<void> {
    const controlled = new Promise((resolve) =>
      navigator.serviceWorker.addEventListener('controllerchange', resolve),
    )
    await navigator.serviceWorker.register('/sw.js')
    await controlled
  },

  setUser: (): Promise<void> => linked().ready.then(() => linked().setUser('user-a')),

  readInTurn: (paths: string[]): Promise<number> => timed(paths, readBytes, decode),

  /** The first two reads bring the copy and the preflight, and are not timed. */
  async repeatWithToken(base: string, path: string, times: number): Promise<number> {
    const read = async (): Promise<string> =>
      (await fetch(base + path, { headers: { authorization: 'Bearer token' } })).text()
    await timed([path, path], read, String)
    return timed(Array(times).fill(path), read, String)
  },

  async readAtOnce(paths: string[]): Promise<number> {
    const start = performance.now()
    const bodies = await Promise.all(paths.map(readBytes))
    const elapsed = performance.now() - start
    for (const [index, body] of bodies.entries()) check(paths[index] as string, decode(body))
    return elapsed
  },

  /** Until the entries are on disk and others have been evicted. */
  async storeInTurn(paths: string[], entries: number): Promise<number> {
    await linked().stats()
    const reading = await timed(paths, readBytes, decode)
    const start = performance.now()
    const stats = await linked().stats()
    if (stats.entries !== entries) throw new Error(`The cache holds ${stats.entries} entries, not ${entries}`)
    return reading + (performance.now() - start) / paths.length
  },

  async readByClient(paths: string[]): Promise<number> {
    await linked().ready
    const api = createClient({ fetch: linked().fetch })
    await api.get(paths[0]).json()
    return timed(paths, (path) => api.get(path).json(), JSON.stringify)
  },

  callInstantly(library: 'stillfresh' | 'ky' | 'axios' | 'none', paths: string[]): Promise<number> {
    const body = bodyFor(paths[0] as string)
    const fetch = async (): Promise<Response> => new Response(body, { headers: BODY_HEADERS })
    const [ours, kys, axioses] = [
      createClient({ fetch }),
      ky.create({ fetch }),
      axios.create({ adapter: 'fetch', env: { fetch } }),
    ]
    const calls = {
      stillfresh: (path: string): Promise<unknown> => ours.get(path).json(),
      ky: (path: string): Promise<unknown> => kys.get(path).json(),
      axios: async (path: string): Promise<unknown> => (await axioses.get(path)).data,
      none: async (): Promise<unknown> => (await fetch()).json(),
    }
    return timed(paths, calls[library], JSON.stringify)
  },

  async readPages(name: string, prefetch: number): Promise<number> {
    const strategy = byPage({ items: (body: number[]) => body, totalPages: () => LIST.pages })
    const start = performance.now()
    const items = await paginate(createClient('/api/list'), name, { strategy, prefetch }).toArray()
    const elapsed = performance.now() - start
    if (items.length !== LIST.pages || items.some((page, index) => page !== index + 1))
      throw new Error(`Wrong pages: ${items}`)
    return elapsed
  },

  /** Stores entries with no network, in the database that the worker uses. */
  async fill(paths: string[]): Promise<void> {
    const cache = createCache({
      fetch: ({ url }) => new Response(bodyFor(new URL(url).pathname), { headers: BODY_HEADERS }),
    })
    for (const path of paths) await (await cache.fetch(path)).text()
    await cache.close()
  },

  /** What any other cache of the origin does when it writes: the worker then empties its memory tier. */
  emptyMemory: (): void => channelOf().announce({ type: 'drop' }),

  workerStartTime(): Promise<number> {
    const { port1, port2 } = new MessageChannel()
    navigator.serviceWorker.controller?.postMessage('started?', [port2])
    return new Promise((resolve) => {
      port1.onmessage = ({ data }) => resolve(data)
    })
  },
}
