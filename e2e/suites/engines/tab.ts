import { randomUUID } from 'node:crypto'
import { EventEmitter, once } from 'node:events'
import type { RegisterOptions } from '../../../src/index.js'
import type { TransportInit } from '../../../src/protocol/transport.js'
import type { Origin } from '../../../testing/origin.js'
import type { Answer, Outcome, Page } from './page.js'

const PAGE_SCRIPT = `import { obey } from './e2e/suites/engines/page.ts'; obey()`

/** The routes of most scenarios. */
export const API = { routes: ['/api/'] }

/** A page that takes its orders over HTTP, since no one driver works in all three engines. One order at a time. */
export class Tab {
  readonly #driver: Origin
  readonly #path = `/${randomUUID()}`
  readonly #events = new EventEmitter()

  /** `driver` carries the orders. It is a server of its own, so that a scenario can stop the page's. */
  constructor(driver: Origin) {
    this.#driver = driver
    driver.on(this.#path, async ({ body }) => {
      const ordered = once(this.#events, 'order')
      this.#events.emit('outcome', JSON.parse(body))
      const [json] = await ordered
      return { json, headers: { 'access-control-allow-origin': '*' } }
    })
  }

  /** Has `open` load this tab's page from an origin, and waits until the page takes orders. */
  async load(origin: Origin, open: (url: string) => unknown): Promise<void> {
    origin.serveScript('/stillfresh.js', PAGE_SCRIPT)
    const url = `${origin.url}/?driver=${this.#driver.url}${this.#path}`
    await Promise.all([once(this.#events, 'outcome'), open(url)])
  }

  /** Leaves the page for a new one. */
  goto(origin: Origin): Promise<void> {
    return this.load(origin, (url) => this.run((_page, url) => new Promise(() => location.replace(url)), url))
  }

  /** Opens a second page of an origin. A frame stands in for a tab, which needs a click to open. */
  async openFrame(origin: Origin): Promise<Tab> {
    const frame = new Tab(this.#driver)
    await frame.load(origin, (url) =>
      this.run((_page, src) => {
        document.body.append(Object.assign(document.createElement('iframe'), { src }))
      }, url),
    )
    return frame
  }

  /** Runs a function in the page. It travels as text, and its arguments and result as JSON. */
  async run<Args extends unknown[], Result>(
    action: (page: Page, ...args: Args) => Result,
    ...args: Args
  ): Promise<Awaited<Result>> {
    const answered = once(this.#events, 'outcome')
    this.#events.emit('order', { source: `${action}`, args })
    const [{ value, error }] = (await answered) as [Outcome]
    if (error) throw new Error(`The page threw ${error}`)
    return value as Awaited<Result>
  }

  /** Registers the worker, waits until it is in control, and collects its `change` events. */
  register(options: RegisterOptions = {}): Promise<void> {
    return this.run(
      async (page, options) => {
        page.worker = page.registerWorker('/sw.js', options)
        page.worker.on('change', (change) => page.changes.push(change))
        if ((await page.worker.ready) !== 'controlling') throw page.worker.error
      },
      { config: API, ...options },
    )
  }

  /** Makes a request with the page's own `fetch`. */
  fetch(url: string, init: RequestInit = {}): Promise<Answer> {
    return this.run(({ describe }, url, init) => describe(fetch(url, init)), url, init)
  }

  /** Makes a request with `worker.fetch`. */
  workerFetch(url: string, init: TransportInit = {}): Promise<Answer> {
    return this.run(({ describe, worker }, url, init) => describe(worker.fetch(url, init)), url, init)
  }
}
