import { createParser } from 'eventsource-parser'
import { AMOUNT, checkOptions, STRING } from '../../base/check-options.js'
import type { Bytes } from '../../base/http/bytes.js'
import { isJson, mediaType } from '../../base/http/media-types.js'
import { type Client, clientFrom } from '../../client/create-client.js'
import { clientSettings, defaultMethod } from '../../client/inspect.js'
import { oneOf } from '../../client/option-rules.js'
import type { Path, RequestOptions } from '../../client/options.js'
import { type BodySource, parseJson } from '../../client/response/decode.js'
import { detailsOf, type ResponseDetails } from '../../client/response/details.js'
import { jsonSequence, RECORD_SEPARATOR, records } from './json-sequence.js'
import { byteLength, decodeChunks, lines, tooLong } from './lines.js'

/** The options of `stream`. */
export interface StreamOptions extends RequestOptions {
  /** What to yield. Default: by the media type. */
  as?: 'json' | 'lines' | 'events' | 'chunks'
  /** Default: `GET`, or `POST` when there is a body. */
  method?: string
  /** A longer line or event is a `DecodeError`. Default: 16 MiB. */
  maxItemBytes?: number
}

/** One server-sent event. */
export interface ServerEvent {
  /** `'message'` unless the server named it. */
  event: string
  data: string
  /** The last id that the stream has sent: what `Last-Event-ID` resumes from. */
  id: string | undefined
}

const MAX_ITEM_BYTES = 16 * 2 ** 20

function formatOf(response: Response): StreamOptions['as'] {
  const type = mediaType(response)
  if (type === 'text/event-stream') return 'events'
  if (/[/+-](nd|ld)?json(l|-?lines|-seq)?$/.test(type)) return 'json'
  return type.startsWith('text/') ? 'lines' : 'chunks'
}

async function* chunksOf({ body, call }: ResponseDetails): AsyncGenerator<Bytes> {
  for (let chunk = await body.read(call.limits.idle); chunk; chunk = await body.read(call.limits.idle))
    yield chunk
}

/** The values of a JSON text sequence, which its media type or its first character shows, or of JSON lines. */
async function* jsonValues(
  source: BodySource,
  texts: AsyncGenerator<string>,
  maxBytes: number,
): AsyncGenerator<unknown> {
  let first = await texts.next()
  while (first.value === '') first = await texts.next()
  if (first.done) return
  const all = startingWith(first.value, texts)
  if (first.value[0] === RECORD_SEPARATOR || mediaType(source.response).endsWith('json-seq')) {
    return yield* jsonSequence(source, all, maxBytes)
  }
  // Unlike JSON lines, plain JSON may be indented.
  const isPlain = isJson(source.response)
  let count = 0
  for await (const piece of (isPlain ? records : lines)(source, all, maxBytes)) {
    const text = piece.trim()
    if (text || !isPlain) count++
    if (text) yield parseJson(source, text, `${isPlain ? 'value' : 'line'} ${count}`)
  }
}

async function* startingWith(first: string, rest: AsyncIterable<string>): AsyncGenerator<string> {
  yield first
  yield* rest
}

/** HTML §9.2.6: an event stream is UTF-8 whatever its label says, and a bad byte does not end it. */
async function* eventTexts(chunks: AsyncIterable<Bytes>): AsyncGenerator<string> {
  const decoder = new TextDecoder()
  for await (const chunk of chunks) yield decoder.decode(chunk, { stream: true })
}

async function* events(
  source: BodySource,
  texts: AsyncIterable<string>,
  maxBytes: number,
): AsyncGenerator<ServerEvent> {
  const ready: ServerEvent[] = []
  let lastId: string | undefined
  const parser = createParser({
    onEvent: ({ event, data }) => ready.push({ event: event || 'message', data, id: lastId }),
  })
  let size = 0
  for await (const line of texts) {
    if (line[0] === ':') continue
    size = line ? size + byteLength(line) : 0
    if (size > maxBytes) throw tooLong(source, 'an event', maxBytes)
    // The parser forgets an id after each event, and never reports one that came without data.
    lastId = /^id(?:$|: ?)([^\0]*)$/.exec(line)?.[1] ?? lastId
    parser.feed(`${line}\n`)
    yield* ready.splice(0)
  }
  // HTML §9.2.6: an event with no blank line after it may be cut off, and is dropped.
}

/** Sends a request when the loop starts, yields its body piece by piece, and hangs up when the loop is left. */
export async function* stream(
  client: Client,
  path?: Path,
  options: StreamOptions = {},
): AsyncGenerator<unknown, void> {
  const { as, method, maxItemBytes = MAX_ITEM_BYTES, ...callOptions } = options
  checkOptions(
    'stream',
    { as, method, maxItemBytes },
    { as: oneOf('json', 'lines', 'events', 'chunks'), method: STRING, maxItemBytes: AMOUNT },
  )
  const settings = clientSettings(client)
  const headers = as === 'events' ? { accept: 'text/event-stream', ...settings.headers } : settings.headers
  const streaming = clientFrom({ ...settings, headers, purpose: 'stream' })
  const details = detailsOf(await streaming.request(method ?? defaultMethod(options), path, callOptions))

  const format = as ?? formatOf(details.response)
  const chunks = chunksOf(details)
  try {
    if (format === 'chunks') yield* chunks
    else if (format === 'lines') yield* lines(details, decodeChunks(details, chunks, false), maxItemBytes)
    else if (format === 'json') yield* jsonValues(details, decodeChunks(details, chunks, true), maxItemBytes)
    else yield* events(details, lines(details, eventTexts(chunks), maxItemBytes), maxItemBytes)
  } finally {
    details.body.cancel()
  }
}
