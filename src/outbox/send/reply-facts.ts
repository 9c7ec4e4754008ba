// What a reply shows, beyond its status.

import { fingerprint, isObject, isPlainObject } from '../../base/data.js'
import { isHtml, mediaType } from '../../base/http/media-types.js'
import { saysNotNow } from '../../base/http/responses.js'
import { pathOf, withoutQuery } from '../../base/http/urls.js'
import { dataOf, parseLeniently, textOf } from '../replies.js'
import type { Reply, WriteContent } from '../storage/records.js'

/** Whether a status is a 2xx. */
export const isSuccess = (status: number): boolean => status >= 200 && status < 300

/** Whether a reply is what a sign-in page or a portal gives. Many servers label nothing at all, or JSON, as HTML. */
export function isPage(reply: Reply): boolean {
  if (reply.status !== 200 || !isHtml(reply)) return false
  return !!reply.isCutOff || (!!textOf(reply).trim() && !isObject(dataOf(reply, {})))
}

const withoutSpelling = (url: string): string => pathOf(url).replace(/^https?:\/\/(www\.)?/, '')

function repeatsFields({ json = '' }: WriteContent, reply: Reply): boolean {
  const posted = parseLeniently(json, {})
  const body = Object(dataOf(reply, {}))
  const fields = isPlainObject(posted) ? Object.entries(posted) : []
  const hasFields = (item: unknown): boolean =>
    isPlainObject(item) && fields.every(([name, value]) => fingerprint(item[name]) === fingerprint(value))
  return fields.length > 0 && (hasFields(body) || hasFields(body.data))
}

/** Whether a redirect has changed only the spelling of a POST's address, and ended as a GET of that might. */
export function isRespelled(
  { method, url: posted }: WriteContent,
  { status, redirected, url }: Reply,
): boolean {
  if (method !== 'POST' || !redirected || ![200, 203, 204, 206, 404, 405].includes(status)) return false
  // A 303 back to the very same address follows a success.
  return url !== withoutQuery(posted) && withoutSpelling(url) === withoutSpelling(posted)
}

/** What stays the same when data changes: the status, and the kind of body with the names of its fields. */
function shapeOf(reply: Reply): string {
  const data = dataOf(reply, {})
  return fingerprint([
    reply.status,
    isPlainObject(data) ? Object.keys(data).sort() : [Array.isArray(data), typeof data],
  ])
}

/** Whether such a POST may have become a GET. Its reply shows otherwise by the posted fields, or by being unlike a GET's. */
export function wasDroppedByRedirect(
  write: WriteContent,
  reply: Reply,
  replyToGet: Reply | undefined,
): boolean {
  if (!isRespelled(write, reply) || repeatsFields(write, reply)) return false
  const isAnswer =
    replyToGet?.redirected &&
    !replyToGet.isCutOff &&
    !saysNotNow(replyToGet.status) &&
    replyToGet.status !== 401
  return !isAnswer || shapeOf(replyToGet) === shapeOf(reply)
}

const isGraphqlRequest = (body: unknown): boolean =>
  isPlainObject(body) &&
  (typeof body.query === 'string' || 'documentId' in body || !!Object(body.extensions).persistedQuery)

function hasOnlyErrors(body: unknown): boolean {
  const { errors, data } = Object(body)
  return (
    Array.isArray(errors) && errors.length > 0 && Object.values(data ?? {}).every((field) => field === null)
  )
}

/** Whether a reply to GraphQL, or each in a batch, has errors and no result. */
export function isGraphqlFailure(requestJson: string | undefined, reply: Reply): boolean {
  const results = [dataOf(reply, {})].flat().map(Object)
  if (!results.length || !results.every(hasOnlyErrors)) return false
  // An upload's request is no JSON, but `data` beside `errors` shows what the reply is.
  return (
    mediaType(reply) === 'application/graphql-response+json' ||
    results.every(({ data }) => data === null || isPlainObject(data)) ||
    [parseLeniently(requestJson ?? '', {})].flat().every(isGraphqlRequest)
  )
}

/** Whether a 409 says that an attempt under the same key is still running. */
export const saysKeyInUse = (reply: Reply): boolean =>
  !!reply.headers['retry-after'] || /idempoten/i.test(textOf(reply))
