import { on, once } from 'node:events'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { type Remote, wrap } from 'comlink'
import { WebSocketServer } from 'ws'
import { type Engine, launch } from '../../e2e/suites/engines/launch.js'
import { DevTools } from '../../e2e/support/devtools.js'
import { freePort } from '../../testing/free-port.js'
import type { Origin } from '../../testing/origin.js'
import { type MemorySample, residentBytes } from './memory.js'
import { socketEndpoint } from './page/socket-endpoint.js'
import type { SoakTab } from './page/tab.js'
import { workerScript } from './page/worker-script.js'
import { TABS } from './plan.js'

/** A browser with the soak's tabs open. They take their orders over WebSockets, since no driver works in every engine. */
export interface Tabs {
  all: Remote<SoakTab>[]
  /** Rejects if the browser ends by itself. */
  crashed: Promise<never>
  /** Sets the cookie to what is appended. Cookies ignore ports, so it is another server's, which no outage reaches. */
  sessionUrl: string
  /** Only Chromium can be told to. */
  stopWorker: (() => Promise<void>) | undefined
  measureMemory(ofWorker: boolean): Promise<MemorySample['bytes']>
  close(): Promise<void>
}

/** Launches a browser, and resolves when each tab takes orders. */
export async function openTabs(engine: Engine, origin: Origin, remoteUrl: string): Promise<Tabs> {
  origin.serveScript('/stillfresh.js', `import './soak/cache/page/tab.ts'`)
  origin.serveWorker(workerScript(remoteUrl))
  const driver = createServer(({ url = '' }, response) => {
    response
      .writeHead(204, { 'set-cookie': `session=${url.slice(1)}; Path=/`, 'cache-control': 'no-store' })
      .end()
  })
  await once(driver.listen(0, '127.0.0.1'), 'listening')
  const address = `127.0.0.1:${(driver.address() as AddressInfo).port}`
  const connections = on(new WebSocketServer({ server: driver }), 'connection')
  const urls = Array.from(
    { length: TABS },
    (_, tab) => `${origin.url}/?tab=${tab}&driver=ws://${address}&remote=${remoteUrl}`,
  )
  const [first = '', ...others] = urls
  const workerUrl = `${origin.url}/sw.js`

  // Headless Chromium takes one URL only.
  const devtools = engine === 'chromium' ? new DevTools(await freePort()) : undefined
  const browser = launch(engine, first, devtools ? [devtools.flag] : others)
  const all: Remote<SoakTab>[] = []
  while (all.length < TABS) {
    const { value } = await Promise.race([connections.next(), browser.crashed])
    all.push(wrap(socketEndpoint(value[0])))
    const next = urls[all.length]
    if (next) await devtools?.openTab(next)
  }

  return {
    all,
    crashed: browser.crashed,
    sessionUrl: `http://${address}/`,
    stopWorker: devtools && (() => devtools.stopWorker(workerUrl)),
    async measureMemory(ofWorker) {
      const bytes: MemorySample['bytes'] = { processes: residentBytes(browser.processGroup) }
      if (!devtools) return bytes
      if (ofWorker) bytes.worker = await devtools.heapOf(workerUrl)
      bytes.page = Math.max(...(await Promise.all(urls.map((url) => devtools.heapOf(url)))))
      return bytes
    },
    async close() {
      await browser.close()
      driver.closeAllConnections()
      driver.close()
    },
  }
}
