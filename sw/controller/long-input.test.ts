import { expect, test } from 'vitest'
import { isGraphQuery } from './graphql.js'
import { writeEffects } from './invalidation.js'
import { canonicalUrl } from './no-vary-search.js'

// At this length a parser that takes quadratic time needs minutes.
const OPEN_QUOTES = '"\\'.repeat(300_000)

test('a long No-Vary-Search that never closes its string changes nothing', () => {
  expect(canonicalUrl('https://a.example/?a', `params=(${OPEN_QUOTES}`)).toBe('https://a.example/?a')
})

test('a long GraphQL document that never closes its string is no query', () => {
  expect(isGraphQuery(JSON.stringify({ query: `mutation { a(b: ${OPEN_QUOTES}` }))).toBe(false)
})

test('a long segment has a parent collection', () => {
  const parent = `https://a.example/${'a'.repeat(600_000)}/`
  expect(writeEffects(`${parent}1`, true, {}).collections[1]).toBe(parent)
})
