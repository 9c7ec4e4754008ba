import { randomUUID } from 'node:crypto'
import type { ServerResponse } from 'node:http'
import { Origin, type Received } from '../../../testing/origin.js'
import { type Reply, sendReply } from '../../../testing/reply.js'
import { ANSWERS, type Answer, challenge, type Exchange, stale } from './answers.js'
import type { App } from './app.js'
import type { Case } from './cases.js'
import { contentFor } from './content.js'

/** A request in the servers' log. Its other fields are its `body` and its headers. */
export type Logged = { method: string; url: string } & Record<string, string>

const ORIGINS = ['app', 'api', 'cdn'] as const

/** The others tell of the browser and the connection, and not of what is asked for. */
const HEADERS_THAT_MATTER =
  /^(accept(-language)?|authorization|cache-control|content-type|cookie|origin|pragma|range|referer|(access-control|if|sec-fetch|x)-.+)$/

const usedOrigins = new Set<string>()

/** A browser would still have the worker and the data of an earlier case on the same port. */
async function listenOnNewPort(): Promise<Origin> {
  for (let tries = 0; tries < 100; tries++) {
    const started = await new Origin().start()
    if (usedOrigins.size < usedOrigins.add(started.url).size) return started
    await started.stop()
  }
  throw new Error('The system hands out only ports that were used before')
}

/** The servers of one twin: the app's origin, an API on another, and a CDN that only redirects lead to. */
export class Site {
  /** Counts the times that the page has asked. The server's content changes with it. */
  version = 1
  /** While it is set, the case's URL gives the copy that is to be stored, and not the case's answer. */
  givesCopy = false
  readonly #case: Case
  readonly #app: App
  readonly #driverUrl: string
  readonly #origins = {} as Record<(typeof ORIGINS)[number], Origin>
  /** Cookies know no ports, so each twin keeps its own under a path. */
  readonly #id = randomUUID()
  readonly #answering = new Set<Promise<void>>()
  #log: Logged[] = []
  #notes: string[] = []
  #answered = 0

  /** `driverUrl` is where the page takes its orders from, which the CSP has to allow. */
  constructor(given: Case, app: App, driverUrl: string) {
    this.#case = given
    this.#app = app
    this.#driverUrl = driverUrl
  }

  /** The app's origin. */
  get origin(): Origin {
    return this.#origins.app
  }

  /** What the case asks for. */
  get url(): string {
    const { answer, where } = this.#case
    const { built }: Answer = ANSWERS[answer]
    const { url } = this.#origins[where === 'other-origin' ? 'api' : 'app']
    return url + (built?.path ?? `${this.#folder}/thing`)
  }

