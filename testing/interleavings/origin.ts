import { untilAborted } from '../../src/base/async/deadline.js'
import type { Events } from './events.js'
import type { Answer, Model } from './model.js'
import type { Fault, Scenario } from './scenario.js'

/** A server and its network. A request arrives, its headers come back and its body ends in three separate events. */
export class ScheduledOrigin {
  /** By call: the fault that its next request meets. */
  readonly faults = new Map<number, Fault>()
  /** By call: the version that its write made. */
  readonly written = new Map<number, number>()
  #versions = new Map<string, number>()

  constructor(
    private scenario: Scenario,
    private model: Model,
    private events: Events,
  ) {}

  fetch = (request: Request): Promise<Response> => untilAborted(this.#answer(request), request.signal)

  async #answer(request: Request): Promise<Response> {
    const { scenario, events } = this
    const user = scenario.credentials === 'cookie' ? this.model.user : request.headers.get('authorization')
    const call = Number(request.headers.get('x-request-id'))
    const path = new URL(request.url).pathname
    const fault = this.faults.get(call)
    this.faults.delete(call)

    events.log.push(`  call ${call} is sent as ${user}`)
    await events.turn(`call ${call} reaches the origin`)
    if (fault === 'reset') throw new TypeError('fetch failed')
    if (fault === 'bad-gateway') return new Response(null, { status: 502 })
    const isWrite = request.method !== 'GET'
    const version = (this.#versions.get(path) ?? 0) + Number(isWrite)
    this.#versions.set(path, version)
    if (isWrite) this.written.set(call, version)

    await events.turn(`call ${call} gets its headers`)
    if (fault === 'lost-reply') throw new TypeError('fetch failed')
    const headers = {
      'cache-control': scenario.cacheControl,
      'content-type': 'application/json',
      // With this, the reply to a POST is stored as the answer to a GET.
      'content-location': path,
      etag: `"${user}-${version}"`,
    }
    if (request.headers.get('if-none-match') === headers.etag)
      return new Response(null, { status: 304, headers })
    return new Response(this.#body({ user, path, version, call }, fault, request.signal), { headers })
  }

  #body(answer: Answer, fault: Fault | undefined, signal: AbortSignal): ReadableStream {
    const bytes = new TextEncoder().encode(JSON.stringify(answer))
    return new ReadableStream({
      start: (controller) => controller.enqueue(bytes.slice(0, 10)),
      pull: async (controller) => {
        await untilAborted(this.events.turn(`call ${answer.call} gets the end of its body`), signal)
        if (fault === 'cut-body') throw new TypeError('terminated')
        controller.enqueue(bytes.slice(10))
        controller.close()
      },
    })
  }
}
