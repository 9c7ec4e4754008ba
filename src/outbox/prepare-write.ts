import { checkOptions } from '../base/check-options.js'
import { copyData } from '../base/data.js'
import { isJson as hasJsonType } from '../base/http/media-types.js'
import { withoutQuery } from '../base/http/urls.js'
import type { CallSettings } from '../client/call.js'
import { ANYTHING, OBJECT, PARAMS } from '../client/option-rules.js'
import type { Path } from '../client/options.js'
import { encodeBody, isStream } from '../client/request/encode-body.js'
import { setHeader, toPairs } from '../client/request/fields.js'
import { encodeMultipart } from '../client/request/multipart.js'
import { toParams } from '../client/request/params.js'
import { prepareCall } from '../client/request/prepare-call.js'
import type { WriteChanges, WriteOptions } from './outbox.js'
import type { OutboxClient } from './outbox-client.js'
import { holdsRef } from './references.js'
import type { WriteContent } from './storage/records.js'

/** A call, encoded for the disk. */
export interface PreparedWrite {
  content: WriteContent
  body: ArrayBuffer | undefined
  /** The call's own `Idempotency-Key`. */
  key: string | undefined
}

function checkHeaders(owner: string, client: OutboxClient, headers: WriteOptions['headers']): void {
  for (const [name, value] of toPairs(headers)) {
    if (client.isAddedAtSending(name.toLowerCase()))
      throw new TypeError(
        `${owner}: the header "${name}" would be stored. Set it on the client, which adds it at sending`,
      )
    if (holdsRef(`${value}`))
      throw new TypeError(`${owner}: a ref cannot be in a header, only in a path, params or JSON`)
  }
}

function checkBody(owner: string, body: BodyInit | undefined): void {
  if (isStream(body)) throw new TypeError(`${owner}: a stream cannot be stored. Pass a Blob`)
  const texts = body instanceof FormData ? [...body.values()] : [body]
  if (texts.some((text) => holdsRef(`${text}`)))
    throw new TypeError(`${owner}: a ref cannot be in this body, only in a path, params or JSON`)
}

/** The bytes that every attempt sends, with the type that `fetch` would give them. */
async function toBlob(body: BodyInit): Promise<Blob> {
  if (body instanceof Blob) return body
  if (body instanceof FormData) return encodeMultipart(body)
  const isText = typeof body === 'string' || body instanceof URLSearchParams
  return isText
    ? new Blob([`${body}`], { type: 'text/plain;charset=utf-8' })
    : new Blob([body as BufferSource])
}

/** Without its query, which is added at sending and may hold a key. */
function withoutOwnQuery(settings: CallSettings): CallSettings {
  return { ...settings, params: [], url: settings.url && new URL(withoutQuery(settings.url.href)) }
}

/** Checks and encodes a call. All is copied before the first `await`, so the caller may change its objects. */
export async function prepareWrite(
  client: OutboxClient,
  method: string,
  path: Path,
  options: WriteOptions,
): Promise<PreparedWrite> {
  const owner = `outbox.${method.toLowerCase()}`
  if (Object(options).auth !== undefined)
    throw new TypeError(
      `${owner}: a write's own "auth" would be stored. Set it on the client, which adds it at sending`,
    )
  checkOptions(owner, options, {
    json: ANYTHING,
    body: ANYTHING,
    params: PARAMS,
    headers: OBJECT,
    meta: ANYTHING,
  })
  const { meta, ...given } = options
  const ownHeaders = toPairs(given.headers) as [string, string][]
  checkHeaders(owner, client, ownHeaders)

  const call = prepareCall(
    withoutOwnQuery(client.settings),
    method,
    path,
    { ...given, headers: ownHeaders },
    () => false,
  )
  const isJson = typeof call.body === 'string' && (given.json !== undefined || hasJsonType(call))
  if (!isJson) checkBody(owner, call.body)
  const hasOwnKey = ownHeaders.some(([name]) => name.toLowerCase() === 'idempotency-key')
  const key = (hasOwnKey && call.headers.get('idempotency-key')) || undefined
  const omittedParams = toParams(given.params).flatMap(([name, text]) => (text === undefined ? name : []))
  const copiedMeta = copyMeta(owner, meta)
  const encoded = isJson || call.body === undefined ? undefined : await toBlob(call.body)
  if (encoded?.type && !call.headers.has('content-type')) call.headers.set('content-type', encoded.type)

  const content = {
    method,
    url: call.url.href,
    omittedParams,
    headers: Object.fromEntries(
      [...call.headers].filter(([name]) => name !== 'idempotency-key' && !client.isAddedAtSending(name)),
    ),
    json: isJson ? (call.body as string) : undefined,
    meta: copiedMeta,
  }
  const bytes = await encoded?.arrayBuffer()
  return { content: { ...content, bodyBytes: bytes?.byteLength }, body: bytes, key }
}

function copyMeta(owner: string, meta: unknown): unknown {
  try {
    return structuredClone(copyData(meta))
  } catch (cause) {
    throw new TypeError(`${owner}: "meta" must be data that can be stored, with no functions in it`, {
      cause,
    })
  }
}

/** Checks and encodes what `retry` was given. Gives the function that makes those changes, if there are any. */
export function prepareChanges(
  client: OutboxClient,
  changes: WriteChanges,
): ((write: WriteContent) => Partial<WriteContent>) | undefined {
  checkOptions('outbox.retry', changes, { json: ANYTHING, headers: OBJECT })
  const changedHeaders = toPairs(changes.headers) as [string, string][]
  checkHeaders('outbox.retry', client, changedHeaders)
  const { stringifyJson } = client.settings.options
  const [json] = encodeBody({ json: changes.json, stringifyJson }) as [string?]
  if (json === undefined && !changedHeaders.length) return undefined

  return (write) => {
    const headers = new Headers(write.headers)
    if (json !== undefined && write.json === undefined) headers.set('content-type', 'application/json')
    for (const [name, value] of changedHeaders) {
      headers.delete(name)
      setHeader(headers, name, value)
    }
    return { headers: Object.fromEntries(headers), ...(json !== undefined && { json, bodyBytes: undefined }) }
  }
}
