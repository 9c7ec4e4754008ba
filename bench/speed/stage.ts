import { EventEmitter, once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { minifySync } from 'vite'
import { launch } from '../../e2e/suites/engines/launch.js'
import { DevTools } from '../../e2e/support/devtools.js'
import { residentBytes } from '../../soak/cache/memory.js'
import { bundle } from '../../testing/bundle.js'
import { freePort } from '../../testing/free-port.js'
import { Origin } from '../../testing/origin.js'
import { BODY_HEADERS, bodyFor, FAR_MS, LIST } from './bodies.js'
import { PEERS, type Peer, WORKER_PRELUDE } from './peers.js'

/** One Chromium with a frame, an origin and a worker for each peer. */
export interface Stage {
  browserVersion: string
  /** Runs a task of `page/tasks.ts` in a peer's frame. Throws unless its origin got `requests` API requests meanwhile. */
  run(peer: Peer, requests: number, task: string, ...args: unknown[]): Promise<number>
  /** Stops the worker of a peer or of an added origin, and waits until it has ended. */
  stopWorker(owner: Peer | Origin): Promise<void>
  /** The memory of the whole browser now. Only Linux tells. */
  residentBytes(): number
  /** Starts one more server, which stops with the stage. */
  addOrigin(): Promise<Origin>
  /** Opens a URL in a new tab, and gives the function that closes it. */
  openTab(url: string): Promise<() => Promise<unknown>>
  close(): Promise<void>
}

async function serveApp(script: string, worker?: string): Promise<Origin> {
  const origin = await new Origin().start()
  const serveMinified = async (path: string, source: string): Promise<void> => {
    const { code } = minifySync('script.js', await bundle(source))
    origin.on(path, { headers: { 'content-type': 'text/javascript' }, body: code })
  }
  await serveMinified('/stillfresh.js', `import './bench/speed/page/${script}.ts'`)
  if (worker) await serveMinified('/sw.js', `${WORKER_PRELUDE}\n${worker}`)
  origin.on(/^\/api\/\d+\//, async ({ path }) => {
    if (path.includes('/far-')) await sleep(FAR_MS)
    return { headers: BODY_HEADERS, body: bodyFor(path) }
  })
  origin.on(/^\/api\/list\//, ({ query }) => sleep(LIST.delayMs, { json: [Number(query.get('page') ?? 1)] }))
  return origin
}

/** Starts the servers and the browser, and registers the workers. */
export async function openStage(): Promise<Stage> {
  const origins = {} as Record<Peer, Origin>
  for (const [peer, { worker }] of Object.entries(PEERS))
    origins[peer as Peer] = await serveApp('frame', worker)
  const top = await serveApp('top')
  const added: Origin[] = []
  const mail = new EventEmitter()
  top.on('/next', async ({ body }) => {
    const task = once(mail, 'task')
    mail.emit('outcome', JSON.parse(body))
    return { json: (await task)[0] }
  })

  const devtools = new DevTools(await freePort())
  const browser = launch('chromium', top.url, [devtools.flag])
  const nextOutcome = async (): Promise<{ result: number; error?: string }> =>
    (await Promise.race([once(mail, 'outcome'), browser.crashed]))[0]
  await nextOutcome()

  const stage: Stage = {
    browserVersion: await devtools.version(),
    async run(peer, requests, task, ...args) {
      const origin = origins[peer]
      origin.log.length = 0
      const outcome = nextOutcome()
      mail.emit('task', { url: origin.url, task, args })
      const { result, error } = await outcome
      if (error) throw new Error(`${peer}, ${task}: ${error}`)
      const received = origin.count(/^\/api\//)
      if (received !== requests)
        throw new Error(`${peer}, ${task}: the origin got ${received} requests, not ${requests}`)
      return result
    },
    async stopWorker(owner) {
      const script = `${(typeof owner === 'string' ? origins[owner] : owner).url}/sw.js`
      await devtools.stopWorker(script)
      await devtools.untilGone(script)
    },
    residentBytes: () => residentBytes(browser.processGroup) ?? Number.NaN,
    async addOrigin() {
      const origin = await new Origin().start()
      added.push(origin)
      return origin
    },
    openTab: (url) => devtools.openTab(url),
    async close() {
      await browser.close()
      await Promise.all([top, ...added, ...Object.values(origins)].map((origin) => origin.stop()))
    },
  }
  for (const [peer, { worker }] of Object.entries(PEERS))
    if (worker) await stage.run(peer as Peer, 0, 'register')
  return stage
}
