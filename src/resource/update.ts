import { BOOLEAN, checkOptions } from '../base/check-options.js'
import { fingerprint } from '../base/data.js'
import type { Bytes } from '../base/http/bytes.js'
import { isJson } from '../base/http/media-types.js'
import { isRounded, longNumbersIn, replaceNumbers, roundedNumbers } from '../base/long-numbers.js'
import type { Client } from '../client/create-client.js'
import { StatusError, StillfreshError } from '../client/errors.js'
import { readContent } from '../client/inspect.js'
import type { Path, RequestOptions, SharedOptions } from '../client/options.js'
import { encodeJson } from '../client/request/encode-body.js'
import { toPairs } from '../client/request/fields.js'
import { decodeJson, jsonText } from '../client/response/decode.js'
import { detailsOf, type ResponseDetails } from '../client/response/details.js'
import { requestOf } from '../client/response/request-of.js'

/** The options of `update` with a function. */
export interface UpdateOptions extends SharedOptions {
  /** Write even when the server gives no validator, at the risk of undoing someone else's change. */
  unconditional?: boolean
}

/** The header that makes a write fail if the resource has changed since this response. */
function precondition({ headers }: Response): [string, string] | undefined {
  const etag = headers.get('etag')
  // RFC 9110 §13.1.1: If-Match compares strongly, so a weak tag would never match.
  if (etag && !etag.startsWith('W/')) return ['if-match', etag]
  const lastModified = headers.get('last-modified')
  return lastModified ? ['if-unmodified-since', lastModified] : undefined
}

const kindOf = (value: unknown): string =>
  value === null ? 'null' : Array.isArray(value) ? 'array' : typeof value

/** `(issue) => (issue.title = 'x')` and `(list) => list.push(1)` return what must not replace the resource. */
function checkResult(current: unknown, result: unknown): void {
  const [had, got] = [kindOf(current), kindOf(result)]
  if (result === undefined || had === got || (had !== 'object' && had !== 'array')) return
  throw new TypeError(
    `update: the function was given an ${had}, but its result is of type ${got}. Return the whole new value, ` +
      'or change the argument and return nothing',
  )
}

/** The response's `Content-Type` for the write, with its parameters. Text goes back as UTF-8, whatever it came in. */
function typeToWrite(response: Response, value: unknown): string | undefined {
  const type = response.headers.get('content-type') ?? undefined
  if (!type || value instanceof Uint8Array) return type
  if (!isJson(response) && typeof value !== 'string') return undefined
  const withoutCharset = type.replace(/;\s*charset\s*=[^;]*/gi, '')
  return isJson(response) ? withoutCharset : `${withoutCharset}; charset=utf-8`
}

/** A `stringifyJson` that puts back the digits which parsing took from a body's long numbers. */
function keepingDigits(details: ResponseDetails, bytes: Bytes): SharedOptions['stringifyJson'] {
  const { options } = details.settings
  const rounded = roundedNumbers(jsonText(details, bytes))
  if (!rounded.size) return options.stringifyJson
  // The app's own `parseJson` may have kept them.
  const kept = new Set(longNumbersIn(encodeJson(decodeJson(details, bytes), options)))
  for (const [number, written] of rounded) {
    if (written.filter(isRounded).every((exact) => kept.has(exact))) rounded.delete(number)
  }
  return (json) =>
    replaceNumbers(encodeJson(json, options), (number) => {
      const [exact = number, another] = rounded.get(number) ?? []
      if (!another) return exact
      throw new StillfreshError(
        `${exact} and ${another} are the same number to JavaScript, so nothing was written. Give "parseJson" and "stringifyJson" that keep them apart`,
        details.request,
      )
    })
}

/** Whether `now` has all that differs between `before` and `after`. A server may add its own, such as a time. */
function holdsChange(before: unknown, after: unknown, now: unknown): boolean {
  if (fingerprint(before) === fingerprint(after)) return true
  const kind = kindOf(after)
  if (kind !== kindOf(now) || (kind !== 'object' && kind !== 'array'))
    return fingerprint(after) === fingerprint(now)
  const [was, wanted, is] = [Object(before), Object(after), Object(now)]
  const names = Object.keys({ ...was, ...wanted })
  return wanted.length === is.length && names.every((name) => holdsChange(was[name], wanted[name], is[name]))
}

/** A client that counts its attempts which were not refused outright, and so may have been applied. */
function countingDoubts(client: Client): [client: Client, mayHaveApplied: () => boolean] {
  let doubts = 0
  const hooks: SharedOptions['hooks'] = {
    request: () => doubts++,
    response: ({ status }) => ((status >= 400 && status < 500) || status === 503) && doubts--,
  }
  return [client.extend({ hooks }), () => doubts > 0]
}

/** Reads a resource from the server, changes it, and writes it back unless it has changed meanwhile. */
export async function readModifyWrite(
  client: Client,
  path: Path | undefined,
  change: (current: unknown) => unknown,
  { unconditional, ...options }: UpdateOptions = {},
): Promise<unknown> {
  checkOptions('update', { unconditional }, { unconditional: BOOLEAN })
  // Not 'no-cache': that lets a cache answer with an `immutable` copy that it has not validated.
  const readOptions: RequestOptions = { ...options, cache: 'no-store', expect: '2xx' }
  const read = client.get(path, readOptions)
  const content = await readContent(read)
  // What was read must stay as it is, to tell later what the change was.
  const current = content instanceof Uint8Array ? content.slice() : content
  const response = await read

  const condition = precondition(response)
  if (!condition && !unconditional) {
    throw new StillfreshError(
      'no strong ETag and no Last-Modified, so the update could undo another. Another origin must list ETag in ' +
        'Access-Control-Expose-Headers. To write all the same, pass { unconditional: true }',
      requestOf(response),
    )
  }

  const result = await change(current)
  if (isJson(response)) checkResult(current, result)
  const changed = result === undefined ? current : result
  const type = typeToWrite(response, changed)
  const headers = [
    ...(type ? [['content-type', type]] : []),
    ...toPairs(options.headers),
    ...(condition ? [condition] : []),
  ] as [string, string][]
  const body: RequestOptions = isJson(response)
    ? { json: changed, stringifyJson: keepingDigits(detailsOf(response), await read.bytes()) }
    : { body: changed, encoding: 'auto' }

  const [writer, mayHaveApplied] = countingDoubts(client)
  try {
    return await readContent(writer.put(path, { ...options, headers, ...body }))
  } catch (error) {
    if (!(error instanceof StatusError && error.status === 412 && mayHaveApplied())) throw error
    // RFC 9110 §13.1.1: the change that the retry ran into may be its own first attempt.
    const now = await readContent(client.get(path, readOptions))
    if (!holdsChange(await readContent(read), changed, now)) throw error
    return now
  }
}
