import { waitAtMost } from '../../base/async/deadline.js'
import { pick } from '../../base/data.js'
import { isBounded, readClone } from '../../base/http/cloning.js'
import { mediaType } from '../../base/http/media-types.js'
import type { PastExchange } from '../../protocol/calls.js'
import { callWorker } from '../call-worker.js'

/** The exchanges that a page made before its worker could see them. */
export interface EarlyRequests {
  /** Starts a record of a request that is about to be sent. Call the result with its response. */
  record(request: Request, headers: Headers): (response: Response) => Promise<void>
  /** Gives the worker what is recorded, and from then on each record as it completes. */
  deliver(worker: ServiceWorker): Promise<unknown>
  /** Whether the worker has yet to hear of a write or, given a URL, of a read of it. */
  isPending(url?: string): boolean
  /** Forgets the reads so far, those in flight too. The writes still have to invalidate. */
  forgetReads(): void
}

interface EarlyRequest {
  url: string
  mayBeWrite: boolean
  generation: number
  /** Resolves when its body has been copied. */
  exchange: Promise<PastExchange>
  delivery?: Promise<unknown>
}

/** For all copies together. */
const MAX_COPIED_BYTES = 32 * 1024 * 1024
const MAX_ITEMS = 1000

/** A copy of an endless body would keep its connection open after the page has let go of it. */
const COPY_MS = 30_000

/** The copy of a body ends a moment after the page has read it. One that takes longer is still arriving. */
const COPY_LAG_MS = 100

/** The bodies that can be part of a key. A file is not copied. */
const KEYED_BODY = /json|graphql|urlencoded|^text\//

/** Creates an empty record. */
export function createEarlyRequests(): EarlyRequests {
  const items = new Set<EarlyRequest>()
  let copiedBytes = 0
  let generation = 0
  let receiver: ServiceWorker | undefined

  /** Gives `undefined` for a body that is endless, cut off or more than there is room for. */
  async function copyBody(response: Response): Promise<Blob | undefined> {
    if (mediaType(response) === 'text/event-stream' || (response.redirected && !isBounded(response)))
      return undefined
    let size = 0
    function isEnough(bytes: number): boolean {
      copiedBytes += bytes - size
      size = bytes
      return copiedBytes > MAX_COPIED_BYTES
    }
    const copy = await readClone(response, { isEnough, totalMs: COPY_MS }).catch(() => undefined)
    if (!copy) copiedBytes -= size
    return copy && new Blob(copy)
  }

  async function send(worker: ServiceWorker, item: EarlyRequest): Promise<void> {
    const exchange = await item.exchange
    const body = item.generation === generation ? exchange.body : undefined
    if (body || item.mayBeWrite) await callWorker(worker, 'handOver', { ...exchange, body }).catch(() => {})
    items.delete(item)
  }

  async function deliverItem(worker: ServiceWorker, item: EarlyRequest): Promise<void> {
    item.delivery ??= send(worker, item)
    if (await waitAtMost(item.exchange, COPY_LAG_MS)) await item.delivery
  }

  return {
    deliver(worker) {
      receiver = worker
      return Promise.all([...items].map((item) => deliverItem(worker, item)))
    },
    isPending: (url) => [...items].some((item) => item.mayBeWrite || item.url === url),
    forgetReads() {
      generation++
      for (const item of items) if (!item.mayBeWrite) items.delete(item)
    },
    record(request, headers) {
      const { url, method, credentials, cache } = request
      const requestTime = Date.now()
      const startedIn = generation
      const mayBeWrite = method !== 'GET' && method !== 'HEAD'
      const mayBeKeyed = mayBeWrite && KEYED_BODY.test(mediaType({ headers }))
      const requestCopy = mayBeKeyed ? request.clone() : undefined
      // These two modes take a copy of unknown age from the browser's cache.
      const mayBeStored = (!mayBeWrite || mayBeKeyed) && !/force-cache|only-if-cached/.test(cache)

      async function describe(response: Response): Promise<PastExchange> {
        const responseTime = Date.now()
        const facts = pick(response, ['status', 'statusText', 'type', 'redirected', 'url'])
        const [body, requestBody] = await Promise.all([
          mayBeStored ? copyBody(response) : undefined,
          requestCopy?.blob(),
        ]).catch(() => [])
        return {
          ...{ url, body, requestTime, responseTime },
          request: { method, credentials, cache, headers: [...headers], body: requestBody },
          response: { ...facts, headers: [...response.headers] },
        }
      }

      return async (response) => {
        if (items.size >= MAX_ITEMS && !mayBeWrite) return
        const item = { url, mayBeWrite, generation: startedIn, exchange: describe(response) }
        items.add(item)
        if (receiver) await deliverItem(receiver, item)
      }
    },
  }
}
