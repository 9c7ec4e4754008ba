import { describe, expect, test } from 'vitest'
import { z } from 'zod'
import { createCache } from '../../sw/cache/index.js'
import { serve } from '../../testing/http-server.js'
import { byCursor, byLink, byNextUrl, byOffset, byPage, byRange, createClient, paginate } from '../index.js'
import { planOf } from './paginator.js'

const items = (body) => body.items
const total = (body) => body.total
const totalPages = (body) => body.pages
const numberIn = ({ url }, name) => Number(url.searchParams.get(name))
const status = (code, headers) => new Response(null, { status: code, headers })
const refusal = (text) => ({ name: 'PaginationError', message: expect.stringContaining(text) })

async function listed(handler, strategy, options) {
  const server = await serve(handler)
  return paginate(createClient(server.url, { retry: false }), 'rows', { strategy, ...options }).toArray()
}

describe('a cursor that JavaScript would round', () => {
  const ID = '9007199254740995'
  const FIRST = `{"items":[{"id":9007199254740996},{"id":${ID}}],"next":${ID},"sort":[-${ID},0.12345678901234567891,"a"]}`
  /** What the second page was asked with, after its position has been through JSON. */
  async function secondRequest(strategyOptions, options) {
    const server = await serve(() => new Response(server.requests.length > 1 ? '{}' : FIRST))
    const all = { strategy: byCursor({ items, ...strategyOptions }), ...options }
    const pages = (from) => paginate(createClient(server.url), '', { ...all, from, maxPages: 1 }).pages()
    for await (const { next } of pages()) for await (const _ of pages(JSON.parse(JSON.stringify(next))));
    return server.requests[1].text || server.requests[1].target
  }
  const schema = z.object({ items: z.array(z.unknown()).optional(), next: z.number().optional() })

  test.each([
    [{ cursor: (body) => body.next }, {}, `/?cursor=${ID}`],
    [{ cursor: (body) => body.next, schema }, {}, `/?cursor=${ID}`],
    [{ cursor: (body) => body.items?.at(-1).id }, {}, `/?cursor=${ID}`],
    [{ cursor: (body) => body.next && `id_${body.next}` }, {}, `/?cursor=id_${ID}`],
    [{ cursor: (body) => body.next }, { json: { n: 1 } }, `{"n":1,"cursor":${ID}}`],
    [{ cursor: (body) => body.sort }, { json: {} }, `{"cursor":[-${ID},0.12345678901234567891,"a"]}`],
  ])('goes back as it came (%#)', async (strategyOptions, options, expected) => {
    expect(await secondRequest(strategyOptions, options)).toBe(expected)
  })

  test('is an error where the selector computes with it', async () => {
    const handler = () => new Response(`{"items":[],"next":${ID}}`)
    const strategy = byCursor({ items, cursor: (body) => body.next - 1 })
    await expect(listed(handler, strategy)).rejects.toMatchObject(refusal(ID))
  })
})

describe('a Link header', () => {
  const linking = (link) => (request) =>
    request.url.search ? [request.url.searchParams.get('q')] : Response.json([], { headers: { link } })

  test.each([
    [Buffer.from('</rows?q=é日>; rel=next').toString('latin1'), 'é日'],
    ["</rows?q=a>; rel='next'", 'a'],
    ['</rows?q=a> rel="next"', 'a'],
    ['</rows?q=a>, rel="next"', 'a'],
    ['</rows?q=a>; rel="next', 'a'],
    ['</rows?q=a>; rel="last,next"', 'a'],
    ['</rows?q=a>; rel=\\"next\\"', 'a'],
    ['</rows?q=a>; rel="http://www.iana.org/assignments/relation/next"', 'a'],
    ['</rows?q=a>; rel=next; anchor="/rows"', 'a'],
  ])('%s is followed', async (link, row) => {
    expect(await listed(linking(link))).toEqual([row])
  })

  test.each([
    '/rows?q=a; rel="next"',
    '</rows?q=z>; rel=last, /rows?q=a; rel=next',
    '</rows?q=a; rel="next"',
    '</rows?q=a>; rel: next',
    '</rows?q=z>; title="z, </rows?q=a>; rel="next"',
  ])('%s is an error', async (link) => {
    await expect(listed(linking(link))).rejects.toMatchObject(refusal('the Link header'))
  })

  const linked = () =>
    Response.json({ items: [1], more: false }, { headers: { link: '</rows?q=a>; rel=next' } })

  test.each([
    byCursor({ items, cursor: (body) => body.wrong }),
    byNextUrl({ items, next: (body) => body.wrong }),
    byPage({ items, hasMore: (body) => body.wrong }),
    byOffset({ items, hasMore: (body) => body.wrong }),
  ])('contradicts an end that a wrong selector made (%#)', async (strategy) => {
    await expect(listed(linked, strategy)).rejects.toMatchObject(refusal('the Link header has one'))
  })

  test('contradicts a wrong selector, however many arguments that declares', async () => {
    const strategy = byCursor({ items, cursor: (body, _response) => body.wrong })
    await expect(listed(linked, strategy)).rejects.toMatchObject(refusal('the Link header has one'))
  })

  test('does not contradict a selector that ends on a field that is there', async () => {
    const cursor = (body, response) => (body.more ? response.headers.get('x-cursor') : undefined)
    expect(await listed(linked, byCursor({ items, cursor }))).toEqual([1])
  })

  test('does not contradict a selector that has looked at the response', async () => {
    const cursor = (...[body, response]) => body.cursor ?? response.headers.get('x-cursor') ?? undefined
    expect(await listed(linked, byCursor({ items, cursor }))).toEqual([1])
  })

  test('does not contradict a hasMore that says false', async () => {
    expect(await listed(linked, byPage({ items, hasMore: (body) => body.more }))).toEqual([1])
  })
})

