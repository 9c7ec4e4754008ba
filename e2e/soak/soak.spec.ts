import { expect, test } from '@playwright/test'
import { growingHeaps } from './memory.js'
import { report } from './report.js'
import { soak } from './soak.js'

const SEED = 1
const OPERATIONS = 2000

test('a short soak gives no wrong answer, and no error without a fault', async () => {
  test.setTimeout(240_000)
  const history = await soak({ engine: 'chromium', seed: SEED, operations: OPERATIONS })
  const { wrong, counts, text } = report(history)
  console.log(text)
  expect(wrong).toEqual([])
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
})

test('a heap that grows after the warm-up fails a soak', () => {
  const sample = (operations, worker, page) => ({ operations, bytes: { worker, page } })
  const samples = [sample(10_000, 1e6, 1e6), sample(30_000, 4e6, 4e6), sample(80_000, 4.5e6, 6e6)]
  expect(growingHeaps(samples)).toEqual(['page'])
})
