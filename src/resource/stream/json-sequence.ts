import { type BodySource, decodeError, parseJson } from '../../client/response/decode.js'
import { byteLength, tooLong } from './lines.js'

/** What each value of a JSON text sequence starts with. */
export const RECORD_SEPARATOR = '\x1e'

/** Splits at each separator. So that no value waits for the next, also at a line's end that leaves nothing open. */
export async function* records(
  source: BodySource,
  texts: AsyncIterable<string>,
  maxBytes: number,
): AsyncGenerator<string> {
  let record = ''
  let size = 0
  let depth = 0
  let inString = false
  let isEscaped = false
  const add = (piece: string): void => {
    record += piece
    size += byteLength(piece)
    if (size > maxBytes) throw tooLong(source, 'a record', maxBytes)
  }

  for await (const text of texts) {
    let start = 0
    for (let at = 0; at < text.length; at++) {
      const char = text[at]
      const endsLine = char === '\n' || char === '\r'
      if (char === RECORD_SEPARATOR || (endsLine && !depth && !inString)) {
        add(text.slice(start, endsLine ? at + 1 : at))
        yield record
        record = ''
        size = depth = 0
        inString = isEscaped = false
        start = at + 1
      } else if (isEscaped) isEscaped = false
      else if (char === '"') inString = !inString
      else if (inString) isEscaped = char === '\\'
      else if (char === '{' || char === '[') depth++
      else if (char === '}' || char === ']') depth--
    }
    add(text.slice(start))
  }
  yield record
}

function parseRecord(source: BodySource, record: string, name: string): unknown {
  // RFC 7464 §2.4: only the white space after it shows that 12 is not the start of 123.
  if (/[^\s"\]}]$/.test(record)) throw decodeError(source, `${name} is cut off`)
  return parseJson(source, record, name)
}

/** The values of a sequence. It reads on past a damaged record (RFC 7464 §2.3), and throws for the first at the end. */
export async function* jsonSequence(
  source: BodySource,
  texts: AsyncIterable<string>,
  maxBytes: number,
): AsyncGenerator<unknown> {
  let count = 0
  let damage: unknown
  for await (const record of records(source, texts, maxBytes)) {
    if (!record.trim()) continue
    let value: unknown
    try {
      value = parseRecord(source, record, `record ${++count}`)
    } catch (error) {
      damage ??= error
      continue
    }
    yield value
  }
  if (damage) throw damage
}
