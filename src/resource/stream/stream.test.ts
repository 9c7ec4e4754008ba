import fc from 'fast-check'
import { expect, test, vi } from 'vitest'
import { serve } from '../../../testing/http-server.js'
import { createResource } from '../../index.js'

async function collect(items) {
  const all = []
  for await (const item of items) all.push(item)
  return all
}

async function streamed(type, body, options) {
  const server = await serve(() => new Response(body, { headers: { 'content-type': type } }))
  return collect(createResource(server.url).stream('', options))
}

const message = (data, id) => ({ event: 'message', data, id })

test.each([
  ['application/x-ndjson', '\ufeff1\r\n\r\n  \n"é"', [1, 'é']],
  ['Application/JSONL', 'null\nfalse\n', [null, false]],
  ['application/stream+json', Buffer.from('\ufeff1\n"é"\n', 'utf16le'), [1, 'é']],
  ['application/json-seq', '\x1e1\n\x1e2\n', [1, 2]],
  ['application/x-ndjson', '', []],
  ['application/x-ndjson', '1', [1]],
  ['text/plain', 'a\r\n\r\nb\rc', ['a', '', 'b', 'c']],
  ['text/csv; charset=euc-jp', Buffer.from('c6fc0acbdc0a', 'hex'), ['日', '本']],
  ['text/event-stream', '\ufeff: hi\r\n\r\ndata: a\r\ndata: b\r\n\r\ndata: c', [message('a\nb')]],
  [
    'text/event-stream',
    'id: 1\n\nevent: up\ndata:\n\ndata: b\n\ndata: c\n',
    [{ event: 'up', data: '', id: '1' }, message('b', '1')],
  ],
  [
    'text/event-stream; charset=latin1',
    Buffer.from('data: \xc3\xa9\xff\r\r', 'latin1'),
    [message('é\ufffd')],
  ],
  ['application/json-seq', '\x1e\x1e{\n "a": [\n"}"\n]\n}\n\x1e"b"\x1e[]', [{ a: ['}'] }, 'b', []]],
  ['application/json', '\x1e[\n1]\n', [[1]]],
  ['application/x-ndjson; charset=utf8mb4', '"é"', ['é']],
  ['application/json', '{\r\n "a": 1\r\n}\r\n2', [{ a: 1 }, 2]],
  ['image/png', 'a', [new Uint8Array([97])]],
])('%s, %j', async (type, body, expected) => {
  expect(await streamed(type, body)).toEqual(expected)
})

test('`as` outranks the media type, and a body makes it a POST', async () => {
  const server = await serve(({ method }) => new Response(`"${method}"`))
  expect(await collect(createResource(server.url).stream('', { as: 'json', json: {} }))).toEqual(['POST'])
})

test('the lines are the same wherever the chunks end', async () => {
  const line = fc.string({ unit: fc.constantFrom(...'aé日😀 '), minLength: 1 })
  const encodings = [
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, 'utf16le'),
  ]
  const holds = async (lines, ending, encode, size) => {
    const bytes = encode(lines.join(ending))
    const start = (stream) => {
      for (let at = 0; at < bytes.length; at += size)
        stream.enqueue(new Uint8Array(bytes.subarray(at, at + size)))
      stream.close()
    }
    const root = createResource('http://app.test', {
      fetch: () => new Response(new ReadableStream({ start })),
    })
    expect(await collect(root.stream('', { as: 'lines' }))).toEqual(lines)
  }
  const inputs = [
    fc.array(line),
    fc.constantFrom('\n', '\r\n', '\r'),
    fc.constantFrom(...encodings),
    fc.integer({ min: 1, max: 7 }),
  ]
  await fc.assert(fc.asyncProperty(...inputs, holds), { seed: 1, numRuns: 200 })
})

test.each([
  ['application/x-ndjson', '1\n\n{"a":', {}, /line 3 is not JSON/],
  ['text/plain', Buffer.from('610ac3', 'hex'), {}, /not valid utf-8/],
  ['text/plain', 'ok\néééééé\n', { maxItemBytes: 10 }, /line 2 is longer than 10 bytes/],
  ['text/event-stream', 'data: a\n'.repeat(9), { maxItemBytes: 20 }, /an event is longer than 20 bytes/],
])('%s, %j is a DecodeError', async (type, body, options, message) => {
  await expect(streamed(type, body, options)).rejects.toMatchObject({
    name: 'DecodeError',
    message: expect.stringMatching(message),
  })
})

test('an endless line is refused at 16 MiB, and hung up on', async () => {
  const server = await serve((_request, raw) => {
    const flood = () => raw.write('x'.repeat(2 ** 18), (error) => error || flood())
    flood()
  })
  await expect(collect(createResource(server.url).stream('', { as: 'lines' }))).rejects.toThrow(
    'longer than 16777216 bytes',
  )
  await expect.poll(() => server.requests[0].closed).toBe(true)
})

test('nothing is read ahead of the loop', async () => {
  const pull = vi.fn((stream) => stream.enqueue(new TextEncoder().encode('1\n')))
  const fetch = () => new Response(new ReadableStream({ pull }, { highWaterMark: 0 }))
  const items = createResource('http://app.test', { fetch }).stream('', { as: 'json' })
  for (let count = 0; count < 100; count++) await items.next()
  expect(pull).toHaveBeenCalledTimes(100)
})

test('a cut stream gives what came, then a NetworkError', async () => {
  let cut = () => {}
  const server = await serve((_request, raw) => {
    cut = () => raw.destroy()
    raw.write('1\n2')
  })
  const items = createResource(server.url).stream('', { as: 'json' })
  expect((await items.next()).value).toBe(1)
  cut()
  await expect(items.next()).rejects.toMatchObject({ name: 'NetworkError' })
})

test.each([
  ['\x1e1\n\x1e12', [1], 'record 2 is cut off'],
  ['\x1e12\x1etrue\n', [true], 'record 1 is cut off'],
  ['\x1e{"a":"b\n\x1e2\n', [2], 'record 1 is not JSON'],
])('the sequence %j gives its whole records, and then an error', async (body, values, problem) => {
  const server = await serve(
    () => new Response(body, { headers: { 'content-type': 'application/json-seq' } }),
  )
  const items = createResource(server.url).stream()
  for (const value of values) expect((await items.next()).value).toEqual(value)
  await expect(items.next()).rejects.toThrow(problem)
})

test('a record of a sequence does not wait for the next', async () => {
  const server = await serve((_request, raw) => void raw.write('\x1e{\n"a":1\n}\n'))
  expect((await createResource(server.url).stream('', { as: 'json' }).next()).value).toEqual({ a: 1 })
})
