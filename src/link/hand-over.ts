import type { PastExchange } from '../protocol/calls.js'
import { waitAtMost } from '../protocol/deadline.js'
import { call } from './call.js'

/** The exchanges that a page made before its worker could see them. */
export interface HandOver {
  /** Starts a record of a request that is about to be sent. Call the result with its response. */
  record(request: Request, headers: Headers): (response: Response) => void
  /** Gives the worker what is recorded, and from then on each record as it completes. */
  deliver(worker: ServiceWorker): Promise<void>
  /** Whether the worker has yet to hear of a write. */
  owesWrite(): boolean
  /** Forgets the reads so far, those in flight too. The writes still have to invalidate. */
  forgetReads(): void
}

const MAX_BYTES = 32 * 1024 * 1024
const MAX_EXCHANGES = 1000

/** A copy of an endless body would keep its connection open after the page has let go of it. */
const COPY_MS = 30_000

/** The bodies that can be part of a key. A file is not copied. */
const KEYED_BODY = /json|graphql|urlencoded|^text\//i

const isPlainRead = ({ method }: { method?: string | undefined }): boolean =>
  method === 'GET' || method === 'HEAD'

/** Creates an empty record. */
export function createHandOver(): HandOver {
  const waiting: PastExchange[] = []
  let bytes = 0
  let owedWrites = 0
  let generation = 0
  let receiver: ServiceWorker | undefined
  let delivery: Promise<void> = Promise.resolve()

  /** Reads a copy of a body, unless it is endless, cut off or more than there is room for. */
  async function copyOf(response: Response): Promise<Blob | undefined> {
    if (/event-stream/i.test(response.headers.get('content-type') ?? '')) return undefined
    const chunks: BlobPart[] = []
    const collector = new WritableStream<Uint8Array<ArrayBuffer>>({
      write(chunk) {
        bytes += chunk.length
        if (bytes > MAX_BYTES) throw new RangeError('no room')
        chunks.push(chunk)
      },
    })
    const copied = response.clone().body?.pipeTo(collector, { signal: AbortSignal.timeout(COPY_MS) })
    return waitAtMost(
      Promise.resolve(copied).then(() => new Blob(chunks)),
      COPY_MS,
    )
  }

  function deliver(worker: ServiceWorker): Promise<void> {
    receiver = worker
    delivery = delivery.then(async () => {
      while (waiting.length) {
        const batch = waiting.splice(0)
        await Promise.allSettled(batch.map((exchange) => call(worker, 'handOver', exchange)))
        owedWrites -= batch.filter(({ request }) => !isPlainRead(request)).length
      }
    })
    return delivery
  }

  return {
    deliver,
    owesWrite: () => owedWrites > 0,
    forgetReads() {
      generation++
      for (const exchange of waiting) exchange.body = undefined
    },
    record(request, headers) {
      const { url, method, credentials, cache } = request
      const requestTime = Date.now()
      const startedIn = generation
      const mayBeKeyed = !isPlainRead(request) && KEYED_BODY.test(headers.get('content-type') ?? '')
      const requestBody = mayBeKeyed
        ? request
            .clone()
            .blob()
            .catch(() => undefined)
        : undefined

      return async (response) => {
        if (waiting.length >= MAX_EXCHANGES && isPlainRead(request)) return
        const responseTime = Date.now()
        const { status, statusText, type, redirected } = response
        if (!isPlainRead(request)) owedWrites++
        const body = isPlainRead(request) || mayBeKeyed ? await copyOf(response) : undefined
        waiting.push({
          url,
          request: { method, credentials, cache, headers: [...headers], body: await requestBody },
          response: {
            status,
            statusText,
            type,
            redirected,
            url: response.url,
            headers: [...response.headers],
          },
          body: startedIn === generation ? body : undefined,
          requestTime,
          responseTime,
        })
        if (receiver) deliver(receiver)
      }
    },
  }
}
