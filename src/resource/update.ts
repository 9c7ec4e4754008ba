import { BOOLEAN, checkOptions } from '../base/check-options.js'
import { fingerprint } from '../base/fingerprint.js'
import { isRounded, longNumbersIn, replaceNumbers } from '../base/long-numbers.js'
import { mediaType } from '../base/media-types.js'
import type { Client } from '../client/create-client.js'
import { StatusError, StillfreshError } from '../client/errors.js'
import { clientSettings, readContent } from '../client/inspect.js'
import type { Path, RequestOptions, SharedOptions } from '../client/options.js'
import { encodeBody } from '../client/request/encode-body.js'
import { toPairs } from '../client/request/fields.js'
import { jsonText } from '../client/response/decode.js'
import { detailsOf } from '../client/response/details.js'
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
function typeToWrite({ headers }: Response, value: unknown, isJson: boolean): string | undefined {
  const type = headers.get('content-type') ?? undefined
  if (!type || value instanceof Uint8Array) return type
  if (!isJson && typeof value !== 'string') return undefined
  const withoutCharset = type.replace(/;\s*charset\s*=[^;]*/gi, '')
  return isJson ? withoutCharset : `${withoutCharset}; charset=utf-8`
}

/** A `stringifyJson` that puts back the digits which parsing took from the long numbers in `original`. */
function keepingDigits(
  original: string,
  parsed: unknown,
  request: Request,
  stringifyJson: SharedOptions['stringifyJson'],
): SharedOptions['stringifyJson'] {
  const stringify = (json: unknown): string => encodeBody({ json, stringifyJson })[0] as string
  const numbers = longNumbersIn(original)
  if (!numbers.some(isRounded)) return stringifyJson
  // The app's own `parseJson` may have kept them.
  const kept = new Set(longNumbersIn(stringify(parsed)))
  const lost = new Set(numbers.filter((number) => isRounded(number) && !kept.has(number)).map(Number))
  const written = new Map<string, Set<string>>()
  for (const number of numbers.filter((number) => lost.has(Number(number)))) {
    const rounded = `${Number(number)}`
    written.set(rounded, (written.get(rounded) ?? new Set<string>()).add(number))
  }
  return (json) =>
    replaceNumbers(stringify(json), (number) => {
      const [exact = number, another] = written.get(number) ?? []
      if (!another) return exact
      throw new StillfreshError(
        `${exact} and ${another} are the same number to JavaScript, so nothing was written. Give "parseJson" and "stringifyJson" that keep them apart`,
        request,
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
  const isJson = /[/+]json$/.test(mediaType(response))
  if (isJson) checkResult(current, result)
  const changed = result === undefined ? current : result
  const type = typeToWrite(response, changed, isJson)
  const headers = [
    ...(type ? [['content-type', type]] : []),
    ...toPairs(options.headers),
    ...(condition ? [condition] : []),
  ] as [string, string][]
  const write: RequestOptions = {
    ...options,
    headers,
    ...(isJson ? { json: changed } : { body: changed, encoding: 'auto' }),
  }
  if (isJson) {
    const stringifyJson = options.stringifyJson ?? clientSettings(client).options.stringifyJson
    write.stringifyJson = keepingDigits(
      jsonText(detailsOf(response), await read.bytes()),
      await readContent(read),
      requestOf(response),
      stringifyJson,
    )
  }

  const [writer, mayHaveApplied] = countingDoubts(client)
  try {
    return await readContent(writer.put(path, write))
  } catch (error) {
    if (!(error instanceof StatusError && error.status === 412 && mayHaveApplied())) throw error
    // RFC 9110 §13.1.1: the change that the retry ran into may be its own first attempt.
    const now = await readContent(client.get(path, readOptions))
    if (!holdsChange(await readContent(read), changed, now)) throw error
    return now
  }
}
