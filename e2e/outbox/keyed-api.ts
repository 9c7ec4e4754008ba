import type { ServerResponse } from 'node:http'
import type { Origin, Received } from '../../testing/origin.js'
import type { Reply } from '../../testing/reply.js'

/** A write that took effect. */
export interface Applied {
  method: string
  url: string
  body: string
  headers: Received['headers']
  /** The id that the reply gave it. */
  id: number
}

/** `lose-reply` applies the write and cuts the connection. `down` only cuts it. A reply is sent in the API's place. */
export type Fault = 'lose-reply' | 'down' | Reply | undefined

/** An API at `/api/` that honours `Idempotency-Key`: a repeat gets the first answer, or a 409 while that is pending. */
export class KeyedApi {
  readonly applied: Applied[] = []
  /** Every write that arrived, repeats included. */
  readonly received: Received[] = []
  /** While it is set, it answers every request, reads too. */
  outage: Reply | undefined
  /** What happens to a write on its way. */
  fault: (request: Received) => Fault = () => undefined
  /** Answers reads, in place of the list of all that was applied. */
  read: ((request: Received) => Reply | 'down') | undefined
  /** The API's own part. It may take its time, and refuses a write by giving a 4xx. */
  handle: (request: Received) => Reply | undefined | Promise<Reply | undefined> = () => undefined
  readonly #answers = new Map<unknown, { body: string; reply?: Reply }>()

  constructor(origin: Origin) {
    origin.on(/^\/api\//, (request, response) => this.#answer(request, response))
  }

  /** The bodies of the applied writes, in order. */
  get bodies(): string[] {
    return this.applied.map(({ body }) => body)
  }

  /** The different keys that have arrived. */
  get keys(): unknown[] {
    return [...new Set(this.received.map(({ headers }) => headers['idempotency-key']))]
  }

  async #answer(request: Received, response: ServerResponse): Promise<unknown> {
    if (request.method === 'OPTIONS') return { status: 204 }
    if (this.outage) return this.outage
    if (request.method === 'GET' || request.method === 'HEAD') {
      const given = this.read?.(request)
      if (given) return given === 'down' ? response.destroy() : given
      const json = this.applied.map(({ id, body }) => ({ id, body }))
      return { json, headers: { 'cache-control': 'max-age=600' } }
    }
    this.received.push(request)
    const fault = this.fault(request)
    if (typeof fault === 'object') return fault
    const reply = fault !== 'down' && (await this.#applyOnce(request))
    return fault ? response.destroy() : reply
  }

  async #applyOnce(request: Received): Promise<Reply> {
    const { method, url, body, headers } = request
    const key = headers['idempotency-key'] ?? Symbol()
    const earlier = this.#answers.get(key)
    if (earlier && earlier.body !== body)
      return { status: 422, json: { title: 'The key was used for another body' } }
    if (earlier)
      return (
        earlier.reply ?? { status: 409, json: { title: 'A request is outstanding for this Idempotency-Key' } }
      )

    this.#answers.set(key, { body })
    const given = await this.handle(request)
    const id = this.applied.length + 101
    const reply = { status: method === 'POST' ? 201 : 200, json: { id }, ...given }
    if (reply.status < 400) this.applied.push({ method, url, body, headers, id })
    this.#answers.set(key, { body, reply })
    return reply
  }
}
