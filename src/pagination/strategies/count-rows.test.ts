import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { byCursor, byOffset, byPage, byRange, createClient, paginate } from '../../index.js'

/** Lists `rows`, which a server gives out `size` at a time in the body that `wrap` makes. */
function listed(rows, size, strategy, wrap = (page): unknown => ({ rows: page })) {
  const fetch = ({ url, headers }) => {
    const { offset = 0, page = 1 } = Object.fromEntries(new URL(url).searchParams)
    const start = +offset + (+page - 1) * size + Number.parseInt(headers.get('range') ?? '0', 10)
    return Response.json(wrap(rows.slice(start, start + size)), { status: headers.has('range') ? 206 : 200 })
  }
  return paginate(createClient('https://api.test', { fetch }), 'rows', { strategy, maxPages: 50 }).toArray()
}

const rowsOf = (flags) => flags.map((isKept, id) => ({ id, isKept }))
const isKept = (row) => row.isKept
const idOf = (row) => row.id ?? row
const ROWS = rowsOf([false, true, true, true, true, false, false, false, false, true])
const KEPT = [1, 2, 3, 4, 9]

function loop(rows, make = (row) => row) {
  const kept = []
  for (const row of rows) if (row.isKept) kept.push(make(row))
  return kept
}

function dropInPlace(rows) {
  for (let at = rows.length - 1; at >= 0; at--) if (!rows[at].isKept) rows.splice(at, 1)
  return rows
}

describe.each([
  ['filter', ({ rows }) => rows.filter(isKept)],
  ['flatMap', ({ rows }) => rows.flatMap((row) => (row.isKept ? { ...row } : []))],
  ['filter and toSorted', ({ rows }) => rows.filter(isKept).toSorted((a, b) => b.id - a.id)],
  ['filter, map and toReversed', ({ rows }) => rows.filter(isKept).map(idOf).toReversed()],
  ['filter and a limit that is not reached', ({ rows }) => rows.filter(isKept).slice(0, 9)],
  ['a spread', ({ rows }) => [...rows].filter(isKept)],
  ['a loop', ({ rows }) => loop(rows)],
  ['a loop that makes new items', ({ rows }) => loop(rows, idOf)],
  ['reduce', ({ rows }) => rows.reduce((kept, row) => (row.isKept ? kept.concat(row.id) : kept), [])],
  ['splice', ({ rows }) => dropInPlace(rows)],
])('where `items` drops rows by %s', (_name, items) => {
  test.each([byOffset, byPage, byRange])('%o gives every other row once', (by) =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.boolean(), { maxLength: 12 }).map(rowsOf),
        fc.integer({ min: 1, max: 4 }),
        fc.array(fc.string(), { maxLength: 6 }),
        async (rows, size, notes) => {
          const all = await listed(rows, size, by({ items }), (page) => ({ notes, rows: page }))
          expect(all.map(idOf).sort((a, b) => a - b)).toEqual(rows.filter(isKept).map(idOf))
        },
      ),
      { seed: 24, numRuns: 40 },
    ),
  )
})

test.each([
  ['map, then slice', ({ rows }) => rows.map(idOf).slice(1), ROWS.map(idOf)],
  ['a pattern, then map', ({ rows: [, ...rest] }) => rest.map(idOf), ROWS.map(idOf)],
  ['shift', ({ rows }) => rows.shift() && rows, ROWS.map(idOf)],
  ['slice, then filter', ({ rows }) => rows.slice(1).filter(isKept), KEPT],
  ['slice, then a loop', ({ rows }) => loop(rows.slice(1)), KEPT],
])('a header that is cut off by %s is no row', async (_name, items, ids) => {
  const all = await listed(ROWS, 3, byOffset({ items }), (page) => ({ rows: ['header', ...page] }))
  expect(all.map(idOf)).toEqual(ids)
})

test.each([
  ['filter', (rows, users) => rows.filter(isKept).map((row) => users[row.id])],
  ['a loop', (rows, users) => loop(rows, (row) => users[row.id])],
])('an array in which %s looks things up is not taken for the rows', async (_name, join) => {
  const items = (body) => join(body.rows, [...body.users])
  const rows = rowsOf([true, false, true, true, true, false, true])
  const all = await listed(rows, 3, byOffset({ items }), (page) => ({ users: [...'abcdefg'], rows: page }))
  expect(all).toEqual([...'acdeg'])
})

