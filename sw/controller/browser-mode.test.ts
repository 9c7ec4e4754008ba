import fc from 'fast-check'
import { expect, test } from 'vitest'
import { browserModeFor } from './browser-mode.js'
import { freshnessOf } from './freshness.js'

const DATE = 'Sun, 06 Nov 1994 08:49:37 GMT'
const requestWith = (mode = 'default') => ({ mode, directives: new Map(), credentials: '', headers: {} })
const headers = fc.record(
  {
    'cache-control': fc
      .subarray([
        'private',
        'no-cache',
        'no-cache="a"',
        'no-store',
        'max-age=0',
        'max-age=9',
        'stale-while-revalidate=9',
      ])
      .map((directives) => directives.join(', ')),
    expires: fc.constantFrom('0', 'Fri, 01 Jan 2100 00:00:00 GMT'),
    'last-modified': fc.constant(DATE),
  },
  { requiredKeys: [] },
)
const entry = fc.option(
  fc.record({ invalid: fc.boolean(), credentials: fc.constant(''), vary: fc.constant([]) }),
  { nil: undefined },
)
const mode = fc.constantFrom('default', 'no-cache', 'reload', 'force-cache')
const check = (...args) => fc.assert(fc.property(...args), { seed: 1, numRuns: 1000 })

test('a copy of unknown owner is never validated or used', () => {
  check(mode, entry, (mode, entry) => {
    expect(browserModeFor(requestWith(mode), entry, { whose: 'unknown' })).toBe('reload')
  })
})

test('the default mode is only for a copy that is stale from the start', () => {
  check(mode, entry, headers, (mode, entry, headers) => {
    fc.pre(browserModeFor(requestWith(mode), entry, { whose: 'own', headers }) === 'default')
    const now = Date.now()
    const response = { status: 200, headers, requestTime: now, responseTime: now }
    expect(freshnessOf(response, { heuristics: true }, now).fresh).toBe(false)
  })
})

test('a date does not confirm a copy after a write', () => {
  const copy = { whose: 'own', headers: { 'last-modified': DATE, 'cache-control': 'no-cache' } }
  const modeWith = (invalid) => browserModeFor(requestWith(), { invalid, credentials: '', vary: [] }, copy)
  expect([modeWith(false), modeWith(true)]).toEqual(['default', 'reload'])
})
