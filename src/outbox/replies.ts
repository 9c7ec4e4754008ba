import { withBody } from '../base/http/responses.js'
import type { SharedOptions } from '../client/options.js'
import type { Reply } from './storage/records.js'

/** How the client reads and writes JSON. */
export type JsonCodec = Pick<SharedOptions, 'parseJson' | 'stringifyJson'>

/** A reply's body as text. */
export const textOf = (reply: Reply): string => new TextDecoder().decode(reply.body)

/** The value of a JSON text. Any other text is its own value. */
export function parseLeniently(text: string, { parseJson = JSON.parse }: JsonCodec): unknown {
  try {
    return parseJson(text)
  } catch {
    return text || undefined
  }
}

/** A reply's body: parsed if it is JSON, and otherwise text. */
export const dataOf = (reply: Reply, codec: JsonCodec): unknown => parseLeniently(textOf(reply), codec)

/** A reply as a new `Response`. */
export const toResponse = (reply: Reply): Response => withBody(reply, reply.body)
