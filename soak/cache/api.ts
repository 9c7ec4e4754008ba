import type { ServerResponse } from 'node:http'
import { setTimeout as delay } from 'node:timers/promises'
import { OUTAGES } from '../../e2e/suites/outages/outages.js'
import type { Handler, Received } from '../../testing/origin.js'
import type { Random } from './random.js'
import {
  bodyOf,
  COLLECTIONS,
  collectionOf,
  etagOf,
  hasOffline,
  hidesHeaders,
  isRemote,
  type Label,
  LISTING,
  pageOf,
  Versions,
  variantOf,
} from './resources.js'

/** An outage in which the server still takes connections. */
export type Fault = keyof typeof OUTAGES

/** The soak's API. Every write, a DELETE too, gives its item a new version for all users. */
export interface Api {
  handler: Handler
  /** Fails every request to a route with `offline`. A `reset` comes after a write is applied. */
  startFault(fault: Fault): void
  /** Cuts the connections that the fault has left open. */
  endFault(): void
  /** The version that a write has made, by its `X-Request-Id`, whether or not its reply arrived. */
  applied: Map<string, number>
}

const VARY: Record<string, string> = {
  varied: ', Accept-Language',
  'varied-tenant': ', X-Tenant',
  'remote-tenant': ', X-Tenant',
}

function headersOf(label: Label, { headers, query }: Received): Record<string, string> {
  const collection = collectionOf(label.url)
  const page = Number(query.get('page'))
  return {
    'content-type': 'application/json',
    'cache-control': COLLECTIONS[collection],
    etag: etagOf(label),
    vary: `${headers.authorization ? 'Authorization' : 'Cookie'}${VARY[collection] ?? ''}`,
    ...(page && page < LISTING.pages && { link: `<${pageOf(label.url, page + 1)}>; rel="next"` }),
  }
}

function corsHeadersOf({ url, headers }: Received): Headers {
  return new Headers({
    'access-control-allow-origin': `${headers.origin}`,
    'access-control-allow-credentials': 'true',
    'access-control-allow-methods': 'PUT, DELETE',
    'access-control-allow-headers': 'Authorization, X-Tenant, X-Request-Id',
    'access-control-expose-headers': hidesHeaders(url) ? 'X-Version' : 'X-Version, ETag, Vary',
    'access-control-max-age': '600',
  })
}

/** Creates the API, for both origins. `mayChunk`: some bodies come with no `Content-Length`. */
export function createApi(random: Random, mayChunk: boolean): Api {
  const versions = new Versions()
  const applied = new Map<string, number>()
  const failing = new Set<ServerResponse>()
  let writes = 0
  let fault: Fault | undefined
  // An answer is settled first and delayed afterwards, so that it can be out of date when it arrives.
  const travel = (): Promise<void> => delay(random.oneIn(10) ? random.below(150) : random.below(5))

  function apply({ url, headers }: Received): number {
    versions.note(url, ++writes)
    applied.set(`${headers['x-request-id']}`, writes)
    return writes
  }

  async function answerRead(request: Received, response: ServerResponse): Promise<unknown> {
    const { url, headers } = request
    const user = (headers.authorization ?? headers.cookie)?.match(/user-\w/)?.[0]
    if (!user) return { status: 401 }
    const label = {
      ...variantOf({ url, language: headers['accept-language'], tenant: `${headers['x-tenant']}` }),
      user,
      version: versions.of(url),
    }
    const fields = headersOf(label, request)
    await travel()
    if (headers['if-none-match'] === fields.etag) return { status: 304, headers: fields }

    // In two parts, so that a fault can come between them.
    const body = bodyOf(label)
    const middle = Math.floor(body.length / 2)
    response.writeHead(
      200,
      mayChunk && random.oneIn(2) ? fields : { ...fields, 'content-length': body.length },
    )
    response.write(body.slice(0, middle))
    await travel()
    return response.end(body.slice(middle))
  }

  return {
    applied,
    async handler(request, response) {
      const isWrite = request.method === 'PUT' || request.method === 'DELETE'
      if (fault && hasOffline(request.url)) {
        if (isWrite && fault === 'reset') apply(request)
        failing.add(response)
        return OUTAGES[fault](request, response)
      }
      if (isRemote(request.url)) response.setHeaders(corsHeadersOf(request))
      if (request.method === 'OPTIONS') return { status: 204 }
      if (!isWrite) return answerRead(request, response)
      const version = apply(request)
      await travel()
      return { status: 204, headers: { 'x-version': `${version}` } }
    },
    startFault(given) {
      fault = given
    },
    endFault() {
      fault = undefined
      for (const response of failing) if (!response.writableEnded) response.destroy()
      failing.clear()
    },
  }
}
