import { readFileSync } from 'node:fs'
import { expect, test } from '@playwright/test'
import fc from 'fast-check'
import { ALLOWED } from './allowed.js'
import { CORE, casesFor, DIMENSIONS, isValid } from './cases.js'
import { coveringArray } from './covering-array.js'

function pairsIn(rows) {
  const pairs = new Set()
  for (const row of rows) {
    const words = Object.entries(row).map(([name, value]) => `${name}=${value}`)
    for (const one of words) for (const other of words) if (one < other) pairs.add(`${one} ${other}`)
  }
  return [...pairs].sort()
}

const everyValidRow = (dimensions, isValid) =>
  Object.entries(dimensions).reduce(
    (rows, [name, values]) =>
      rows.flatMap((row) => values.map((value) => ({ ...row, [name]: value }))).filter(isValid),
    [{}],
  )

for (const [engine, dimensions] of [
  ['chromium', DIMENSIONS],
  ['firefox', CORE],
]) {
  test(`the cases of ${engine} are valid, and hold every value and every valid pair`, () => {
    const cases = casesFor(engine, '1')
    expect(cases.filter((one) => !isValid(one))).toEqual([])
    for (const [name, values] of Object.entries(dimensions))
      expect(new Set(cases.map((one) => one[name]))).toEqual(new Set(values))
    expect(pairsIn(cases)).toEqual(pairsIn(everyValidRow(dimensions, isValid)))
  })
}

test('the seed fixes the cases', () => {
  expect(casesFor('firefox', '1')).toEqual(casesFor('firefox', '1'))
  expect(casesFor('firefox', '2')).not.toEqual(casesFor('firefox', '1'))
})

test('a covering array holds the valid pairs and no other, whatever is forbidden', () => {
  const values = ['x', 'y', 'z']
  const dimensions = { a: values, b: values, c: values, d: ['x', 'y'] }
  const forbidden = fc.dictionary(fc.constantFrom('a', 'b', 'c', 'd'), fc.constantFrom(...values), {
    minKeys: 2,
  })
  fc.assert(
    fc.property(fc.array(forbidden, { maxLength: 12 }), fc.string(), (parts, seed) => {
      const allows = (row) =>
        !parts.some((part) => Object.keys(part).every((name) => row[name] === part[name]))
      const rows = coveringArray(dimensions, allows, seed)
      expect(rows.every(allows)).toBe(true)
      expect(pairsIn(rows)).toEqual(pairsIn(everyValidRow(dimensions, allows)))
    }),
    { seed: 1 },
  )
})

test('the manual lists the allowed differences, and no others', () => {
  const manual = readFileSync(new URL('../../../docs/guarantees.md', import.meta.url), 'utf8')
  const [, list] = /## A healthy origin\n[^#]*?\n- ([^#]*?)\n\n/.exec(manual)
  const listed = list.split('\n- ').map((item) => item.replace(/\s+/g, ' '))
  expect(listed).toEqual(ALLOWED.map(({ sentence }) => sentence))
})
