import { on, once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'
import { WebSocket } from 'ws'

interface Target {
  id: string
  url: string
  webSocketDebuggerUrl: string
}

/** Chromium's debugging port. No debugger stays attached, which would slow every request and keep a record of it. */
export class DevTools {
  /** Opens the port. */
  readonly flag: string
  readonly #address: string

  constructor(port: number) {
    this.flag = `--remote-debugging-port=${port}`
    this.#address = `http://127.0.0.1:${port}/json`
  }

  /** Such as `Chrome/156.0.8078.73`. */
  async version(): Promise<string> {
    return ((await (await fetch(`${this.#address}/version`)).json()) as { Browser: string }).Browser
  }

  /** Opens a URL in a new tab, and gives the function that closes it. */
  async openTab(url: string): Promise<() => Promise<unknown>> {
    const opened = await fetch(`${this.#address}/new?${encodeURIComponent(url)}`, { method: 'PUT' })
    const { id } = (await opened.json()) as Target
    return () => fetch(`${this.#address}/close/${id}`)
  }

  /** Stops the service worker with this script, if it runs. A request may start it again at once. */
  async stopWorker(scriptUrl: string): Promise<void> {
    const target = await this.#find(scriptUrl)
    if (target) await fetch(`${this.#address}/close/${target.id}`)
  }

  /** Resolves when no page or worker with this URL runs. */
  async untilGone(url: string): Promise<void> {
    while (await this.#find(url)) await sleep(20)
  }

  /** The bytes that a page or a worker holds after a full collection: objects, platform objects and buffers. */
  async heapOf(url: string): Promise<number> {
    const target = await this.#find(url)
    if (!target) throw new Error(`Nothing runs at ${url}`)
    const socket = new WebSocket(target.webSocketDebuggerUrl)
    await once(socket, 'open')
    async function call(method: string): Promise<Record<string, number>> {
      socket.send(JSON.stringify({ id: 1, method }))
      for await (const [text] of on(socket, 'message')) {
        // Events come in between.
        const { id, result, error } = JSON.parse(text)
        if (error) throw new Error(`${method}: ${error.message}`)
        if (id) return result
      }
      throw new Error(`${method} got no answer`)
    }
    // The second frees what the first has only finalized.
    await call('HeapProfiler.collectGarbage')
    await call('HeapProfiler.collectGarbage')
    const {
      usedSize = NaN,
      embedderHeapUsedSize = 0,
      backingStorageSize = 0,
    } = await call('Runtime.getHeapUsage')
    socket.close()
    return usedSize + embedderHeapUsedSize + backingStorageSize
  }

  async #find(url: string): Promise<Target | undefined> {
    const targets = (await (await fetch(`${this.#address}/list`)).json()) as Target[]
    return targets.find((target) => target.url === url)
  }
}
