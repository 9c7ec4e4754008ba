import { createHash } from 'node:crypto'
import { onTestFinished, vi } from 'vitest'
import { untilAborted } from '../src/base/async/deadline.js'
import { cacheInfo } from '../src/protocol/cache-info.js'
import { type CacheEvent, onCacheEvent } from '../src/protocol/events.js'
import { type CacheOptions, createCache } from '../sw/cache/index.js'
import { faultyStorage } from './faulty-storage.js'

export const API = 'https://api.test'

/** A request that the test has yet to answer. */
interface Sent {
  request: Request
  respond(response: Response): void
  fail(): void
}

/** Node hashes on another thread, at a pace that no fake clock controls. For this test it does so at once. */
export function hashAtOnce(): void {
  // Not a mock function, which would remember every call.
  crypto.subtle.digest = async (_algorithm, data) => {
    const hash = createHash('sha256').update(new Uint8Array(data as ArrayBuffer))
    return new Uint8Array(hash.digest()).buffer
  }
  onTestFinished(() => void Reflect.deleteProperty(crypto.subtle, 'digest'))
}

/** Lets this many milliseconds go by, and all happen that can without more. */
export async function elapse(ms = 0): Promise<void> {
  await new Promise(setImmediate)
  await vi.advanceTimersByTimeAsync(ms)
  await new Promise(setImmediate)
}

/** Follows a promise, so that a test can say that it has not settled yet. */
export function track<Value>(promise: Promise<Value>): { done: boolean; value?: Value; error?: unknown } {
  const state = { done: false }
  promise.then(
    (value) => Object.assign(state, { done: true, value }),
    (error) => Object.assign(state, { done: true, error }),
  )
  return state
}

/** A response whose body is a string or a stream, with this `Cache-Control`. */
export function reply(body: BodyInit | null, cacheControl = 'max-age=60', init: ResponseInit = {}): Response {
  return new Response(body, { ...init, headers: { 'cache-control': cacheControl, ...init.headers } })
}

/** A private cache whose timers, network and storage the test controls. For what a real origin cannot time. */
export function timedSetup(options: CacheOptions = {}) {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout', 'Date', 'performance'] })
  hashAtOnce()
  const faulty = faultyStorage()
  const sent: Sent[] = []
  const events: CacheEvent[] = []
  const stopListening = onCacheEvent((event) => events.push(event))

  function fetch(request: Request): Promise<Response> {
    const answer = new Promise<Response>((respond, reject) => {
      sent.push({ request, respond, fail: () => reject(new TypeError('fetch failed')) })
    })
    return untilAborted(answer, request.signal)
  }

  const cacheOptions = { shared: false, storage: faulty.storage, fetch, ...options }
  const cache = createCache(cacheOptions)
  onTestFinished(() => {
    stopListening()
    // Not awaited, since the test may have left the storage stalled.
    cache.close()
    vi.useRealTimers()
  })

  /** Makes a request, and lets it get as far as it can. `network` is what it sent, if anything. */
  async function start(path = '/a', init = {}, through = cache) {
    const before = sent.length
    const result = track(
      through.fetch(API + path, init).then(async (response) => {
        const { status, headers } = response
        return { ...cacheInfo(response), status, headers, body: await response.text() }
      }),
    )
    await elapse()
    return Object.assign(result, { network: sent[before] })
  }

  /** Makes a request, answers or else fails what it sends, and lets the result reach the storage. */
  async function exchange(response?: Response, path = '/a', init = {}, through = cache) {
    const call = await start(path, init, through)
    if (response) call.network?.respond(response)
    else call.network?.fail()
    await elapse(200)
    return call.value ?? call.error
  }

  return { ...faulty, cache, cacheOptions, sent, events, start, exchange }
}
