import { type Bytes, concat } from '../../base/http/bytes.js'
import {
  type BodySource,
  charsetOf,
  decodeError,
  mayBeMislabelled,
  textDecoder,
} from '../../client/response/decode.js'

/** Whether the first bytes are enough to tell a byte-order mark, or UTF-16 without one. */
const showsCharset = (start: Bytes): boolean =>
  start.length >= 4 || (start.length >= 2 && start.every((byte) => byte > 0 && byte < 0x80))

function startsAsUtf8(bytes: Bytes, isWhole: boolean): boolean {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream: !isWhole })
    return true
  } catch {
    return false
  }
}

/** Decodes chunks to text, wherever the chunks happen to end. The label of JSON counts as in a whole body. */
export async function* decodeChunks(
  source: BodySource,
  chunks: AsyncIterable<Bytes>,
  isJson: boolean,
): AsyncGenerator<string> {
  let held: Bytes = new Uint8Array()
  let labelled: string | undefined
  let decode: ReturnType<typeof textDecoder> | undefined
  const isInDoubt = (charset: string): boolean => isJson && mayBeMislabelled(charset) && !held.includes(0)
  const decoderFor = (charset: string, isWhole: boolean): ReturnType<typeof textDecoder> =>
    textDecoder(source, isInDoubt(charset) && startsAsUtf8(held, isWhole) ? 'utf-8' : charset)

  for await (const chunk of chunks) {
    if (decode) {
      yield decode(chunk, false)
      continue
    }
    held = concat([held, chunk])
    if (!labelled && !showsCharset(held)) continue
    labelled ??= charsetOf(source.response, held)
    if (isInDoubt(labelled)) {
      // ASCII is the same either way. The first character beyond it decides, once it is whole.
      const beyond = held.findIndex((byte) => byte > 0x7f)
      yield new TextDecoder().decode(held.subarray(0, beyond < 0 ? undefined : beyond))
      held = held.slice(beyond < 0 ? held.length : beyond)
      if (held.length < 4 && held.every((byte) => byte > 0x7f)) continue
    }
    decode = decoderFor(labelled, false)
    yield decode(held, false)
  }
  if (decode) yield decode(undefined, true)
  else if (held.length) yield decoderFor(labelled ?? charsetOf(source.response, held), true)(held, true)
}

/** A text's size in UTF-8. */
export const byteLength = (text: string): number =>
  /[^\0-\x7f]/.test(text) ? new TextEncoder().encode(text).length : text.length

/** The error for a line or an event that would have to be held in memory past the limit. */
export const tooLong = (source: BodySource, what: string, maxBytes: number): Error =>
  decodeError(source, `${what} is longer than ${maxBytes} bytes. Raise "maxItemBytes", or stream as 'chunks'`)

/** Splits a body at LF, CRLF or CR. The last line needs no ending. */
export async function* lines(
  source: BodySource,
  texts: AsyncIterable<string>,
  maxBytes: number,
): AsyncGenerator<string> {
  let line = ''
  let size = 0
  let count = 0
  let endedWithCr = false
  for await (const text of texts) {
    if (!text) continue
    const pieces = (endedWithCr && text[0] === '\n' ? text.slice(1) : text).split(/\r\n?|\n/)
    endedWithCr = text.endsWith('\r')
    for (const [index, piece] of pieces.entries()) {
      line += piece
      size += byteLength(piece)
      if (size > maxBytes) throw tooLong(source, `line ${count + 1}`, maxBytes)
      if (index === pieces.length - 1) break
      yield line
      line = ''
      size = 0
      count++
    }
  }
  if (line) yield line
}
