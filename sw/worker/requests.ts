import { isStreamed } from '../../src/base/http/media-types.js'
import { isSafeMethod } from '../../src/base/http/requests.js'
import { originOf } from '../../src/base/http/urls.js'
import { isWebKit } from '../../src/base/platform.js'
import { MAY_DEBUG } from '../../src/base/reachable-features.js'
import { PAST_WORKER_FRAGMENT, preciseNow } from '../../src/protocol/call-notes.js'
import { dispatch, mayBeRead, whyUncached } from '../cache/dispatch.js'
import type { Route } from '../cache/engine.js'
import { describeRequest, type IncomingRequest, mustNotFetch, outgoing } from '../cache/incoming-request.js'
import { isReachable } from '../cache/network/reachable.js'
import { likeliestKey } from '../cache/read/lookup.js'
import { log, refuse } from '../cache/respond/report.js'
import { invalidateInDoubt } from '../cache/write/invalidate-after-write.js'
import { createOwnRedirects } from './own-redirects.js'
import { createPages } from './pages.js'
import { runningCache } from './running-cache.js'
import { createMayBrowserTry } from './second-try.js'

/** What a fetch event has that we use, so that Workbox's events fit too. */
export interface Extendable {
  waitUntil(work: Promise<unknown>): void
}

/** The requests that reach a worker. */
export interface Requests {
  /** How to answer a request, or `undefined` to leave it to the browser. */
  plan(request: Request, event: Extendable, goesToBrowser?: boolean): (() => Promise<Response>) | undefined
  abort(requestId: string): void
  /** Ends the streams that run through this worker, which would keep its successor waiting for as long as they last. */
  endStreams(): void
}

/** We are not told when a plain `fetch` is aborted, so reads that hang could hold a host's connections for good. */
const READ_CHECK_MS = 120_000
const CHECK_LIMIT_MS = 10_000

/** The bodies of ordinary API calls. Any other is taken for a file. */
const API_BODY = /json|graphql|urlencoded|^text\/plain/i

/** A stream's end goes unseen, so only the latest are remembered. */
const MAX_STREAMS = 100

/** An upload that the worker answers gives `XMLHttpRequest` no progress events: https://github.com/w3c/ServiceWorker/issues/1141 */
function isFileUpload(incoming: IncomingRequest): boolean {
  const { method, headers, request } = incoming
  const type = headers['content-type']
  // Optional API: Firefox shows no body, so there only a media type tells of a file.
  return !isSafeMethod(method) && !mayBeRead(incoming) && (type ? !API_BODY.test(type) : !!request.body)
}

/** Why a request on a route is better left to the browser. */
function whyLeft(incoming: IncomingRequest): string | undefined {
  const { mode } = incoming.request
  // The response to an image or the like can be read where it comes from our own origin.
  const isSubresource = incoming.settings.offline && !incoming.crossOrigin && incoming.method === 'GET'
  if (mode === 'navigate' || (mode === 'no-cors' && !isSubresource)) return `its mode is ${mode}`
  // A stream that runs through the worker would keep its update waiting.
  if (incoming.headers.accept === 'text/event-stream') return 'it is an event stream'
  if (incoming.request.url.endsWith(PAST_WORKER_FRAGMENT)) return 'it is marked'
  return isFileUpload(incoming) ? 'it uploads a file' : undefined
}

/** A worker that has just woken is still reading who the user is. The entry can be on its way meanwhile. */
function readAhead(incoming: IncomingRequest): void {
  const { engine, method, settings, queue } = incoming
  if (engine.session.hasStarted() || method !== 'GET' || settings.key || whyUncached(incoming)) return
  void likeliestKey(incoming).then(queue.storage.readAhead)
}

