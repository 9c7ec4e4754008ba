import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, test, vi } from 'vitest'
import { PaginationError, paginated } from '../index.js'

const LETTERS = [...'abcdefg']
const byThrees = ({ offset }) => LETTERS.slice(offset, offset + 3)

async function pagesOf(paginator) {
  const pages = []
  for await (const page of paginator.pages()) pages.push(page)
  return pages
}

test('counts pages and offsets from the given start, until a page is empty', async () => {
  const calls = []
  const letters = paginated(
    (pagination) => {
      calls.push([pagination.page, pagination.offset])
      return byThrees(pagination)
    },
    { page: 1, offset: 2 },
  )
  expect(await letters().toArray()).toEqual([...'cdefg'])
  expect(calls).toEqual([
    [1, 2],
    [2, 5],
    [3, 7],
  ])
})

test('carries a context past empty pages until finish, whose page still counts', async () => {
  const pages = { start: [['a'], 'gap'], gap: [[], 'end'], end: [['b', 'c']] }
  const letters = paginated(
    async (pagination) => {
      const [items, next] = pages[pagination.context]
      pagination.context = next
      if (!next) pagination.finish()
      expect(pagination.finished).toBe(!next)
      return items
    },
    { context: 'start', stopWhenEmpty: false },
  )
  expect(await letters().toArray()).toEqual([...'abc'])
})

test('wraps a method, passes its arguments on, and starts afresh for each loop', async () => {
  const shelf = {
    letters: LETTERS,
    list: paginated(function ({ page }, size) {
      return this.letters.slice(page * size, (page + 1) * size)
    }),
  }
  const all = shelf.list(4)
  expect(await Promise.all([all.toArray(), all.toArray()])).toEqual([LETTERS, LETTERS])
  expect((await pagesOf(all)).map(({ items }) => items.length)).toEqual([4, 3, 0])
})

test('makes no item before it is wanted, and cleans up when the loop is left', async () => {
  const events = []
  const endless = paginated(async function* (pagination) {
    try {
      for (;;) {
        events.push(pagination.offset)
        yield pagination.offset
      }
    } finally {
      events.push(`aborted: ${pagination.signal.aborted}`)
    }
  })()
  expect(await endless.take(0).toArray()).toEqual([])
  expect(events).toEqual([])
  expect(await endless.take(5).take(2).toArray()).toEqual([0, 1])
  expect(events).toEqual([0, 1, 'aborted: true'])
})

test('resumes from a page that went through JSON, also from the middle of one', async () => {
  const [whole, split] = await pagesOf(paginated(byThrees)().take(4))
  const resume = ({ next }) => paginated(byThrees, { from: JSON.parse(JSON.stringify(next)) })().toArray()
  expect(await resume(whole)).toEqual([...'defg'])
  expect(await resume(split)).toEqual([...'efg'])
})

test.each([0, 2])(
  'with prefetch %i, maxPages stops quietly and an endless listing is an error',
  async (prefetch) => {
    const one = vi.fn(() => [1])
    expect(await paginated(one, { maxPages: 3, prefetch })().toArray()).toEqual([1, 1, 1])
    expect(one).toHaveBeenCalledTimes(3)
    const error = await paginated(() => [1], { prefetch })()
      .toArray()
      .catch((error) => error)
    expect(error).toBeInstanceOf(PaginationError)
    expect(error.message).toMatch(/10000 pages.*"maxPages"/)
  },
)

test.each([0, 2])('with prefetch %i, an abort throws its reason before the next item', async (prefetch) => {
  const controller = new AbortController()
  const seen = []
  const loop = async () => {
    for await (const letter of paginated(byThrees, { signal: controller.signal, prefetch })()) {
      seen.push(letter)
      controller.abort(new Error('enough'))
    }
  }
  await expect(loop()).rejects.toThrow('enough')
  expect(seen).toEqual(['a'])
})

test.each([0, 3])('with prefetch %i, a million items hold only the pages in flight', async (prefetch) => {
  setFlagsFromString('--expose-gc')
  const collectGarbage = runInNewContext('gc')
  const firstItems = []
  const million = paginated(
    ({ offset }) => {
      const items = Array.from({ length: 1000 }, (_, index) => ({ id: offset + index }))
      firstItems.push(new WeakRef(items[0]))
      return items
    },
    { prefetch },
  )().take(1_000_000)

  let alive = Infinity
  for await (const { id } of million) {
    if (id !== 990_000) continue
    // A WeakRef holds its target until the task that made it has ended.
    await new Promise(setImmediate)
    collectGarbage()
    alive = firstItems.filter((item) => item.deref()).length
  }
  expect(firstItems).toHaveLength(1000)
  // The current page, those ahead, and a few that suspended generators still have in their temporaries.
  expect(alive).toBeLessThanOrEqual(1 + prefetch + 3)
})

test('says what is wrong with its arguments and with what the function returns', async () => {
  expect(() => paginated([])).toThrow('must be a function')
  expect(() => paginated(byThrees, { pages: 1 })).toThrow('unknown option "pages"')
  expect(() => paginated(byThrees, { prefetch: -1 })).toThrow('"prefetch"')
  expect(() => paginated(byThrees, { from: { cursor: 'a' } })).toThrow('"from"')
  expect(() => paginated(byThrees)().take(1.5)).toThrow('"count"')
  for (const result of [undefined, 'text', { items: [] }]) {
    await expect(paginated(() => result)().toArray()).rejects.toThrow('must return an array')
  }
  await expect(paginated((pagination) => [pagination.page++])().toArray()).rejects.toThrow(TypeError)
})