  get #cookieScope(): string {
    return `Path=/${this.#id}; Max-Age=120`
  }

  get #folder(): string {
    return `/${this.#id}/${this.#case.where === 'off-route' ? 'server' : 'api'}`
  }

  async start(): Promise<this> {
    for (const name of ORIGINS) {
      const origin = await listenOnNewPort()
      this.#origins[name] = origin
      origin.on(/^/, (request, response) => {
        const answering = this.#serve(origin, request, response).finally(() =>
          this.#answering.delete(answering),
        )
        this.#answering.add(answering)
        return answering
      })
    }
    return this
  }

  async stop(): Promise<void> {
    await Promise.all(Object.values(this.#origins).map((origin) => origin.stop()))
  }

  /** Waits for the answers that are under way, and gives what the servers have seen since the last call. */
  async takeLog(): Promise<{ requests: Logged[]; notes: string[] }> {
    await Promise.all(this.#answering)
    return { requests: this.#log.splice(0), notes: this.#notes.splice(0) }
  }

  /** Puts names in the place of all that differs between twins by design, as in `app/twin/api/thing`. */
  withNames<Data>(data: Data): Data {
    let text = JSON.stringify(data).replaceAll(this.#id, 'twin')
    for (const name of ORIGINS) text = text.replaceAll(this.#origins[name].url, name)
    return JSON.parse(text)
  }

  async #serve(origin: Origin, request: Received, response: ServerResponse): Promise<void> {
    const { method, path, headers, body } = request
    const logged = Object.entries(headers).filter(([name]) => HEADERS_THAT_MATTER.test(name))
    // Browsers ask for it at a time of their own, for a page that names no icon.
    if (path !== '/favicon.ico')
      this.#log.push({
        method,
        url: origin.url + request.url,
        ...(body && { body }),
        ...(Object.fromEntries(logged) as object),
      })

    for (const [name, value] of Object.entries(this.#headersOf(origin, request)))
      response.setHeader(name, value)
    const reply = await this.#replyTo(origin, request, response)
    if (reply) sendReply(response.req, response, reply)
  }

  /** What an origin adds to every response. */
  #headersOf(origin: Origin, { path, headers }: Received): Record<string, string> {
    const { app, api, cdn } = this.#origins
    const others = `${api.url} ${cdn.url}`
    const policies = {
      none: {},
      // The page may show what is on the CDN, but no script may read it, and so neither may the worker.
      csp: {
        'content-security-policy': `default-src 'self' 'unsafe-eval' data: ${others}; connect-src 'self' ${api.url} ${this.#driverUrl}`,
      },
      coep: { 'cross-origin-embedder-policy': 'require-corp' },
    }
    const cors = headers.origin &&
      !path.endsWith('/sign-in') && {
        'access-control-allow-origin': headers.origin,
        'access-control-allow-credentials': 'true',
      }
    return {
      ...cors,
      ...(origin === app && policies[this.#case.policy]),
      ...(origin === api && { 'cross-origin-resource-policy': 'cross-origin' }),
    }
  }

  async #replyTo(origin: Origin, request: Received, response: ServerResponse): Promise<Reply | undefined> {
    const { method, path } = request
    if (method === 'OPTIONS') {
      const allowed = 'authorization, content-type'
      return {
        status: 204,
        headers: { 'access-control-allow-headers': allowed, 'access-control-max-age': '86400' },
      }
    }
    if (path === '/session') return { headers: { 'set-cookie': `session=ann; ${this.#cookieScope}` } }
    if (path === '/password/') return challenge(request, {})
    if (!path.startsWith(this.#folder)) return this.#file(path)

    const exchange = this.#exchange(origin, request, response)
    if (!path.endsWith('/thing')) return exchange.ok()
    if (this.givesCopy) return stale(exchange, 1)
    this.#answered++
    const { reply }: Answer = ANSWERS[this.#case.answer]
    return reply?.(exchange)
  }

  /** Answers as a static host does. */
  #file(path: string): Reply {
    if (`${path}/index.html` in this.#app) return { status: 301, headers: { location: `${path}/` } }
    const body = this.#app[path.replace(/\/$/, '/index.html')]
    if (body === undefined) return { status: 404 }
    const type = path.endsWith('.js') ? 'text/javascript' : 'text/html'
    return { headers: { 'content-type': type, 'cache-control': 'no-cache' }, body }
  }

  #exchange(origin: Origin, request: Received, response: ServerResponse): Exchange {
    const { asker, redirect } = this.#case
    return {
      ...{
        request,
        response,
        earlier: this.#answered,
        version: this.version,
        cookieScope: this.#cookieScope,
      },
      ok: (headers, version = this.version) => {
        const { type, body } = contentFor(asker, version)
        return { headers: { 'content-type': type, ...headers }, body }
      },
      redirect: (to) => {
        const { url } = to === 'here' ? origin : this.#origins.cdn
        const location = `${url}${this.#folder}/${to === 'sign-in' ? to : 'file'}`
        return { status: Number(redirect), headers: { location } }
      },
      note: (fact) => this.#notes.push(fact),
    }
  }
}