/** A slow read is ended only when nothing else gets through to its host. Returns the function that stops watching. */
function endWhenHostIsBlocked(incoming: IncomingRequest, controller: AbortController): () => void {
  let isWaiting = true
  const timer = setInterval(async () => {
    const isOpen = await isReachable(incoming, originOf(incoming.url), AbortSignal.timeout(CHECK_LIMIT_MS))
    if (!isOpen && isWaiting) controller.abort()
  }, READ_CHECK_MS)
  return () => {
    isWaiting = false
    clearInterval(timer)
  }
}

/** Sorts a worker's requests. `offRoute` has the options for those that match no route. */
export function createRequests(findRoute: (url: string) => Route | undefined, offRoute: Route): Requests {
  const pages = createPages(offRoute.engine.channel)
  const abortable = new Map<string | undefined, AbortController>()
  let streams: AbortController[] = []
  const mayBrowserTry = createMayBrowserTry()
  const secondTries = createOwnRedirects()

  async function answer(incoming: IncomingRequest, respond: typeof dispatch): Promise<Response> {
    const { requestId } = incoming.metadata
    const controller = new AbortController()
    const isUnwatchedRead = !requestId && respond === dispatch && isSafeMethod(incoming.method)
    const stopWatching = isUnwatchedRead ? endWhenHostIsBlocked(incoming, controller) : undefined
    if (requestId) abortable.set(requestId, controller)
    incoming.signal = controller.signal
    if (respond === dispatch) readAhead(incoming)
    try {
      const response = await respond(incoming)
      if (isStreamed(response)) streams = [...streams.slice(1 - MAX_STREAMS), controller]
      return response
    } catch (error) {
      // Chromium's console keeps a worker's last 1000 errors. Until its stack is made text, each holds the functions in
      // it, and so the request and its stored copies. A minifier may drop a mere read.
      Object(error).stack += ''
      if (!(await mayBrowserTry(incoming))) throw error
      return secondTries.sendTo(incoming.request.url)
    } finally {
      stopWatching?.()
      abortable.delete(requestId)
    }
  }

  return {
    abort: (requestId) => abortable.get(requestId)?.abort(),
    endStreams() {
      for (const stream of streams) stream.abort()
    },
    plan(request, event, goesToBrowser) {
      const route = findRoute(request.url)
      const { clientId = '' } = event as Partial<FetchEvent>
      const incoming = describeRequest(route ?? offRoute, request, {
        extend(work) {
          try {
            event.waitUntil(work)
          } catch {
            // The event has ended, as after a long download. The work still has the worker's idle time.
          }
        },
        askPages: (userSince) => pages.ask(clientId, userSince),
      })
      if (incoming.metadata.isMarker) return async () => new Response(`${preciseNow()}`)
      incoming.isUnconfirmed =
        pages.isSilent(clientId) && !!incoming.provenance.askPage && !mustNotFetch(incoming)
      incoming.goesToBrowser = goesToBrowser
      // Every engine keeps images and the like in front of the worker. WebKit also keeps what a script has fetched.
      incoming.mayBeRemembered = request.method === 'GET' && (!!request.destination || isWebKit())
      if (request.destination && secondTries.hasArrived(request.url)) return undefined
      const why = route ? whyLeft(incoming) : 'it matches no route'
      const hasMetadata = incoming.malformed.length > 0 || Object.keys(incoming.metadata).length > 0
      // The origin must not see metadata headers, and only by answering can we take them off.
      if (!why || hasMetadata) return () => answer(incoming, route ? dispatch : passOn)

      // We will not learn how it ends, so it counts from its start.
      if (route && !isSafeMethod(request.method)) incoming.waitUntil(invalidateInDoubt(incoming))
      if (MAY_DEBUG && (route || !request.destination)) log(incoming, `left to the browser: ${why}`)
      return undefined
    },
  }
}

async function passOn(incoming: IncomingRequest): Promise<Response> {
  if (incoming.metadata.onlyIfCached) return refuse(incoming, 'only-if-cached: it matches no route')
  if (MAY_DEBUG) log(incoming, 'not cached: it matches no route')
  return runningCache.fetchOffRoute(outgoing(incoming, { signal: incoming.signal }))
}
