import fc from 'fast-check'
import { expect, test } from 'vitest'
import { isPlainObject } from '../../base/data.js'
import { joinPatches } from './merge.js'

const replaceFields = (target, patch) => ({ ...target, ...patch })

/** RFC 7396. */
function mergeDeeply(target, patch) {
  if (!isPlainObject(patch)) return patch
  const merged = isPlainObject(target) ? { ...target } : {}
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) delete merged[name]
    else merged[name] = mergeDeeply(merged[name], value)
  }
  return merged
}

const objectOf = (value) => fc.dictionary(fc.constantFrom('a', 'b', 'c'), value, { noNullPrototype: true })
const leaf = fc.constantFrom(null, 1, 'text', [1], [2])
const object = objectOf(fc.oneof(leaf, objectOf(leaf)))

test('a joined patch does what the two do in turn, whichever way the server applies one', () => {
  let joins = 0
  fc.assert(
    fc.property(object, object, object, (target, first, second) => {
      const joined = joinPatches(JSON.stringify(first), JSON.stringify(second), {})
      if (!joined) return
      joins++
      for (const apply of [replaceFields, mergeDeeply])
        expect(apply(target, JSON.parse(joined))).toEqual(apply(apply(target, first), second))
    }),
    { seed: 1, numRuns: 500 },
  )
  expect(joins).toBeGreaterThan(100)
})

test.each(['[{"op":"add"}]', '"text"', '{"id":9007199254740993}', 'no JSON', ''])(
  '%j is not joined',
  (text) => {
    expect([joinPatches(text, '{}', {}), joinPatches('{}', text, {})]).toEqual([undefined, undefined])
  },
)