describe.each([
  ['the first result', (rows) => ({ results: [{ rows }] }), (body) => body.results[0].rows],
  ['a pair', (rows) => [{}, rows], (body) => body.at(1)],
  ['a pair that is taken apart', (rows) => [{}, rows], ([, rows]) => rows],
])('rows in %s', (_name, wrap, find) => {
  test.each([
    ['as they are', (rows) => rows, ROWS.map(idOf)],
    ['mapped', (rows) => rows.map(idOf), ROWS.map(idOf)],
    ['filtered', (rows) => rows.filter(isKept), KEPT],
    ['picked in a loop', (rows) => loop(rows, idOf), KEPT],
  ])('come once, %s, and end at the empty page', async (_how, pick, ids) => {
    const reply = vi.fn(wrap)
    const all = await listed(ROWS, 3, byOffset({ items: (body) => pick(find(body)) }), reply)
    expect(all.map(idOf)).toEqual(ids)
    expect(reply.mock.calls.length).toBeLessThan(9)
  })
})

test('the arrays within rows are not taken for the rows', async () => {
  const rows = ROWS.map(({ id, isKept }) => ({ id, tags: isKept ? [...'abcde'] : [] }))
  const items = (body) => [...body.rows].filter((row) => row.tags.includes('e'))
  expect((await listed(rows, 3, byOffset({ items }))).map(idOf)).toEqual(KEPT)
})

test('a filter that remembers what it has seen loses no row', async () => {
  const seen = new Set()
  const items = ({ rows }) => rows.filter((row) => !seen.has(row) && seen.add(row))
  expect(await listed([1, 1, 2, 2, 1, 2, 3], 3, byOffset({ items }))).toEqual([1, 2, 3])
})

test('where nothing shows how many rows there were, the error names `rows`, which settles it', async () => {
  const items = ({ rows }) => [...new Set(rows.map((row) => row.tag))]
  const rows = [...'aabccd'].map((tag) => ({ tag }))
  await expect(listed(rows, 3, byOffset({ items }))).rejects.toThrow('"rows"')
  expect(await listed(rows, 3, byOffset({ items, rows: (body) => body.rows.length }))).toEqual([...'abcd'])
  expect(await listed(rows, 3, byPage({ items }))).toEqual([...'abcd'])
})

test('a limit that cuts into filtered rows is an error that names `rows`', async () => {
  const items = ({ rows }) => rows.filter(isKept).slice(0, 1)
  await expect(listed(ROWS, 3, byOffset({ items }))).rejects.toThrow('"rows"')
})

test("the body's arrays get no properties, and may be frozen or in an instance of a class", async () => {
  class Body {
    constructor(rows) {
      Object.assign(this, { rows: Object.freeze(rows) })
    }
  }
  const items = ({ rows }) => {
    expect(Object.getOwnPropertyNames(rows)).not.toContain('filter')
    return rows.filter(isKept).map(idOf)
  }
  const schema = z.object({ rows: z.array(z.unknown()) }).transform(({ rows }) => new Body(rows))
  expect(await listed(ROWS, 3, byOffset({ items }))).toEqual(KEPT)
  expect(await listed(ROWS, 3, byOffset({ items, schema }))).toEqual(KEPT)
})

test('a row that `items` changes is changed once', async () => {
  const items = ({ rows }) => rows.filter(isKept).map((row) => Object.assign(row, { id: row.id * 2 }))
  expect((await listed(ROWS, 3, byOffset({ items }))).map(idOf)).toEqual(KEPT.map((id) => id * 2))
})

test('`items` runs once where it drops nothing, and where no count is needed', async () => {
  const [all, some] = [vi.fn(({ rows }) => rows.map(idOf)), vi.fn(({ rows }) => loop(rows))]
  await listed(ROWS, 10, byOffset({ items: all, hasMore: () => false }))
  await listed(ROWS, 10, byCursor({ items: some, cursor: () => null }))
  expect([all.mock.calls.length, some.mock.calls.length]).toEqual([1, 1])
})
