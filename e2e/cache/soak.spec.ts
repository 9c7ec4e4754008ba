import { expect, test } from '@playwright/test'
import { History } from '../../soak/cache/history.js'
import { growingHeaps } from '../../soak/cache/memory.js'
import { judge } from '../../soak/cache/model.js'
import { WAYS } from '../../soak/cache/plan.js'
import { report } from '../../soak/cache/report.js'
import { hidesHeaders, isRemote } from '../../soak/cache/resources.js'
import { soak } from '../../soak/cache/soak.js'

const SEED = 2
const OPERATIONS = 2000

test('a short soak gives no wrong answer, and no error without a fault @long', async () => {
  test.setTimeout(240_000)
  const history = await soak({ engine: 'chromium', seed: SEED, operations: OPERATIONS })
  const { wrong, counts, text } = report(history)
  console.log(text)
  expect.soft(wrong).toEqual([])
  expect(history.exchanges).toHaveLength(OPERATIONS)
  // With no cache at all, or no faults, every answer would be right too.
  expect(history.workerStarts).toBeGreaterThan(2)
  expect(new Set(history.outages.map(({ kind }) => kind)).size).toBe(7)
  expect(Object.keys(counts)).toEqual(
    expect.arrayContaining([
      "answered: from the page's memory",
      'answered: from the cache',
      'answered: from the cache, after a 304',
      'answered: stale, in an outage (refused)',
      'answered: stale, in an outage (502 page)',
      'failed: a read, in an outage and with no usable copy',
      'list: it has followed every write',
    ]),
  )
  for (const way of WAYS) {
    const made = history.exchanges.filter(({ via }) => via === way)
    const kinds = made.flatMap(({ url, method, token, answer, unawaited }) => [
      unawaited && `with ${unawaited}`,
      answer?.fromCache && `a hit on ${isRemote(url) ? 'the other' : 'this'} origin`,
      answer?.version && `a ${method} to ${isRemote(url) ? 'the other' : 'this'} origin`,
      answer?.revalidated &&
        hidesHeaders(url) &&
        `validated by the browser, with a ${token ? 'token' : 'cookie'}`,
    ])
    expect([...new Set(kinds)], way).toEqual(
      expect.arrayContaining([
        'with setUser',
        'with signOut',
        'a hit on this origin',
        'a hit on the other origin',
        'a PUT to this origin',
        'a PUT to the other origin',
        'validated by the browser, with a token',
        'validated by the browser, with a cookie',
      ]),
    )
  }
})

test("during a switch, the last user's body is wrong only once the reader's tab has made the call @long", () => {
  const history = new History()
  history.switches.push({ user: 'user-a', start: 1, end: 2 }, { user: 'user-b', start: 3, end: 6 })
  const url = '/api/fresh/1'
  const answer = { status: 200, whole: true, fromCache: true, label: { url, user: 'user-a', version: 0 } }
  const read = { method: 'GET', url, answer, start: 4, end: 5, written: 0, writtenHere: 0 }
  expect([0, 1].map((switchHere) => judge({ ...read, switchHere }, history))).toEqual([
    'answered: from the cache',
    "WRONG: another user's body",
  ])
})

test('a heap that grows after the warm-up fails a soak @long', () => {
  const sample = (operations, worker, page) => ({ operations, bytes: { worker, page } })
  const samples = [sample(10_000, 1e6, 1e6), sample(30_000, 4e6, 4e6), sample(80_000, 4.5e6, 6e6)]
  expect(growingHeaps(samples)).toEqual(['page'])
})
