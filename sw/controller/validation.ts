import { doubtAbout, mayBeAnothers } from './decide.js'
import { parseList } from './fields.js'
import { parseHttpDate } from './http-date.js'
import type { HeaderFields, RequestFacts, ResponseFacts, StoredFacts } from './model.js'

/** They describe the stored bytes, which a 304 does not change (RFC 9111 §3.2). */
const BODY_FIELDS = ['content-length', 'content-encoding', 'content-range']

const opaqueTag = (etag: string | undefined): string | undefined => etag?.replace(/^W\//, '')

/** A date cannot tell two users' content apart, nor see a write made within its own second. */
export function needsEtag(request: RequestFacts, entry: StoredFacts): boolean {
  return mayBeAnothers(request, entry) || !!doubtAbout(request, entry)
}

/** RFC 9111 §4.3.1: the conditions that ask the origin whether a stored response still holds. */
export function validatorsFor(request: RequestFacts, entry: StoredFacts): HeaderFields {
  const { etag, 'last-modified': lastModified } = entry.headers
  return {
    ...(etag && { 'if-none-match': etag }),
    ...(lastModified && !needsEtag(request, entry) && { 'if-modified-since': lastModified }),
  }
}

/** RFC 9111 §4.3.4: whether a 304 is about the response whose validators were sent, and no other. */
export function confirms(validators: HeaderFields, { etag }: HeaderFields): boolean {
  return !etag || opaqueTag(etag) === opaqueTag(validators['if-none-match'])
}

/** RFC 9111 §3.2: the stored fields, updated from a 304 or a HEAD. */
export function mergeFields(stored: HeaderFields, update: HeaderFields): HeaderFields {
  // The old Age and Date belong to the old exchange, also where the update has none.
  const { age: _age, date: _date, ...kept } = stored
  const updates = Object.entries(update).filter(([name]) => !BODY_FIELDS.includes(name))
  // nginx weakens the ETag of a gzipped body but not of its 304. The stored one is the one for these bytes.
  return { ...kept, ...Object.fromEntries(updates), ...(stored.etag && { etag: stored.etag }) }
}

/** RFC 9111 §4.3.5: whether the answer to a HEAD describes the stored body. */
export function describesSameBody(request: RequestFacts, entry: StoredFacts, head: HeaderFields): boolean {
  // A body that came in chunks has no Content-Length. One that was decoded has lost its length too.
  const stored: HeaderFields = {
    ...(!entry.headers['content-encoding'] && { 'content-length': `${entry.size}` }),
    ...entry.headers,
  }
  const agrees = (name: string): boolean => !head[name] || opaqueTag(head[name]) === opaqueTag(stored[name])
  const lengthAgrees = !stored['content-length'] || agrees('content-length')
  return (
    (!!head.etag || !needsEtag(request, entry)) && agrees('etag') && agrees('last-modified') && lengthAgrees
  )
}

/** RFC 9111 §4.3.2: whether the request's own conditions say that its sender has this response already. */
export function isNotModified({ method, headers }: RequestFacts, response: ResponseFacts): boolean {
  if (response.status !== 200 || method === 'POST') return false
  const { etag, date, 'last-modified': lastModified } = response.headers
  if (headers['if-none-match']) {
    return parseList(headers['if-none-match']).some(
      (tag) => tag === '*' || opaqueTag(tag) === opaqueTag(etag),
    )
  }
  const since = parseHttpDate(headers['if-modified-since'], response.responseTime)
  return (
    since !== undefined && (parseHttpDate(lastModified ?? date, response.responseTime) ?? Infinity) <= since
  )
}
