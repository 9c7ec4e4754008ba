import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { z } from 'zod'
import { byOffset, byPage, byRange, createClient, paginate } from '../../index.js'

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
  ['filter and structuredClone', ({ rows }) => rows.filter(isKept).map((row) => structuredClone(row))],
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

describe.each([
  ['a spread', ({ rows }) => [...rows].filter(isKept)],
  ['a loop', ({ rows }) => loop(rows)],
  ['a loop that makes new items', ({ rows }) => loop(rows, idOf)],
  ['reduce', ({ rows }) => rows.reduce((kept, row) => (row.isKept ? kept.concat(row.id) : kept), [])],
])('where `items` drops rows by %s', (_name, items) => {
  test.each([byOffset, byPage, byRange])('%o gives every other row once, or names `rows`, which does', (by) =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.boolean(), { maxLength: 12 }).map(rowsOf),
        fc.integer({ min: 2, max: 4 }),
        async (rows, size) => {
          const all = await listed(rows, size, by({ items })).catch((error) => {
            expect(error.message).toContain('Give "rows"')
            return listed(rows, size, by({ items, rows: (body) => body.rows.length }))
          })
          expect(all.map(idOf)).toEqual(rows.filter(isKept).map(idOf))
        },
      ),
      { seed: 24, numRuns: 100 },
    ),
  )
})

test('rows that are dropped in place, and would make others come twice, are an error that names `rows`', async () => {
  const items = ({ rows }) => dropInPlace(rows)
  await expect(listed(ROWS, 3, byOffset({ items }))).rejects.toThrow('Give "rows"')
})

test.each([
  ['map, then slice', ({ rows }) => rows.map(idOf).slice(1), ROWS.map(idOf)],
  ['a pattern, then map', ({ rows: [, ...rest] }) => rest.map(idOf), ROWS.map(idOf)],
  ['shift', ({ rows }) => rows.shift() && rows, ROWS.map(idOf)],
  ['slice, then filter', ({ rows }) => rows.slice(1).filter(isKept), KEPT],
])('a header that is cut off by %s is no row', async (_name, items, ids) => {
  const all = await listed(ROWS, 3, byOffset({ items }), (page) => ({ rows: ['header', ...page] }))
  expect(all.map(idOf)).toEqual(ids)
})

describe.each([
  ['an empty array', (rows) => rows],
  ['null', (rows) => (rows.length ? rows : null)],
])('where the last page has %s', (_name, orNothing) => {
  test.each([
    ['map', (rows, find) => rows.map(find)],
    ['a loop', (rows, find) => loop(rows, find)],
  ])('an array in which %s looks things up is not taken for the rows', async (_name, join) => {
    const items = (body) => {
      const users = [...body.users]
      return join(body.rows ?? [], (row) => users[row.id].toUpperCase())
    }
    const wrap = (page) => ({ users: [...'abcdefg'], rows: orNothing(page) })
    expect(await listed(rowsOf(Array(7).fill(true)), 3, byOffset({ items }), wrap)).toEqual([...'ABCDEFG'])
  })
})

test('rows in a pair are counted', async () => {
  const items = ([, rows]) => rows.filter(isKept).map(idOf)
  expect(await listed(ROWS, 3, byOffset({ items }), (page) => [{}, page])).toEqual(KEPT)
})

test('sections that a loop goes through are not taken for the rows', async () => {
  const items = ({ sections }) => sections.reduce((all, rows) => all.concat(rows), [])
  const reply = vi.fn((page) => ({ sections: [page, [], [], []] }))
  expect(await listed(ROWS, 3, byOffset({ items }), reply)).toEqual(ROWS)
  expect(reply).toHaveBeenCalledTimes(6)
})

test('a filter that remembers what it has seen loses no row', async () => {
  const seen = new Set()
  const items = ({ rows }) => rows.filter((row) => !seen.has(row) && seen.add(row))
  expect(await listed([1, 1, 2, 2, 1, 2, 3], 3, byOffset({ items }))).toEqual([1, 2, 3])
})

test('the other selectors see what `items` has changed', async () => {
  const items = ({ rows }) => rows.shift() && rows
  const strategy = byOffset({ items, hasMore: ({ rows }) => rows.length === 3 })
  expect(await listed(ROWS, 3, strategy, (page) => ({ rows: ['header', ...page] }))).toEqual(ROWS)
})

test('a body may have private fields', async () => {
  class Body {
    #rows
    constructor(rows) {
      this.#rows = rows
      Object.assign(this, { first: rows[0] })
    }
    get rows() {
      return this.#rows
    }
  }
  const schema = z.object({ rows: z.array(z.unknown()) }).transform(({ rows }) => new Body(rows))
  expect(await listed(ROWS, 3, byOffset({ items: ({ rows }) => rows, schema }))).toEqual(ROWS)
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

test.each([byOffset, byPage])('%o runs `items` once for a page', async (by) => {
  const items = vi.fn(({ rows }) => rows.filter(isKept))
  await listed(ROWS, 10, by({ items, hasMore: () => false }))
  expect(items).toHaveBeenCalledOnce()
})
