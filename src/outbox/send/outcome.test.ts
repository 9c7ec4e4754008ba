import fc from 'fast-check'
import { expect, test } from 'vitest'
import { UNTRIED } from '../storage/records.js'
import { decideOutcome, needsProbe, progressAtAttempt, progressAtRetry, timeUntilDue } from './outcome.js'

const NOW = 1_000_000
const URL = 'https://app.example/notes'
const NO_PROMPTS = { onlineAt: 0, signedInAt: 0, flushedAt: 0 }
const HTML = { 'content-type': 'text/html' }
const reply = (status, headers = {}, body = '') => ({
  status,
  headers,
  body: new TextEncoder().encode(typeof body === 'string' ? body : JSON.stringify(body)),
  url: URL,
  redirected: false,
})

/** Each state of a write after attempts that are `[reply, health, more]`, and `everyMs` apart. */
function statesAfter(attempts, given = {}, everyMs = 0) {
  let write = { ...UNTRIED, method: 'POST', url: URL, key: 'old', ...given }
  return attempts.map(([reply, health = 'healthy', more = {}], index) => {
    const now = NOW + index * everyMs
    write = { ...write, ...progressAtAttempt(write, now) }
    const result = { reply, hadKey: true, ...more }
    if (needsProbe(write, result, now)) result.health = health
    const outcome = decideOutcome(write, result, now, 0)
    write = outcome === 'done' ? { state: outcome } : { ...write, ...outcome }
    return write
  })
}
const afterAs = (given, ...replies) =>
  statesAfter(
    replies.map((reply) => [reply]),
    given,
  ).at(-1)
const after = (...replies) => afterAs({}, ...replies)
const failsAt = (attempts, everyMs) =>
  statesAfter(attempts, {}, everyMs).findIndex(({ state }) => state === 'failed')

test.each([
  ['done', [200, 201, 204]],
  ['waiting', [408, 429, 500, 501, 502, 503, 504, 522]],
  ['paused', [401]],
  ['failed', [304, 400, 403, 404, 409, 412, 422]],
])('a write is %s after %j', (state, statuses) => {
  for (const status of statuses) expect(after(reply(status)).state).toBe(state)
})

test('a 200 that is labelled as HTML is done if it is empty or JSON, and otherwise may be a page', () => {
  for (const body of ['', '\n', { id: 1 }]) expect(after(reply(200, HTML, body)).state).toBe('done')
  for (const page of [
    reply(200, HTML, '<p>'),
    reply(200, HTML, 'Sign in'),
    { ...reply(200, HTML), isCutOff: true },
  ])
    expect(after(page)).toMatchObject({ state: 'paused', problem: { reason: 'html' } })
})

test('a DELETE that finds nothing is done only after an attempt in doubt', () => {
  const remove = (...replies) => afterAs({ method: 'DELETE' }, ...replies).state
  expect([remove(undefined, reply(404)), remove(reply(504), reply(429), reply(410))]).toEqual([
    'done',
    'done',
  ])
  expect([remove(reply(404)), remove(reply(429), reply(404))]).toEqual(['failed', 'failed'])
  expect(
    afterAs({ method: 'DELETE', state: 'sending', attempts: 1, wasInDoubt: false }, reply(404)).state,
  ).toBe('done')
  expect(afterAs({ method: 'PUT' }, undefined, reply(404)).state).toBe('failed')
})

test.each([
  ['failed', { query: 'mutation' }, { errors: [{}] }],
  ['failed', { extensions: { persistedQuery: {} } }, { errors: [{}] }],
  ['failed', undefined, { errors: [{}], data: { rename: null } }],
  ['failed', [{ query: 'mutation' }], [{ errors: [{}], data: null }]],
  ['done', { query: 'mutation' }, { errors: [{}], data: { rename: null, close: false } }],
  ['done', { query: 'mutation' }, { errors: [], data: { rename: null } }],
  ['done', { rows: [1, 2] }, { imported: 1, errors: [{ row: 2 }] }],
  ['done', { rows: [1, 2] }, { errors: [{ row: 2 }], data: [] }],
])('a write is %s if %j gets %j', (state, json, body) => {
  expect(afterAs({ json: JSON.stringify(json) }, reply(200, {}, body)).state).toBe(state)
})