describe('offsets', () => {
  const rowsTo = (count) => Array.from({ length: count }, (_, index) => index + 1)
  const scim = (count) => (request) => {
    const startIndex = Math.max(1, numberIn(request, 'startIndex'))
    return { items: rowsTo(count).slice(startIndex - 1, startIndex + 1), total: count, startIndex }
  }

  test.each([
    [5, { startIndex: 1 }, [1, 2, 3, 4, 5]],
    [4, { startIndex: 1 }, [1, 2, 3, 4]],
    [5, { startIndex: 3 }, [3, 4, 5]],
    [4, {}, [1, 2, 3, 4]],
    [5, {}, [1, 2, 3, 4, 5]],
  ])('that count from 1 give all of %i rows from %j', async (count, params, rows) => {
    for (const prefetch of [0, 2]) {
      expect(
        await listed(scim(count), byOffset({ items, total, param: 'startIndex' }), { params, prefetch }),
      ).toEqual(rows)
    }
  })

  test('that count from 0 may start at 1, also where the server refuses an offset at the total', async () => {
    const handler = (request) => (numberIn(request, 'offset') < 3 ? { items: [2, 3], total: 3 } : status(400))
    expect(await listed(handler, byOffset({ items, total }), { params: { offset: 1 } })).toEqual([2, 3])
  })

  const records = rowsTo(7).map((id) => ({ id }))
  const isKept = ({ id }) => id === 2 || id > 4
  const sliced = (start) => ({ items: records.slice(start, start + 2), warnings: ['a', 'b', 'c'], total: 7 })

  test.each([
    ['byOffset', byOffset({ items: (body) => body.items.filter(isKept).map(({ id }) => id) })],
    [
      'byOffset with a total',
      byOffset({ items: (body) => body.items.filter(isKept).map(({ id }) => id), total }),
    ],
    [
      'byPage',
      byPage({ first: 0, items: (body) => body.items.flatMap((row) => (isKept(row) ? row.id : [])) }),
    ],
  ])('%s counts the rows that `items` drops', async (_name, strategy) => {
    const handler = (request) => sliced(numberIn(request, 'offset') + 2 * numberIn(request, 'page'))
    expect(await listed(handler, strategy)).toEqual([2, 5, 6, 7])
  })

  test('byRange counts them too, and goes on after a 206 whose Content-Range is hidden', async () => {
    const handler = ({ headers }) =>
      Response.json(sliced(Number.parseInt(headers.range, 10)).items, { status: 206 })
    expect(await listed(handler, byRange({ items: (body) => body.filter(isKept) }))).toEqual(
      records.filter(isKept),
    )
  })
})

