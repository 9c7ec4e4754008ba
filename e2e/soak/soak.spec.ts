import { expect, test } from '../support/fixtures.js'
import { report } from './report.js'
import { soak } from './soak.js'

const SEED = 2
const OPERATIONS = 1000

test('a short soak gives no wrong answer, and no error without a fault', async ({ profile, origin }) => {
  test.setTimeout(240_000)
  const history = await soak((await profile.launch()).context(), origin, SEED, OPERATIONS)
  const { wrong, counts, text } = report(history)
  console.log(text)
  expect(wrong).toEqual([])
  expect(history.exchanges).toHaveLength(OPERATIONS)
  // With no cache at all, or no faults, every answer would be right too.
  expect(history.workerStops.length).toBeGreaterThan(0)
  expect(Object.keys(counts)).toEqual(
    expect.arrayContaining([
      "answered: from the page's memory",
      'answered: from the cache',
      'answered: from the cache, after a 304',
      'answered: stale, during a fault',
      'failed: a read, with the origin down and no usable copy',
    ]),
  )
})
