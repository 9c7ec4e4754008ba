import fc from 'fast-check'
import { expect, test } from 'vitest'
import { fuzzParser } from '../../../testing/linear-time.js'
import { operationTypes } from '../../base/http/graphql-operations.js'
import { isRounded, longNumbersIn } from '../../base/long-numbers.js'
import { retryAfterMs } from '../../client/send/retry.js'
import { createClient, createResource, DecodeError } from '../../index.js'
import { parseContentRange } from '../../pagination/strategies/by-range.js'
import { findLink } from '../../pagination/strategies/link-header.js'

const onlyDecodeErrors = (error) => expect(error).toBeInstanceOf(DecodeError)

/** Streams bytes under a media type, in chunks of this size. */
async function streamed(type, bytes, size) {
  const start = (stream) => {
    for (let at = 0; at < bytes.length; at += size)
      stream.enqueue(new Uint8Array(bytes.subarray(at, at + size)))
    stream.close()
  }
  const fetch = () => new Response(new ReadableStream({ start }), { headers: { 'content-type': type } })
  const items = []
  for await (const item of createResource('http://app.test', { fetch }).stream()) items.push(item)
  return items
}
const streaming = (type) => (text) => streamed(type, Buffer.from(text, 'latin1'), 500).catch(onlyDecodeErrors)

const reading = (type, body) =>
  createClient('http://app.test', { fetch: () => new Response(body, { headers: { 'content-type': type } }) })
    .get()
    .json()
    .catch(onlyDecodeErrors)

test.each([
  ['Link', [...'<>";,=\\ a\'\xc3', 'rel=next', '</2>', '\\"'], (text) => findLink(text, 'next')],
  ['Content-Range', [...'1-/* =a', 'items ', '0-9'], parseContentRange],
  [
    'Retry-After',
    [...'1., -:(a', 'Sun', ' GMT', '08:49:37', ' 1994'],
    (text) => retryAfterMs({ headers: new Headers({ 'retry-after': text, date: text }) }),
  ],
  [
    'GraphQL operations',
    [...'"\\#{}()\n a', '"""', '\\"', '\\"""', 'mutation '],
    (text) => operationTypes(text, 'a'),
  ],
  ['long numbers', [...'"\\10.e-,', '\\"', '9007199254740993'], (text) => longNumbersIn(text).map(isRounded)],
  ['event streams', [...':\r\n a\0\xff', 'data:', 'id:', 'event:', '\n\n'], streaming('text/event-stream')],
  ['JSON lines', [...'"\\[]1\r\n \xc3\xa9', '{}'], streaming('application/x-ndjson; charset=latin1')],
  ['JSON sequences', [...'\x1e"\\[]1\n \xc3', '{}'], streaming('application/json-seq')],
  ['charset labels', [...'; ="\',a', 'charset', 'utf-16', 'utf8'], (text) => reading(`text/x${text}`, '"é"')],
  [
    'encoded bodies',
    [...'"a \0\xff\xfe\xc3\xa9', '\xef\xbb\xbf'],
    (text) => reading('text/x; charset=koi8-r', Buffer.from(text, 'latin1')),
  ],
])(
  'the parser of %s neither crashes nor takes more than linear time',
  { timeout: 120_000 },
  (_name, pieces, parse) => fuzzParser(pieces, parse),
)

test('the fuzzer finds a parser that takes quadratic time', { timeout: 120_000 }, async () => {
  await expect(fuzzParser(['1'], (text) => /\d+-/.test(text))).rejects.toThrow('Property failed')
})

test('streamed JSON is the same wherever the chunks end', async () => {
  const text = fc.string({ unit: fc.constantFrom(...'aé"\\{]\n\x1e') })
  const values = fc.array(
    fc.oneof(text, fc.integer(), fc.record({ list: fc.array(text) }, { noNullPrototype: true })),
  )
  const asLines = (all) => all.map((value) => JSON.stringify(value)).join('\r\n')
  const formats = fc.constantFrom(
    [
      'application/json-seq',
      'utf8',
      (all) => all.map((value) => `\x1e${JSON.stringify(value, null, 1)}\n`).join(''),
    ],
    ['application/x-ndjson; charset=iso-8859-1', 'utf8', asLines],
    ['application/x-ndjson; charset=iso-8859-1', 'latin1', asLines],
  )
  const holds = async (all, [type, encoding, write], size) => {
    expect(await streamed(type, Buffer.from(write(all), encoding), size)).toEqual(all)
  }
  await fc.assert(fc.asyncProperty(values, formats, fc.integer({ min: 1, max: 9 }), holds), {
    seed: 7464,
    numRuns: 150,
  })
})