describe('an end that the server contradicts', () => {
  const firstOnly = (first, other) => (request) =>
    numberIn(request, 'page') + numberIn(request, 'offset') > 1 ? other() : first
  const wrong = (body) => body.wrong
  const ranged =
    (first, other) =>
    ({ headers }) =>
      headers.range.startsWith('0-') ? Response.json([1], { headers: { 'content-range': first } }) : other()

  test.each([
    [
      'a 404 within the page count',
      firstOnly({ items: [1], pages: 3 }, () => status(404)),
      byPage({ items, totalPages }),
      'page 2 is a 404',
    ],
    [
      'a 404 after hasMore',
      firstOnly({ items: [1], more: true }, () => status(404)),
      byPage({ items, hasMore: (body) => body.more }),
      'page 2 is a 404',
    ],
    [
      'a wrong field, and a total',
      () => ({ items: [1, 2, 3], total: 3 }),
      byOffset({ items: wrong, total }),
      'counts 3',
    ],
    [
      'a wrong field, and a page count',
      () => ({ items: [1], pages: 3 }),
      byPage({ items: wrong, totalPages }),
      'counts 3 pages',
    ],
    [
      'a wrong field on the only page',
      () => ({ items: [1], total: 1 }),
      byPage({ items: wrong, total }),
      'counts 1',
    ],
    [
      'pages that count from 0',
      (request) => ({ items: [[1], [2], []][numberIn(request, 'page')], pages: 2 }),
      byPage({ items, totalPages }),
      'Set "first" to 0',
    ],
    [
      'a wrong cursor',
      () => ({ items: [1], total: 3 }),
      byCursor({ items, total, cursor: wrong }),
      'after 1 items',
    ],
    ['a missing link', () => ({ items: [1], total: 3 }), byLink({ items, total }), 'after 1 items'],
    [
      'a 416 within the total',
      ranged('0-0/3', () => status(416, { 'content-range': '*/3' })),
      byRange(),
      '416',
    ],
    ['a Content-Range that cannot be read', ranged('first of three'), byRange(), 'first of three'],
  ])('is an error: %s', async (_name, handler, strategy, text) => {
    await expect(listed(handler, strategy)).rejects.toMatchObject(refusal(text))
  })

  const inTurn =
    (...replies) =>
    () =>
      replies.shift()

  test.each([
    [
      'pages',
      inTurn({ items: [1], pages: 2 }, status(404), { items: [1], pages: 1 }),
      byPage({ items, totalPages }),
    ],
    ['offsets', inTurn({ items: [1], total: 2 }, { items: [], total: 1 }), byOffset({ items, total })],
    [
      'cursors',
      inTurn({ items: [1], total: 3, next: 'a' }, { items: [], total: 2 }),
      byCursor({ items, total, cursor: (body) => body.next }),
    ],
    ['ranges', ranged('0-0/2', () => status(416, { 'content-range': '*/1' })), byRange()],
  ])('is none where a listing of %s has shrunk', async (_name, handler, strategy) => {
    expect(await listed(handler, strategy)).toEqual([1])
  })

  test.each([{ params: { cursor: 'a' } }, { from: { cursor: 'a' } }])(
    'is none for a listing that starts at %j',
    async (options) => {
      expect(
        await listed(() => ({ items: [3], total: 3 }), byCursor({ items, total, cursor: wrong }), options),
      ).toEqual([3])
    },
  )
})

test.each([
  ['byOffset', byOffset({ items, total })],
  ['byPage', byPage({ items, total })],
  ['byPage with a page count', byPage({ items, totalPages, hasMore: (body) => body.items.length > 0 })],
  ['byRange', byRange({ items })],
  ['byCursor', byCursor({ items, total, cursor: (body) => body.items.at(-1) })],
])('%s ends at an empty page, though the total is higher', async (_name, strategy) => {
  const pages = [[1, 2], [3, 4], []]
  const ranges = ['0-1/10', '2-3/10', '*/10']
  const handler = () =>
    Response.json(
      { items: pages.shift(), total: 10, pages: 5 },
      { headers: { 'content-range': ranges.shift() } },
    )
  expect(await listed(handler, strategy)).toEqual([1, 2, 3, 4])
})

test.each([
  ['an empty last page', 200],
  ['a 404', 404],
])('a look at the stored copy of %s sends no request', async (_name, status) => {
  const server = await serve((request) => {
    const isFirst = numberIn(request, 'page') === 1
    const headers = { 'cache-control': 'max-age=60' }
    return Response.json({ items: isFirst ? [1] : [], pages: 2 }, { status: isFirst ? 200 : status, headers })
  })
  const api = createClient(server.url, { fetch: createCache().fetch })
  await api.get('rows?page=2', { expect: false }).json()
  const { source } = planOf(paginate(api, 'rows', { strategy: byPage({ items, totalPages }) }))
  await source.loadCopy({ page: 2 }, { signal: new AbortController().signal })
  expect(server.requests).toHaveLength(1)
})

test('with a total of items, a 404 is the end only after that many', async () => {
  const pages = (count) => (request) => {
    const rows = [[1, 2], [3]][numberIn(request, 'page') - 1]
    return rows ? { items: rows, total: count } : status(404)
  }
  expect(await listed(pages(3), byPage({ items, total }))).toEqual([1, 2, 3])
  await expect(listed(pages(5), byPage({ items, total }))).rejects.toMatchObject(refusal('page 3 is a 404'))
})

