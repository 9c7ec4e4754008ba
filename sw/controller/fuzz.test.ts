import fc from 'fast-check'
import { expect, test } from 'vitest'
import { isHtml } from '../../src/base/http/media-types.js'
import { collectionsOf, pathOf, withoutParams } from '../../src/base/http/urls.js'
import { parseDirectives, parseGroups, parseList, parseSeconds, splitAtCommas } from './fields.js'
import { isGraphQuery, persistedOperation } from './graphql.js'
import { parseHttpDate } from './http-date.js'
import { canonicalUrl } from './no-vary-search.js'
import { isPlainlyWrite } from './posts.js'
import { requestedRange } from './range.js'
import { selectingValue } from './vary.js'

const URL = 'https://a.example/'

/** Each parser, and the pieces of its syntax. */
const PARSERS = {
  'Cache-Control': [(text) => parseDirectives(text), 'max-age= a = " \\ ,'],
  seconds: [(text) => parseSeconds(text), '1 a'],
  lists: [(text) => parseList(text), 'a " \\ ,'],
  'Accept-Language': [
    (text) => selectingValue({ headers: { 'accept-language': text } }, 'accept-language'),
    'en ;q= 1 ,',
  ],
  groups: [(text) => parseGroups(text), '"a" " \\ ; a = ( ) , %" %aa : 1'],
  'No-Vary-Search': [(text) => canonicalUrl(`${URL}?a`, text), 'params= params=( "a" " ( ) ; ,'],
  dates: [(text) => parseHttpDate(text, 0), 'sun, 06 nov 1994 08:49:37 gmt day -'],
  ranges: [
    (text) =>
      requestedRange({ method: 'GET', headers: { range: `bytes=${text}` } }, { status: 200, headers: {} }, 9),
    '1 - ,',
  ],
  'media types': [(text) => isHtml({ headers: { 'content-type': text } }), 'text/html ; a'],
  'GraphQL documents': [
    (query) => isGraphQuery(JSON.stringify({ query })),
    'query mutation { } ( ) " """ \\ # @ \n',
  ],
  'request bodies': [
    (text) => [persistedOperation(URL, text), isPlainlyWrite(URL, {}, text)],
    '[ { "a": " 1 , ] }',
  ],
  URLs: [
    (text) => [
      collectionsOf(URL + text),
      pathOf(URL + text),
      withoutParams(URL + text, ['a']),
      isPlainlyWrite(URL + text, {}, ''),
    ],
    '/ a ? & = % trpc',
  ],
}

/** The least processor time of a few runs, which other work on the machine does not add to. */
function cost(parse, text) {
  const times = [1, 2, 3].map(() => {
    const before = process.cpuUsage()
    parse(text)
    const { user, system } = process.cpuUsage(before)
    return user + system
  })
  return Math.min(...times)
}

test.each(Object.entries(PARSERS))(
  '%s: no input throws, and sixteen times the input is not 256 times the work',
  { timeout: 120_000 },
  (_name, [parse, syntax]) => {
    const texts = fc
      .array(fc.constantFrom(' ', ...syntax.split(' ')), { maxLength: 4 })
      .map((pieces) => pieces.join(''))
    fc.assert(
      fc.property(
        fc.array(fc.oneof(texts, fc.string({ unit: 'binary' }))),
        (parts) => void parse(parts.join('')),
      ),
      { seed: 1, numRuns: 500 },
    )

    const growth = fc.property(texts, texts.filter(Boolean), texts, (start, unit, end) => {
      const [small, large] = [4000, 64_000].map((length) =>
        cost(parse, start + unit.repeat(length / unit.length) + end),
      )
      // The added microseconds allow for the garbage collector. Quadratic work on this much takes seconds.
      expect(large).toBeLessThan(100 * small + 100_000)
    })
    fc.assert(growth, { seed: 2, numRuns: 40, endOnFailure: true })
  },
)

test('splitting at commas loses nothing but white space', () => {
  const values = fc.array(fc.constantFrom('a', ',', '"', '\\')).map((pieces) => pieces.join(''))
  fc.assert(
    fc.property(values, (value) => void expect(splitAtCommas(value).join()).toBe(value)),
    { seed: 3, numRuns: 2000 },
  )
})