test.each([
  ['paused', 'https://app.example/notes/', 200, []],
  ['paused', 'https://www.app.example/notes', 405, ''],
  ['paused', 'http://app.example/notes', 200, { text: 'other' }],
  ['done', 'https://app.example/notes/', 201, ''],
  ['done', 'https://app.example/notes/', 200, { id: 1, text: 'one' }],
  ['done', 'https://app.example/notes', 200, []],
  ['done', 'https://app.example/notes/7', 200, {}],
  ['failed', 'https://app.example/notes/', 422, {}],
])('a POST is %s after a redirect to %s, with a %i of %j', (state, url, status, body) => {
  const redirected = { ...reply(status, {}, body), url, redirected: true }
  expect(afterAs({ json: '{"text":"one"}' }, redirected).state).toBe(state)
})

test('a 409 waits if it is about the key, and is tried a few times if it may be', () => {
  const inProgress = reply(409, {}, 'A request is outstanding for this Idempotency-Key')
  expect(after(...Array(20).fill(inProgress)).state).toBe('waiting')
  expect(after(undefined, reply(409)).state).toBe('waiting')
  expect(failsAt([[undefined], ...Array(4).fill([reply(409), 'unknown'])])).toBe(4)
})

test('only a refusal that covers every attempt leads to a new key', () => {
  const keyAfter = (write, isAmended = false) => progressAtRetry(write, isAmended, 'new').key ?? write.key
  expect(keyAfter(after(undefined, reply(422)))).toBe('new')
  expect(keyAfter(after(reply(403)))).toBe('new')
  expect(keyAfter(after(undefined, reply(403)))).toBe('old')
  expect(keyAfter(after({ ...reply(404), url: `${URL}/other`, redirected: true }))).toBe('old')
  const broken = after(...Array(4).fill(reply(500)))
  expect([broken.state, keyAfter(broken, true)]).toEqual(['failed', 'old'])
})

test('a 401 is tried again by itself unless its refresh was refused, or did not help', () => {
  const waitAfter = (refresh) =>
    timeUntilDue(statesAfter([[reply(401), 'down', { refresh }]])[0], NO_PROMPTS, NOW)
  expect(['outage', 'unclear', undefined].map(waitAfter)).toEqual([1000, 1000, Infinity])
})

test('Retry-After holds when the API is back, and yields to flush', () => {
  const write = after(reply(429, { 'retry-after': '120' }))
  expect(timeUntilDue(write, { ...NO_PROMPTS, onlineAt: NOW + 1 }, NOW)).toBe(120_000)
  expect(timeUntilDue(write, { ...NO_PROMPTS, flushedAt: NOW + 1 }, NOW)).toBe(0)
})

test('a clock that is set back neither makes a write wait, nor ends all waiting', () => {
  expect(timeUntilDue(after(undefined), { ...NO_PROMPTS, flushedAt: NOW + 60_000 }, NOW)).toBe(1000)
  expect(timeUntilDue(after(undefined), NO_PROMPTS, NOW - 60_000)).toBe(0)
})

test('a healthy API fails a write after four 500s, or after 15 minutes of other trouble', () => {
  expect(failsAt(Array(9).fill([reply(500)]))).toBe(3)
  for (const trouble of [undefined, reply(408), reply(502), reply(507)])
    expect(failsAt(Array(40).fill([trouble]), 30_000)).toBe(30)
  expect(failsAt(Array(40).fill([undefined]), 55_000)).toBe(17)
})

const trouble = fc.constantFrom(
  undefined,
  ...[408, 429, 500, 501, 502, 503, 504, 522].map((status) => reply(status)),
)
const gap = fc.integer({ min: 0, max: 600_000 })

test('no outage fails a write, or makes it wait for more than half a minute', () => {
  const attempt = fc.oneof(
    fc.tuple(trouble, fc.constantFrom('down', 'unknown')),
    fc.tuple(fc.constantFrom(reply(429), reply(503)), fc.constant('healthy')),
  )
  fc.assert(
    fc.property(fc.array(attempt, { minLength: 1, maxLength: 200, size: 'max' }), gap, (attempts, everyMs) =>
      statesAfter(attempts, {}, everyMs).every(
        ({ state, dueAt, triedAt }) =>
          state === 'waiting' && dueAt - triedAt >= 750 && dueAt - triedAt <= 30_000,
      ),
    ),
    { seed: 1 },
  )
})

test('a write fails no sooner than four tries after the last sign of an outage', () => {
  const attempt = fc.tuple(trouble, fc.constantFrom('healthy', 'healthy', 'healthy', 'down'))
  fc.assert(
    fc.property(fc.array(attempt, { maxLength: 200, size: 'max' }), (attempts) => {
      const at = failsAt(attempts, 60_000)
      const isClean = ([reply, health]) => ![429, 503].includes(reply?.status) && health === 'healthy'
      return at < 0 || (at >= 3 && attempts.slice(at - 3, at + 1).every(isClean))
    }),
    { seed: 1 },
  )
})