test('an offset in the reply that names the next page is not taken for a start at 1', async () => {
  const handler = (request) => {
    const offset = numberIn(request, 'offset')
    return { items: [1, 2, 3].slice(offset, offset + 1), offset: offset + 1 }
  }
  expect(await listed(handler, byOffset({ items }))).toEqual([1, 2, 3])
})

describe('a whole listing is no error, and has each row once', () => {
  const ROWS = [0, 1, 2, 3, 4, 5]
  const slice = (request, size = 2) => {
    const start = numberIn(request, 'offset') + size * Math.max(0, numberIn(request, 'page') - 1)
    return ROWS.slice(start, start + size)
  }
  const withHeader = (request) => ({ items: ['name', ...slice(request)], total: 6 })
  const isOdd = (row) => row % 2 === 1
  const fullPagesOnly = (wrap) => (request) => (slice(request).length ? wrap(slice(request)) : status(404))
  const estimated = ({ headers }) =>
    headers.range.startsWith('0-')
      ? Response.json(ROWS, { status: 206, headers: { 'content-range': '0-5/9' } })
      : Response.json([], { headers: { 'content-range': '*/9' } })
  const withNextLink = () => Response.json({ items: ROWS }, { headers: { link: '</rows?c=1>; rel=next' } })

  test.each([
    ['a header row', withHeader, byOffset({ items: (body) => body.items.slice(1), total })],
    ['a header row, destructured', withHeader, byOffset({ items: ({ items: [, ...rest] }) => rest, total })],
    [
      'a filtered header row, with `rows`',
      withHeader,
      byOffset({
        items: (body) => body.items.filter(Number.isInteger),
        rows: (body) => body.items.length - 1,
      }),
    ],
    [
      'a row that only shows that there is more',
      (request) => ({ items: slice(request, 3) }),
      byOffset({ items: (body) => body.items.slice(0, 2) }),
    ],
    [
      'a body that is a pair',
      (request) => [{}, slice(request)],
      byPage({ items: (body) => body[1].map(Number) }),
    ],
    [
      'a 404 after a full last page',
      fullPagesOnly((rows) => rows),
      byPage({ hasMore: (body) => body.length === 2 }),
    ],
    [
      'the same, within a page count',
      fullPagesOnly((items) => ({ items, pages: 3 })),
      byPage({ items, totalPages, hasMore: (body) => body.items.length === 2 }),
    ],
    ['an empty last page', (request) => ({ items: slice(request), pages: 4 }), byPage({ items, totalPages })],
    [
      'a next link that the selector has read',
      withNextLink,
      byNextUrl({ items, next: (_body, _response) => {} }),
    ],
    ['a selector that stops with null', withNextLink, byCursor({ items, cursor: () => null })],
    ['an estimated total that is set aside', estimated, byRange({ total: () => undefined })],
    [
      'a total that was asked for as an estimate',
      estimated,
      byRange(),
      { headers: { prefer: 'count=planned' } },
    ],
  ])('%s', async (_name, handler, strategy, options) => {
    expect(await listed(handler, strategy, { maxPages: 9, ...options })).toEqual(ROWS)
  })

  test('a body that is a pair ends at its empty page', async () => {
    const server = await serve((request) => [{}, slice(request)])
    const strategy = byPage({ items: (body) => body[1] })
    await paginate(createClient(server.url), '', { strategy, maxPages: 9 }).toArray()
    expect(server.requests).toHaveLength(4)
  })

  test.each([
    [({ data, included }) => data.filter(isOdd).map((row) => row * included.length), [1, 3, 5]],
    [({ data }) => data.map((row) => ({ row })).flatMap(({ row }) => (isOdd(row) ? row : [])), [1, 3, 5]],
    [(body) => (body.errors.length ? [] : body.data.filter((row) => row > 2)), [3, 4, 5]],
    [({ data }) => [...data].filter((row) => row !== 1 && row !== 4), [0, 2, 3, 5]],
  ])('rows that are dropped beside other arrays (%#)', async (items, rows) => {
    const handler = (request) => ({ errors: [], included: ['ann'], data: slice(request, 3) })
    expect(await listed(handler, byOffset({ items }), { maxPages: 9 })).toEqual(rows)
  })

  test.each([
    ['its last row', () => ({ items: [5], total: 6 })],
    ['its last page', () => ({ items: [4, 5], total: 6 })],
    ['a 422', () => status(422)],
  ])('from an offset, where the server answers the one at the total with %s', async (_name, atTotal) => {
    const handler = (request) => (slice(request).length ? { items: slice(request), total: 6 } : atTotal())
    expect(await listed(handler, byOffset({ items, total }), { params: { offset: 2 } })).toEqual([2, 3, 4, 5])
  })
})
