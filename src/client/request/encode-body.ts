import type { RequestOptions } from '../options.js'
import { isBlob, isBytes, toOwnBlob } from './blobs.js'
import { isContainer, toFields, unsendable } from './fields.js'
import { toParams, toQueryText } from './params.js'

/** The media type of a URL-encoded form. */
export const FORM_TYPE = 'application/x-www-form-urlencoded'

/** Whether a body can be sent only once. */
export const isStream = (body: unknown): boolean =>
  body instanceof ReadableStream || Symbol.asyncIterator in Object(body)

const isBodyInit = (body: unknown): body is BodyInit =>
  typeof body === 'string' ||
  isBytes(body) ||
  isStream(body) ||
  body instanceof FormData ||
  body instanceof URLSearchParams

const isLostInJson = (value: unknown): boolean =>
  typeof value === 'object' || (typeof value === 'number' && !Number.isFinite(value))

function holdsBlob(value: unknown, seen = new Set<unknown>()): boolean {
  if (isBytes(value) || isBlob(value)) return true
  // The first item shows a `FileList`.
  if (!isContainer(value) || seen.has(value)) return isBlob(Object(value)[0])
  if ('toJSON' in value) return false
  seen.add(value)
  return Object.values(value).some((item) => holdsBlob(item, seen))
}

/** `JSON.stringify`, except that it refuses what would silently become `{}` or `null`, and says where. */
function stringify(root: unknown): string {
  const paths = new Map<unknown, string>()
  let path = 'body'
  try {
    return JSON.stringify(root, function (this: Record<string, unknown>, key, value: unknown) {
      if (paths.has(this)) path = `${paths.get(this)}.${key}`
      if (isContainer(value)) paths.set(value, path)
      else if (value === null ? this[key] instanceof Date : isLostInJson(value))
        throw new TypeError(`${this[key]}`)
      return value
    })
  } catch (cause) {
    throw unsendable(path, 'JSON', cause)
  }
}

/** A value as the JSON text that a call with these options sends. */
export function encodeJson(value: unknown, { stringifyJson = stringify }: RequestOptions): string {
  const text = stringifyJson(value)
  if (typeof text !== 'string') throw unsendable('body', 'JSON')
  return text
}

const toJson = (value: unknown, options: RequestOptions): [string, string] => [
  encodeJson(value, options),
  'application/json',
]

function checkForm(body: unknown): void {
  const hasFields =
    isContainer(body) || body instanceof FormData || body instanceof URLSearchParams || body instanceof Map
  if (!hasFields) throw unsendable('body', 'a form')
}

function toForm(body: unknown, { arrayFormat }: RequestOptions): FormData {
  checkForm(body)
  const form = new FormData()
  for (const [name, values] of toFields(body, arrayFormat)) {
    const joinable = values.length > 1 && !holdsBlob(values)
    for (const value of joinable ? [values.join()] : values) form.append(name, value)
  }
  return form
}

/** Turns `json` or `body` into what `fetch` takes, with the media type where `fetch` would not know it. */
export function encodeBody(options: RequestOptions, declaredType = ''): [body?: BodyInit, type?: string] {
  const { json, body, encoding = 'auto' } = options
  if (json !== undefined) {
    if (body !== undefined) throw new TypeError('Give "json" or "body", not both')
    return toJson(json, options)
  }
  if (body == null) return []
  if (encoding === 'json') return toJson(body, options)
  if (encoding !== 'multipart' && encoding !== 'urlencoded') {
    if (isBlob(body)) return [toOwnBlob(body)]
    if (isBodyInit(body)) return [body, body instanceof URLSearchParams ? FORM_TYPE : undefined]
  }
  if (encoding === 'none') throw unsendable('body', "it is, with encoding 'none'")

  const format = encoding === 'auto' ? (holdsBlob(body) ? 'multipart' : declaredType) : encoding
  if (format.includes('urlencoded')) {
    if (typeof body !== 'string') checkForm(body)
    return [toQueryText(toParams(body, options.arrayFormat)), FORM_TYPE]
  }
  return /^multipart($|\/form-data)/.test(format) ? [toForm(body, options)] : toJson(body, options)
}
