import { once } from 'node:events'
import {
  createServer,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type RequestListener,
  type ServerResponse,
} from 'node:http'
import type { AddressInfo } from 'node:net'
import { bundle } from './bundle.js'
import { type Reply, sendReply } from './reply.js'
import { PAGE_SCRIPT, READY_BUILT_SCRIPT, TEST_PAGE } from './test-page.js'

/** A request as the origin received it. */
export interface Received {
  method: string
  /** The path and the query. */
  url: string
  path: string
  query: URLSearchParams
  headers: IncomingHttpHeaders
  body: string
  /** What the origin answered, once it has. */
  readonly status: number | undefined
}

/** Returns a reply, or returns nothing and writes to (or destroys, or never ends) `response` itself. */
export type Handler = (request: Received, response: ServerResponse) => unknown

type PathPattern = string | RegExp

const matches = (pattern: PathPattern, { path, url }: Received): boolean =>
  typeof pattern === 'string' ? pattern === path || pattern === url : pattern.test(path)

/** A real HTTP server on loopback. It serves the test page at `/` and the ready-built worker at `/sw.js`. */
export class Origin {
  /** Every request so far, in order of arrival. */
  readonly log: Received[] = []
  /** Added to every response, as by a host. */
  readonly headers: Record<string, string> = {}
  readonly #routes: [PathPattern, Reply | Handler][] = []
  readonly #apps: [RegExp, RequestListener][] = []
  readonly #server = createServer((request, response) => {
    for (const [name, value] of Object.entries(this.headers)) response.setHeader(name, value)
    const app = this.#apps.find(([paths]) => paths.test(request.url ?? ''))?.[1]
    if (app) return app(request, response)
    this.#answer(request, response).catch((error) => {
      if (!request.errored) console.error(`The handler of ${request.url} threw:`, error)
      response.destroy()
    })
  })
  #port = 0

  constructor() {
    // Node would close an idle connection just as the browser sends a request on it.
    this.#server.keepAliveTimeout = 0
    this.on('/', { headers: { 'content-type': 'text/html' }, body: TEST_PAGE })
    this.serveScript('/stillfresh.js', PAGE_SCRIPT)
    this.serveWorker(READY_BUILT_SCRIPT)
  }

  /** Such as `http://127.0.0.1:41234`. */
  get url(): string {
    return `http://127.0.0.1:${this.#port}`
  }

  /** Answers a path, with any method. The last route that was set wins. */
  on(path: PathPattern, answer: Reply | Handler): void {
    this.#routes.unshift([path, answer])
  }

  /** Hands some paths to an app such as Express's, which reads the request's body itself. */
  mount(paths: RegExp, app: RequestListener): void {
    this.#apps.push([paths, app])
  }

  /** Serves a TypeScript snippet as a classic script. */
  serveScript(path: string, source: string): void {
    this.on(path, async () => ({
      headers: { 'content-type': 'text/javascript' },
      body: await bundle(source),
    }))
  }

  /** Serves a snippet as `/sw.js`. Another text is another version of the worker. */
  serveWorker(source: string): void {
    this.serveScript('/sw.js', source)
  }

  /** The requests for a path, or for a path with its query. */
  received(path: PathPattern): Received[] {
    return this.log.filter((request) => matches(path, request))
  }

  /** How many requests came for a path. */
  count(path: PathPattern): number {
    return this.received(path).length
  }

  /** What the requests for a path were answered with, such as `[200, 304]`. */
  statuses(path: PathPattern): (number | undefined)[] {
    return this.received(path).map(({ status }) => status)
  }

  /** Listens on a free port, and after `stop` on the same one again. */
  async start(): Promise<this> {
    await once(this.#server.listen(this.#port, '127.0.0.1'), 'listening')
    this.#port = (this.#server.address() as AddressInfo).port
    return this
  }

  /** Cuts the open connections and refuses new ones. */
  async stop(): Promise<void> {
    const closed = new Promise((resolve) => this.#server.close(resolve))
    this.#server.closeAllConnections()
    await closed
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { method = 'GET', url = '/', headers } = request
    const { pathname: path, searchParams: query } = new URL(this.url + url)
    const received: Received = {
      ...{ method, url, path, query, headers, body: '' },
      get status() {
        return response.headersSent ? response.statusCode : undefined
      },
    }
    this.log.push(received)
    for await (const chunk of request.setEncoding('utf8')) received.body += chunk
    const answer = this.#routes.find(([pattern]) => matches(pattern, received))?.[1] ?? { status: 404 }
    const reply = typeof answer === 'function' ? await answer(received, response) : answer
    // Only a plain object is a reply: `response.end()` and `setTimeout()` return objects too.
    if (reply?.constructor === Object) sendReply(request, response, reply)
  }
}
