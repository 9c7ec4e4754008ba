import { fingerprint } from '../../base/data.js'
import type { Bytes } from '../../base/http/bytes.js'
import { isRounded, replaceNumbers, roundedNumbers } from '../../base/long-numbers.js'
import { PaginationError } from '../../client/errors.js'
import { encodeJson } from '../../client/request/encode-body.js'
import { jsonText } from '../../client/response/decode.js'
import { detailsOf } from '../../client/response/details.js'
import type { PageReply } from '../http-source.js'
import type { FirstCall, PageRequest } from './strategy.js'

/** A position is plain JSON. It holds a number that JavaScript would round as a string with this start. */
const MARK = 'exact number:'
const MARKED = /"exact number:(-?\d[\d.e+-]*)"/gi

/** What a selector sees of such a number. It can pass it on or make text of it. Arithmetic would round it. */
const exactNumber = (digits: string): object => ({
  toJSON: () => MARK + digits,
  [Symbol.toPrimitive](hint: string) {
    if (hint === 'string') return digits
    throw new RangeError(`${digits} would be rounded`)
  },
})

function parseExactly(json: string): unknown {
  const marked = replaceNumbers(json, (number) => (isRounded(number) ? `"${MARK}${number}"` : number))
  return JSON.parse(marked.replaceAll(`-"${MARK}`, `"${MARK}-`), (_name, value) =>
    typeof value === 'string' && value.startsWith(MARK) ? exactNumber(value.slice(MARK.length)) : value,
  )
}

/** A cursor as the server wrote it. If parsing has rounded a number in it, `selectFrom` picks it out again. */
export function exactCursor(
  cursor: unknown,
  reply: PageReply,
  selectFrom: (body: unknown) => unknown,
): unknown {
  const cursorText = JSON.stringify(cursor, (_name, value) => (typeof value === 'bigint' ? '' : value))
  if (!/[\d.]{16}|e\+/.test(cursorText)) return cursor
  const details = detailsOf(reply.response)
  const json = jsonText(details, details.bytes as Bytes)
  const suspects = [...roundedNumbers(json)].filter(([rounded]) => cursorText.includes(rounded))
  if (!suspects.length) return cursor

  try {
    const exactText = JSON.stringify(selectFrom(parseExactly(json)))
    const written = new Set(suspects.flatMap(([, numbers]) => numbers))
    // Also within strings, which a selector may have made of the number.
    const roundedAgain = exactText
      .replace(MARKED, '$1')
      .replace(/\d+(\.\d+)?(e[+-]?\d+)?/gi, (number) => (written.has(number) ? `${Number(number)}` : number))
    if (fingerprint(JSON.parse(roundedAgain)) === fingerprint(cursor)) return JSON.parse(exactText)
  } catch {
    // The selector computes with the number, or needs what a schema made of the body.
  }
  // A `parseJson` that keeps long numbers has given one that the server did write.
  const [, [lost] = []] = suspects.find(([rounded]) => !json.includes(rounded)) ?? []
  if (!lost) return cursor
  throw new PaginationError(
    `the cursor is made from ${lost}, which JavaScript rounds. Return it unchanged, or give a "parseJson" that keeps it`,
    reply.request,
  )
}

/** The request that `set` makes for a cursor, with the cursor's long numbers as the server wrote them. */
export function withExactNumbers(
  cursor: unknown,
  call: FirstCall,
  set: (cursor: unknown) => PageRequest,
): PageRequest {
  const request = set(cursor)
  if (!fingerprint(cursor).includes(MARK)) return request
  if (request.params) return set(JSON.parse(JSON.stringify(cursor).replace(MARKED, '"$1"')))
  return { ...request, stringifyJson: (json) => encodeJson(json, call).replace(MARKED, '$1') }
}
