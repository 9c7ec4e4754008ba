import { overlay } from '../../src/base/data.js'
import { looksLikeCredential } from '../../src/base/http/credential-headers.js'
import { copyRequest } from '../../src/base/http/requests.js'
import { withoutFragment } from '../../src/base/http/urls.js'
import type { CallNote } from '../../src/protocol/call-notes.js'
import { noteIn, type RequestMetadata, readMetadata } from '../../src/protocol/request-metadata.js'
import { parseDirectives } from '../controller/fields.js'
import type { PersistedOperation } from '../controller/graphql.js'
import type { Directives, HeaderFields, RequestFacts } from '../controller/model.js'
import type { Route } from './engine.js'
import { inBrowser } from './options.js'
import { type Claim, type Provenance, recordProvenance } from './users/provenance.js'

/** One request on its way through the cache. */
export interface IncomingRequest extends Route {
  request: Request
  url: string
  method: string
  /** What the caller set, without the metadata. */
  headers: HeaderFields
  metadata: RequestMetadata
  /** The metadata headers that were ignored. */
  malformed: string[]
  mode: RequestCache
  directives: Directives
  crossOrigin: boolean
  addedHeader: RequestFacts['addedHeader']
  /** Set for a persisted GraphQL query. */
  persisted?: PersistedOperation | undefined
  readonly provenance: Provenance
  /** Its page has not confirmed its user in time, so an entry may answer it only in the origin's place. */
  isUnconfirmed?: boolean
  /** The `performance.now` of its arrival, from which its sender waits for `deadlineMs`. */
  arrivedAt: number
  deadlineMs: number
  /** How its sender wants it to go out, if not by `fetch`. */
  send?: CallNote['send']
  /** The body of a read, which is part of its key and may be sent twice. */
  body?: ArrayBuffer | undefined
  /** Fires when the caller no longer wants the answer. */
  signal?: AbortSignal | undefined
  /** The caller has had its answer, so this one counts as neither a hit nor a miss. */
  background?: boolean
  /** The response goes straight to `respondWith`, so no script can change the bytes that it is given. */
  goesToBrowser?: boolean
  /** The browser would answer the same request from its memory next time, whoever asks and whatever was written. */
  mayBeRemembered?: boolean
  /** Keeps a service worker alive for work that outlasts the response. */
  waitUntil(work: Promise<unknown>): void
  /**
   * What must live as long as the answer's body. Once they are garbage, Node forgets to pass on the abort
   * of a `Request`, and cancels the unread body of a `Response`, though another response has taken it over.
   */
  retained: (Request | Response)[]
}

/** What is known of a request beside the request itself. */
export interface Arrival extends Partial<CallNote>, Pick<Claim, 'askPages'> {
  /** The `waitUntil` of its event. */
  extend?: IncomingRequest['waitUntil']
  /** The Unix time at which it was sent, if that was before the cache heard of it. */
  sentAt?: number
}

/** Describes a request. */
export function describeRequest(route: Route, request: Request, arrival: Arrival = {}): IncomingRequest {
  const { headers, metadata, malformed } = readMetadata(request.headers)
  const { stamp, requestId, wantsLease: _wantsLease, onlyIfCached, ...controls } = metadata
  const { extend, sentAt, signedAt, deadlineMs = Infinity } = { ...noteIn(requestId), ...arrival }
  const url = withoutFragment(request.url)
  const browser = inBrowser()
  if (browser) removeBrowserHeaders(headers)
  const hasCredentials = Object.keys(headers).some(
    (name) => route.settings.credentialHeaders.includes(name) || looksLikeCredential(name),
  )
  // The link gives each request a stamp, or else a name to show that it has chosen no user.
  const askPages = stamp || requestId ? undefined : arrival.askPages
  return {
    ...route,
    provenance: recordProvenance(route.engine, { signedAt, sentAt, stamp, hasCredentials, askPages }),
    arrivedAt: performance.now(),
    deadlineMs,
    send: arrival.send,
    settings: Object.keys(controls).length ? overlay(route.settings, controls) : route.settings,
    request,
    url,
    method: request.method,
    headers,
    metadata,
    malformed,
    mode: onlyIfCached ? 'only-if-cached' : request.cache,
    // RFC 9111 §5.4: Pragma counts only where there is no Cache-Control.
    directives: parseDirectives(headers['cache-control'] ?? headers.pragma?.match(/no-cache/i)?.[0]),
    crossOrigin: browser && !url.startsWith(`${origin}/`),
    addedHeader: browser ? (name) => addedByBrowser(request, name) : undefined,
    retained: [],
    waitUntil(work) {
      // The caller has its answer by now, so a failure has nobody to go to.
      const quiet = work.catch(() => {})
      extend?.(quiet)
    },
  }
}

/** Each browser shows a worker some of the headers that it adds itself. It will add them again. */
function removeBrowserHeaders(headers: HeaderFields): void {
  for (const name in headers) {
    const value = headers[name]
    const isBrowsers =
      /^(sec-|origin$|referer$)/.test(name) ||
      (name === 'user-agent' && value === navigator.userAgent) ||
      (name === 'accept-language' && value?.replace(/;q=[\d.]+/g, '') === navigator.languages.join())
    if (isBrowsers) delete headers[name]
  }
}

/** What the browser will send in a header that no script sets, where that can differ between two requests. */
function addedByBrowser({ referrer, mode }: Request, name: string): string | undefined {
  if (name === 'referer') return referrer === 'about:client' ? withoutFragment(location.href) : referrer
  if (name === 'accept-language')
    return navigator.languages.map((tag, index) => `${tag};q=${1 - index / 100}`).join()
  // Without its versions, or each update of the browser would cost all that is stored.
  if (name === 'user-agent') return navigator.userAgent.replace(/[\d._]+/g, '')
  return name === 'sec-fetch-mode' ? mode : undefined
}

/** The request as the origin should see it, with any changes. */
export function outgoing(incoming: IncomingRequest, init: RequestInit = {}): Request {
  const { request, headers, body: bytes } = incoming
  // Node can send a `Blob` again after a 307, but not an `ArrayBuffer`.
  const body = bytes && !inBrowser() ? new Blob([bytes]) : bytes
  return copyRequest(request, { headers, body, ...init })
}

/** The GET of a write's URL, by the same user. */
export function asGet(incoming: IncomingRequest, url = incoming.url): IncomingRequest {
  const request = new Request(url, { headers: incoming.headers, credentials: incoming.request.credentials })
  return { ...incoming, request, url, method: 'GET', body: undefined }
}

/** Whether only its route's `bodyKey: true` takes a POST for a read, and the request itself has not said so. */
export function isReadByRouteAlone({ method, settings, metadata }: IncomingRequest): boolean {
  return method === 'POST' && settings.bodyKey === true && !metadata.bodyKey && !metadata.force
}

/** Whether a request rules the network out. */
export const mustNotFetch = ({ mode, directives }: IncomingRequest): boolean =>
  mode === 'only-if-cached' || directives.has('only-if-cached')
