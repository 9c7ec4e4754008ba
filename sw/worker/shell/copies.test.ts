import fc from 'fast-check'
import { expect, test } from 'vitest'
import { browserLifetime, isFresh, lastingHeaders } from './copies.js'

const NOW = Date.UTC(2026, 0, 10)
const ago = (seconds) => NOW - seconds * 1000
const dateAgo = (seconds) => new Date(ago(seconds)).toUTCString()
const withHeaders = (headers) => ({ headers: new Headers(headers) })

test.each([
  [{ 'cache-control': 'max-age=600' }, ago(599), true],
  [{ 'cache-control': 'max-age=600' }, ago(600), false],
  [{ 'cache-control': 'max-age=600' }, ago(-60), false],
  [{ 'cache-control': 'max-age=600', age: '500' }, ago(200), false],
  [{ 'cache-control': 'max-age=600', date: dateAgo(700) }, ago(1), false],
  [{ 'cache-control': 'max-age=600', date: dateAgo(10) }, undefined, true],
  [{ 'cache-control': 'max-age=600' }, undefined, false],
  [{ 'cache-control': 'max-age=600, no-cache' }, ago(1), false],
  [{ 'cache-control': 'max-age=600, immutable' }, ago(700), false],
  [{ 'cache-control': 'immutable' }, ago(1e8), true],
  [{ date: dateAgo(10), expires: dateAgo(-10) }, ago(10), true],
  [{ 'last-modified': dateAgo(1e7) }, ago(1), false],
])('a copy with %j, received at %s, is fresh: %s', (headers, receivedAt, expected) => {
  expect(isFresh(withHeaders(headers), receivedAt, NOW)).toBe(expected)
})

test('whatever the clocks say, no copy is fresh for longer than its max-age', () => {
  const seconds = fc.integer({ min: -2000, max: 2000 })
  fc.assert(
    fc.property(fc.nat(1000), seconds, seconds, (maxAge, held, dated) => {
      const copy = withHeaders({ 'cache-control': `max-age=${maxAge}`, date: dateAgo(dated) })
      return !isFresh(copy, ago(held), NOW) || held < maxAge
    }),
    { seed: 1 },
  )
})

test.each([
  [{ 'cache-control': 'max-age=600' }, 600_000],
  [{ 'last-modified': dateAgo(1000) }, 100_000],
  [{ 'last-modified': dateAgo(1000), 'cache-control': 'no-store' }, 0],
  [{}, 0],
])('a browser may keep a page with %j for %d ms', (headers, ms) => {
  expect(browserLifetime(withHeaders(headers), NOW)).toBe(ms)
})

test.each([
  ['date', false],
  ['cf-ray', false],
  ['x-nf-request-id', false],
  ['content-security-policy', true],
  ['cross-origin-embedder-policy', true],
  ['x-app-config', true],
])('another %s is a change of the file: %s', (name, expected) => {
  const [first, second] = ['1', '2'].map((value) => lastingHeaders(withHeaders({ [name]: value })))
  expect(first !== second).toBe(expected)
})
