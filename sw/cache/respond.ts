import { type CacheInfo, FLAG_HEADERS } from '../../src/protocol/cache-info.js'
import { formatLease, LEASE_HEADER } from '../../src/protocol/lease.js'
import { refusal } from '../../src/protocol/refusal.js'
import { isMetadata, METADATA_PREFIX } from '../../src/protocol/request-metadata.js'
import { buildResponse } from '../../src/protocol/responses.js'
import { pathOf } from '../../src/protocol/urls.js'
import { type Freshness, freshnessOf } from '../controller/freshness.js'
import type { Fields } from '../controller/model.js'
import { requestedRange } from '../controller/range.js'
import { isNotModified } from '../controller/validation.js'
import type { Entry } from '../storage/contract.js'
import { SMALL_BODY_BYTES } from '../storage/records.js'
import type { Exchange } from './exchange.js'
import type { Read } from './lookup.js'

/** What the cache did, for `Cache-Status` and the metadata headers. */
export interface Account extends Partial<Omit<CacheInfo, 'age'>> {
  /** RFC 9211 §2.2: why the request went to the origin. Missing on a hit. */
  forwarded?: 'uri-miss' | 'vary-miss' | 'stale' | 'request' | 'method' | 'bypass'
  originStatus?: number
  /** Seconds of freshness left. */
  remaining?: number
  /** It waited for an equal read. */
  collapsed?: boolean
  storedAt?: number
}

const FLAGS = Object.entries(FLAG_HEADERS) as [keyof typeof FLAG_HEADERS, string][]

/** A page tells the worker of its reads a second late, and a sliding entry must not expire before then. */
const LEASE_MARGIN_MS = 2000
const MAX_LEASE_MS = 60_000

function detailOf({ malformed }: Exchange, detail: string | undefined): string {
  return [detail, ...malformed.map((name) => `ignored the malformed header ${name}`)]
    .filter(Boolean)
    .join('; ')
}

/** The `debug` line of a request. */
export function log(
  { settings, method, url }: Pick<Exchange, 'settings' | 'method' | 'url'>,
  what: string,
): void {
  if (settings.debug) console.info(`stillfresh: ${method} ${url}: ${what}`)
}

function flagFields(account: Account): Fields {
  const fields: Fields = {}
  for (const [flag, name] of FLAGS) fields[name] = `${account[flag] ?? false}`
  if (account.storedAt !== undefined) fields[`${METADATA_PREFIX}created-at`] = `${account.storedAt / 1000}`
  return fields
}

/** RFC 9211. Our member goes last, where `cacheInfo` looks for it. */
function explain(exchange: Exchange, account: Account, upstream: string | null | undefined): Fields {
  const { forwarded, originStatus, remaining = Infinity, stored, collapsed } = account
  const detail = detailOf(exchange, account.detail)
  const parameters = [
    forwarded ? `fwd=${forwarded}` : 'hit',
    originStatus && `fwd-status=${originStatus}`,
    Number.isFinite(remaining) && `ttl=${Math.floor(remaining)}`,
    stored && 'stored',
    collapsed && 'collapsed',
    detail && `detail="${detail}"`,
  ]
  const member = parameters.filter(Boolean).join('; ')
  log(exchange, member)
  return { ...flagFields(account), 'cache-status': `${upstream ? `${upstream}, ` : ''}stillfresh; ${member}` }
}

/** Hands on the origin's response with the cache's account of it. `body` stands in for one being recorded. */
export function respondFromNetwork(
  exchange: Exchange,
  response: Response,
  account: Account,
  body = response.body,
): Response {
  const { status, statusText } = response
  const headers = new Headers(response.headers)
  const forged = [...headers.keys()].filter(isMetadata)
  const fields = explain(exchange, { originStatus: status, ...account }, headers.get('cache-status'))
  // A media element needs the Content-Range that CORS hides from us.
  const hasHiddenRange =
    status === 206 &&
    !account.stored &&
    response.type === 'cors' &&
    !forged.length &&
    !headers.has('cache-status')
  // Rebuilding would lose `url` and `redirected`, and is impossible for the other statuses.
  if (response.redirected || status < 200 || status > 599 || hasHiddenRange) return response

  for (const name of forged) headers.delete(name)
  for (const name in fields) headers.set(name, fields[name] as string)
  return buildResponse(body, { status, statusText, headers })
}

