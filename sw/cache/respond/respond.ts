import { buildResponse } from '../../../src/base/http/responses.js'
import { pathOf } from '../../../src/base/http/urls.js'
import { FINAL_URL_HEADER } from '../../../src/protocol/cache-info.js'
import { formatLease, LEASE_HEADER } from '../../../src/protocol/lease.js'
import { isMetadata } from '../../../src/protocol/request-metadata.js'
import { type Freshness, freshnessOf } from '../../controller/freshness.js'
import type { HeaderFields } from '../../controller/model.js'
import { requestedRange } from '../../controller/range.js'
import { isNotModified } from '../../controller/validation.js'
import type { Entry } from '../../storage/contract.js'
import { SMALL_BODY_BYTES } from '../../storage/records.js'
import type { IncomingRequest } from '../incoming-request.js'
import type { Fetched } from '../network/send.js'
import type { Read } from '../read/lookup.js'
import type { Saved } from '../save/save.js'
import { type CacheReport, reportHeaders } from './report.js'

/** Hands on the origin's response with the cache's report. `body` stands in for one being recorded. */
export function respondFromNetwork(
  incoming: IncomingRequest,
  response: Response,
  report: CacheReport,
  body = response.body,
): Response {
  const { status, statusText } = response
  const headers = new Headers(response.headers)
  const forged = [...headers.keys()].filter(isMetadata)
  const fields = reportHeaders(incoming, { originStatus: status, ...report }, headers.get('cache-status'))
  // A media element needs the Content-Range that CORS hides from us.
  const hasHiddenRange =
    status === 206 &&
    !report.stored &&
    response.type === 'cors' &&
    !forged.length &&
    !headers.has('cache-status')
  // Rebuilding would lose `url` and `redirected`, and is impossible for the other statuses.
  if (response.redirected || status < 200 || status > 599 || hasHiddenRange) return response

  for (const name of forged) headers.delete(name)
  for (const name in fields) headers.set(name, fields[name] as string)
  return buildResponse(body, { status, statusText, headers })
}

/** Answers with the origin's response, or with the stored one that it has confirmed. */
export function respondFromSaved(read: Read, fetched: Fetched, { report, renewed, body }: Saved): Response {
  if (!renewed) return respondFromNetwork(read, fetched.response, report, body)
  const response = respondFromEntry(read, renewed, report)
  // Never stored, but meant for this caller. Only a server ever sees one.
  // Optional API: browsers hide these headers anyway.
  for (const cookie of fetched.response.headers.getSetCookie?.() ?? [])
    response.headers.append('set-cookie', cookie)
  return response
}

/** Answers with a stored response: whole, in part, or as a 304, as the request asks. */
export function respondFromEntry(read: Read, entry: Entry, report: CacheReport): Response {
  const now = read.settings.now()
  const freshness = freshnessOf(entry, read.settings, now)
  const { remaining, forced: specIgnored } = freshness
  const whole: CacheReport = { fromCache: true, specIgnored, remaining, storedAt: entry.storedAt, ...report }
  const headers: HeaderFields = {
    ...entry.headers,
    ...reportHeaders(read, whole, entry.headers['cache-status']),
    age: `${Math.floor(freshness.age)}`,
  }
  if (entry.finalUrl) headers[FINAL_URL_HEADER] = entry.finalUrl
  if (!read.background) read.engine.hits++
  read.queue.noteUse(entry)

  if (isNotModified(read, entry))
    return new Response(null, { status: 304, statusText: 'Not Modified', headers })
  const range = requestedRange(read, entry, entry.size)
  if (range) return respondInPart(entry, range, headers)
  if (read.metadata.wantsLease && !report.forwarded && !report.stale)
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
  whole: HeaderFields,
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

/** A page tells the worker of its reads a second late, and a sliding entry must not expire before then. */
const LEASE_MARGIN_MS = 2000
const MAX_LEASE_MS = 60_000

/** Says for how long this same request is sure to get this same answer, unless something is announced. */
function offerLease(
  read: Read,
  entry: Entry,
  { remaining, age }: Freshness,
  now: number,
  headers: HeaderFields,
): void {
  const { key, id, slidingTtl, expiresAt = Infinity } = entry
  const ms = Math.min(remaining * 1000, expiresAt - now - LEASE_MARGIN_MS, MAX_LEASE_MS)
  // Announcements name the entry's URL, by whose path a page finds its copies.
  const isPlain = read.mode === 'default' && !read.directives.size && pathOf(entry.url) === pathOf(read.url)
  // A page's own address is no part of its key for a copy.
  const variesByPage = entry.vary.some(([name]) => name === 'referer')
  if (isPlain && !variesByPage && ms > 0 && entry.size <= SMALL_BODY_BYTES)
    headers[LEASE_HEADER] = formatLease({ key, id, slidingTtl, ms, age })
}
