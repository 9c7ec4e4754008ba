import { expect, test, vi } from 'vitest'
import { serve } from '../../../testing/http-server.js'
import { createClient, http } from '../../index.js'
import { refusal } from '../../protocol/cache-info.js'

const failing = (status, headers) => serve(() => new Response(null, { status, headers }))

test.each([
  ['GET', 503, {}, 3],
  ['GET', 408, {}, 3],
  ['GET', 429, {}, 3],
  ['GET', 404, {}, 1],
  ['GET', 501, {}, 1],
  ['PUT', 500, {}, 3],
  ['DELETE', 502, {}, 3],
  ['PATCH', 503, {}, 1],
  ['POST', 503, {}, 1],
  ['POST', 503, { headers: { 'Idempotency-Key': 'k' } }, 3],
  ['POST', 503, { fetch, cache: { bodyKey: true } }, 3],
  ['POST', 503, { fetch, cache: { bodyKey: 'graphql' } }, 1],
  ['POST', 503, { retry: { methods: ['post'], attempts: 2, maxMs: 1 } }, 2],
  ['GET', 409, { retry: { statuses: '40x', maxMs: 1 } }, 3],
  ['GET', 503, { retry: false }, 1],
  ['PUT', 503, { body: new Blob(['once']).stream() }, 1],
])('%s answered %i with %o is sent %i times', async (method, status, options, count) => {
  const server = await failing(status)
  await expect(
    createClient(server.url, { retry: { maxMs: 1 } }).request(method, '', options),
  ).rejects.toMatchObject({ status })
  expect(server.requests).toHaveLength(count)
})

test('a POST whose connection is reset before any answer is sent once', async () => {
  const server = await serve((_request, raw) => raw.destroy())
  await expect(http.post(server.url, { json: 1 })).rejects.toMatchObject({ name: 'NetworkError' })
  expect(server.requests).toHaveLength(1)
})

test('a cut body is retried, and the result is whole', async () => {
  const server = await serve((_request, raw) =>
    server.requests.length > 1 ? [1, 2] : void raw.write('[1,', () => raw.destroy()),
  )
  expect(await http.get(server.url, { retry: { maxMs: 1 } }).json()).toEqual([1, 2])
})

test('waits double, up to maxMs', async () => {
  const server = await failing(503)
  const onRetry = vi.fn()
  const retry = { attempts: 5, initialMs: 2, maxMs: 10, jitterMs: 0, onRetry }
  await expect(http.get(server.url, { retry })).rejects.toThrow('503')
  expect(onRetry.mock.calls.map(([{ attempt, delayMs, error }]) => [attempt, delayMs, error.status])).toEqual(
    [
      [1, 2, 503],
      [2, 4, 503],
      [3, 8, 503],
      [4, 10, 503],
    ],
  )
})

test.each([
  [{}, 1000, 2000],
  [{ 'retry-after': 'soon' }, 1000, 2000],
  [{ 'retry-after': '-5' }, 1000, 2000],
  [{ 'retry-after': '0' }, 0, 0],
  [{ 'retry-after': '7' }, 7000, 7000],
  [{ 'retry-after': '2, 7' }, 7000, 7000],
  [{ date: 'Wed Jan  1 00:00:00 2020', 'retry-after': 'Wednesday, 01-Jan-20 00:00:30 GMT' }, 30_000, 30_000],
  [{ date: 'Wed, 01 Jan 2020 00:00:00 GMT', 'retry-after': 'Wed Jan  1 00:00:30 2020' }, 30_000, 30_000],
  [{ date: 'Wed, 01 Jan 2020 00:00:00 GMT', 'retry-after': 'Wed, 01 Jan 2020 00:00:30 GMT' }, 30_000, 30_000],
])('after %j the first wait is %i to %i ms, and onRetry can give up', async (headers, least, most) => {
  const server = await failing(429, headers)
  const delayMs = await http
    .get(server.url, { retry: { onRetry: ({ delayMs }) => Promise.reject(delayMs) } })
    .catch((thrown) => thrown)
  expect(delayMs).toBeGreaterThanOrEqual(least)
  expect(delayMs).toBeLessThanOrEqual(most)
})

test.each([
  [
    () => refusal("offline: set allowStale: 'always'"),
    { name: 'NetworkError', offline: true, message: expect.stringContaining("allowStale: 'always'") },
  ],
  [() => refusal('only-if-cached: nothing is stored'), { name: 'StatusError', status: 504 }],
  [
    () => new Response(null, { status: 503, headers: { 'x-stillfresh-from-cache': 'true' } }),
    { status: 503 },
  ],
])("the cache's own answer is not retried (%#)", async (answer, expected) => {
  const fetch = vi.fn(answer)
  await expect(http.get('http://app.test', { fetch })).rejects.toMatchObject(expected)
  expect(fetch).toHaveBeenCalledOnce()
})

test.each([
  ['2', 100],
  ['Fri, 01 Jan 2100 00:00:00 GMT', undefined],
  ['9999999', Infinity],
])('Retry-After: %s with maxMs %s is thrown, and not retried early', async (value, maxMs) => {
  const server = await failing(503, { 'retry-after': value })
  const onRetry = () => Promise.reject(new Error('it would have come back early'))
  await expect(http.get(server.url, { retry: { maxMs, onRetry } })).rejects.toMatchObject({ status: 503 })
})