/** Answers with a stored response: whole, in part, or as a 304, as the request asks. */
export function respondFromEntry(read: Read, entry: Entry, account: Account): Response {
  const now = read.settings.now()
  const freshness = freshnessOf(entry, read.settings, now)
  const { remaining, forced: specIgnored } = freshness
  const whole: Account = { fromCache: true, specIgnored, remaining, storedAt: entry.storedAt, ...account }
  const headers: Fields = {
    ...entry.headers,
    ...explain(read, whole, entry.headers['cache-status']),
    age: `${Math.floor(freshness.age)}`,
  }
  if (!read.background) read.engine.hits++
  read.store.noteUse(entry)

  if (isNotModified(read, entry))
    return new Response(null, { status: 304, statusText: 'Not Modified', headers })
  const range = requestedRange(read, entry, entry.size)
  if (range) return respondInPart(entry, range, headers)
  if (read.metadata.wantsLease && !account.forwarded && !account.stale)
    offerLease(read, entry, freshness, now, headers)
  const { status, statusText } = entry
  return buildResponse(read.method === 'HEAD' ? null : quickestBody(read, entry), {
    status,
    statusText,
    headers,
  })
}

/**
 * Chromium makes a Blob of a service worker's bytes, which blocks, and passes it through the browser's process.
 * A stream goes straight to the page.
 */
function quickestBody({ goesToBrowser }: Read, { body, size }: Entry): BodyInit {
  if (!goesToBrowser || body instanceof Blob || !size || size > SMALL_BODY_BYTES) return body
  return new ReadableStream({
    start(controller) {
      controller.enqueue(new Uint8Array(body))
      controller.close()
    },
  })
}

function respondInPart(
  { body, size }: Entry,
  range: NonNullable<ReturnType<typeof requestedRange>>,
  whole: Fields,
): Response {
  // The stored body is decoded, so positions count decoded bytes.
  const { 'content-encoding': _encoding, ...headers } = whole
  if (range === 'unsatisfiable') {
    return new Response(null, {
      status: 416,
      headers: { ...headers, 'content-range': `bytes */${size}`, 'content-length': '0' },
    })
  }
  const { start, end } = range
  return new Response(body.slice(start, end), {
    status: 206,
    statusText: 'Partial Content',
    headers: {
      ...headers,
      'content-range': `bytes ${start}-${end - 1}/${size}`,
      'content-length': `${end - start}`,
    },
  })
}

/** Says for how long this same request is sure to get this same answer, unless something is announced. */
function offerLease(
  read: Read,
  entry: Entry,
  { remaining, age }: Freshness,
  now: number,
  headers: Fields,
): void {
  const { key, id, slidingTtl, expiresAt = Infinity } = entry
  const ms = Math.min(remaining * 1000, expiresAt - now - LEASE_MARGIN_MS, MAX_LEASE_MS)
  // Announcements name the entry's URL, by whose path a page finds its copies.
  const isPlain = read.mode === 'default' && !read.directives.size && pathOf(entry.url) === pathOf(read.url)
  if (isPlain && ms > 0 && entry.size <= SMALL_BODY_BYTES)
    headers[LEASE_HEADER] = formatLease({ key, id, slidingTtl, ms, age })
}

/** Answers with the cache's own 504. */
export function refuse(exchange: Exchange, why: string): Response {
  const response = refusal(detailOf(exchange, why))
  log(exchange, `refused; ${why}`)
  for (const [, name] of FLAGS) response.headers.set(name, 'false')
  return exchange.metadata.quiet ? new Response(null, { status: 204, headers: response.headers }) : response
}
