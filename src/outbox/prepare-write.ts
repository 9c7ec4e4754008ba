import { BOOLEAN, checkOptions, type Rule } from '../base/check-options.js'
import { copyData } from '../base/data.js'
import { isJson as hasJsonType } from '../base/http/media-types.js'
import { isUnder, withoutQuery } from '../base/http/urls.js'
import type { CallSettings } from '../client/call.js'
import { ANYTHING, OBJECT, PARAMS } from '../client/option-rules.js'
import type { Path } from '../client/options.js'
import { encodeBody, isStream } from '../client/request/encode-body.js'
import { setHeader, toPairs } from '../client/request/fields.js'
import { encodeMultipart } from '../client/request/multipart.js'
import { toParams } from '../client/request/params.js'
import { prepareCall } from '../client/request/prepare-call.js'
import { deriveSettings, targetUrl } from '../client/settings.js'
import { OutboxError } from './errors.js'
import type { EditOptions, WriteChanges, WriteOptions } from './outbox.js'
import { movedProblem, type OutboxClient } from './outbox-client.js'
import { holdsRef } from './references.js'
import type { StoredWrite } from './storage/records.js'
import type { Amend, NewWrite } from './storage/write-store.js'
import { thisTab } from './tab.js'

/** A call, encoded for the disk. */
export interface PreparedWrite {
  write: NewWrite
  /** Unless it is JSON. */
  body: Blob | undefined
}

const PATH: Rule = [
  (value) => typeof value === 'string' || value instanceof URL || Array.isArray(value),
  'a path or a URL',
]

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

/** A balancer's base is just one of its hosts, and so says nothing of a move. */
const baseOf = ({ base, home, settings }: OutboxClient, url: string): string | undefined =>
  base && !settings.route && isUnder(url, home) ? base : undefined

/** Checks and encodes a call. All is copied before the first `await`, so the caller may change its objects. */
export async function prepareWrite(
  client: OutboxClient,
  method: string,
  path: Path,
  options: EditOptions,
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
    ...((method === 'PUT' || method === 'PATCH') && { merge: BOOLEAN }),
  })
  const { meta, merge, ...given } = options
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
  const createdAt = Date.now()
  const encoded = isJson || call.body === undefined ? undefined : await toBlob(call.body)
  if (encoded?.type && !call.headers.has('content-type')) call.headers.set('content-type', encoded.type)

  const tab = thisTab()
  const write: NewWrite = {
    id: crypto.randomUUID(),
    key,
    method,
    url: call.url.href,
    omittedParams,
    headers: Object.fromEntries(
      [...call.headers].filter(([name]) => name !== 'idempotency-key' && !client.isAddedAtSending(name)),
    ),
    json: isJson ? (call.body as string) : undefined,
    bodyBytes: encoded?.size,
    meta: copiedMeta,
    base: baseOf(client, call.url.href),
    isMergeable: merge,
    createdAt,
    tab: tab.id,
    tabView: call.headers.has('if-match') ? await tab.view : undefined,
  }
  return { write, body: encoded }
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

function changeHeaders(
  write: StoredWrite,
  changed: [string, string][],
  becomesJson: boolean,
): Partial<StoredWrite> {
  const headers = new Headers(write.headers)
  if (becomesJson) headers.set('content-type', 'application/json')
  for (const [name, value] of changed) {
    headers.delete(name)
    setHeader(headers, name, value)
  }
  const changesTag = changed.some(([name]) => name.toLowerCase() === 'if-match')
  const formerTags = [...(write.formerTags ?? []), write.version?.[3] ?? []].flat()
  return { headers: Object.fromEntries(headers), ...(changesTag && { formerTags }) }
}

/** Checks and encodes what `retry` was given. Gives the function that says what that changes in a write. */
export function prepareChanges(client: OutboxClient, changes: WriteChanges): Amend {
  checkOptions('outbox.retry', changes, { url: PATH, json: ANYTHING, headers: OBJECT })
  const headers = toPairs(changes.headers) as [string, string][]
  checkHeaders('outbox.retry', client, headers)
  const { stringifyJson } = client.settings.options
  const [json] = encodeBody({ json: changes.json, stringifyJson }) as [string?]
  const url =
    changes.url !== undefined &&
    targetUrl(deriveSettings(withoutOwnQuery(client.settings), changes.url, {})).href

  return (write) => {
    const moved = !url && movedProblem(client, write)
    if (moved) throw new OutboxError(moved.reason, `outbox.retry: ${moved.message}`)
    const becomesJson = json !== undefined && write.json === undefined
    return {
      ...(url && { url, base: baseOf(client, url), isKeyAllowed: false }),
      ...(json !== undefined && { json, bodyBytes: undefined }),
      ...((headers.length > 0 || becomesJson) && changeHeaders(write, headers, becomesJson)),
    }
  }
}
