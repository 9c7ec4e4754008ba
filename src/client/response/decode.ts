import type { Bytes } from '../../base/http/bytes.js'
import { isJson, mediaType } from '../../base/http/media-types.js'
import type { CallSettings } from '../call.js'
import { DecodeError } from '../errors.js'

/** What decoding needs to know of the call that a body came from. */
export interface BodySource {
  request: Request
  response: Response
  settings: CallSettings
}

/** A `DecodeError` for a body from this source. */
export const decodeError = (
  { request, settings }: BodySource,
  problem: string,
  cause?: unknown,
): DecodeError => new DecodeError(problem + (settings.hint ?? ''), request, { cause })

/** A byte-order mark outranks the declared charset. With neither, a zero among the first bytes means UTF-16. */
export function charsetOf(response: Response, [first, second, third, fourth]: Bytes): string {
  if (first === 0xef && second === 0xbb && third === 0xbf) return 'utf-8'
  if (first === 0xfe && second === 0xff) return 'utf-16be'
  const littleEndian = third === 0 && fourth === 0 ? 'utf-32' : 'utf-16le'
  if (first === 0xff && second === 0xfe) return littleEndian
  const declared = /;\s*charset\s*=\s*["']?([^\s"';,]+)/i.exec(
    response.headers.get('content-type') ?? '',
  )?.[1]
  // MySQL's `utf8mb4` and Python's `utf_8` find their way into headers.
  if (/^utf[-_]?8/i.test(declared ?? '')) return 'utf-8'
  if (declared && !/^utf-16$/i.test(declared)) return declared
  if (first === 0) return second === 0 ? 'utf-32' : 'utf-16be'
  if (second === 0) return littleEndian
  return declared ?? 'utf-8'
}

/** Returns a function that decodes a body chunk by chunk. It never garbles: it throws. */
export function textDecoder(
  source: BodySource,
  charset: string,
): (chunk: Bytes | undefined, isLast: boolean) => string {
  let decoder: TextDecoder | undefined
  return (chunk, isLast) => {
    try {
      decoder ??= new TextDecoder(charset, { fatal: true })
      if (isLast && decoder.encoding === 'utf-8') return decoder.decode(chunk)
      // Node 20 takes windows-1252 for Latin-1, and so loses € and curly quotes, unless it is streaming.
      // https://github.com/nodejs/node/issues/56542
      return decoder.decode(chunk, { stream: true }) + (isLast ? decoder.decode() : '')
    } catch (cause) {
      const problem = decoder ? `is not valid ${charset}` : `is in ${charset}, which cannot be decoded`
      throw decodeError(
        source,
        `the body ${problem}. Correct the charset in Content-Type, or read bytes`,
        cause,
      )
    }
  }
}

/** A whole body as text. */
export const decodeText = (source: BodySource, bytes: Bytes): string =>
  bytes.length ? textDecoder(source, charsetOf(source.response, bytes))(bytes, true) : ''

/** Parses JSON with the client's parser. `what` names the text in an error. */
export function parseJson(source: BodySource, text: string, what = 'the body'): unknown {
  try {
    return (source.settings.options.parseJson ?? JSON.parse)(text)
  } catch (cause) {
    // A long run of word characters may be a token.
    const start = text
      .trim()
      .slice(0, 99)
      .replace(/[\w+/-]{16,}/g, '…')
      .slice(0, 40)
    const type = mediaType(source.response) || 'no media type'
    throw decodeError(source, `${what} is not JSON (${type}): it starts ${JSON.stringify(start)}`, cause)
  }
}

/**
 * Whether JSON with this charset is UTF-8 if it is valid as such. The label means nothing (RFC 8259 §11) and is often
 * a default. It is believed only for East Asian encodings, whose text can pass for UTF-8.
 */
export const mayBeMislabelled = (charset: string): boolean =>
  !/^utf-8$|gb|big5|euc|jis|2022|93[26]/i.test(charset)

/** A whole body of JSON as text. */
export function jsonText(source: BodySource, bytes: Bytes): string {
  // Zeros are valid UTF-8, but in JSON they mean UTF-16.
  if (mayBeMislabelled(charsetOf(source.response, bytes)) && !bytes.includes(0)) {
    try {
      return textDecoder(source, 'utf-8')(bytes, true)
    } catch {
      // So the label may be right.
    }
  }
  return decodeText(source, bytes)
}

/** A whole body as JSON, whatever its media type. `undefined` when it is empty. */
export function decodeJson(source: BodySource, bytes: Bytes): unknown {
  const text = jsonText(source, bytes)
  return /\S/.test(text) ? parseJson(source, text) : undefined
}

/** A whole body by its media type: JSON, text, or else bytes. `undefined` when it is empty. */
export function decodeContent(source: BodySource, bytes: Bytes): unknown {
  if (!bytes.length) return undefined
  if (isJson(source.response)) return decodeJson(source, bytes)
  return /^text\/|[/+](xml|yaml|javascript|x-www-form-urlencoded)$/.test(mediaType(source.response))
    ? decodeText(source, bytes)
    : bytes
}
