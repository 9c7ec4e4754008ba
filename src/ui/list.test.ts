import { isDeepStrictEqual } from 'node:util'
import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { describe, expect, onTestFinished, test } from 'vitest'
import { PATIENCE, serveRows, subscribed, until } from '../../testing/rows-api.js'
import {
  byCursor,
  byOffset,
  byPage,
  createBalancer,
  createClient,
  createGraph,
  createList,
  NetworkError,
  paginate,
  paginated,
} from '../index.js'

const ids = (list) => list.getSnapshot().items.map(({ id }) => id)
const byId = { key: (row) => row.id }
const afterLastId = byCursor({ cursor: (rows) => (rows.length === 2 ? rows[1].id : null), param: 'after' })

async function loadAll(list) {
  while (list.getSnapshot().hasMore && !list.getSnapshot().error) await list.loadMore()
}

describe.each(['a cache', 'a plain transport', 'no transport'])('over %s', (transport) => {
  test('reads nothing until it has a subscriber, then one page for any number of calls at once', async () => {
    const { api, asked } = await serveRows({ transport })
    const list = createList(paginate(api, 'rows'))
    list.subscribe(() => {})()
    expect(list.getSnapshot()).toEqual({
      items: [],
      status: 'loading',
      error: undefined,
      hasMore: true,
      hasPrevious: false,
      stale: false,
      previous: false,
      unsent: new Set(),
      confirmedAt: undefined,
    })

    subscribed(list)
    await until(list, { status: 'ready' })
    await Promise.all([list.loadMore(), list.loadMore(), list.loadMore()])
    expect(ids(list)).toEqual([1, 2, 3, 4])
    await loadAll(list)
    await list.loadMore()
    expect(list.getSnapshot()).toMatchObject({ status: 'ready', hasMore: false })
    expect(asked()).toEqual(['/rows', '/rows?offset=2', '/rows?offset=4'])
  })

  test('keeps its items when a page fails, and loadMore tries that page again', async () => {
    const { api, origin } = await serveRows({ transport })
    const list = subscribed(createList(paginate(api, 'rows')))
    await list.loadMore()
    origin.status = 500
    await list.loadMore()
    expect(list.getSnapshot()).toMatchObject({ status: 'error', error: { status: 500 }, hasMore: true })
    expect(ids(list)).toEqual([1, 2])
    origin.status = 200
    await list.loadMore()
    expect(list.getSnapshot()).toMatchObject({ status: 'ready', error: undefined })
    expect(ids(list)).toEqual([1, 2, 3, 4])
  })

  test('shows a row once that an insert pushed onto the next offset page', async () => {
    const { api, origin } = await serveRows({ transport })
    const list = subscribed(createList(paginate(api, 'rows', { strategy: byOffset() }), byId))
    await list.loadMore()
    origin.rows.unshift({ id: 0 })
    await loadAll(list)
    expect(ids(list)).toEqual([1, 2, 3, 4, 5])
  })

  test('refreshes in order with the new cursors, and swaps all pages at once', async () => {
    const { api, origin, asked } = await serveRows({ transport })
    const list = subscribed(createList(paginate(api, 'rows', { strategy: afterLastId })))
    await loadAll(list)
    const shown = new Set()
    list.subscribe(({ status }) => shown.add(`${status} ${ids(list)}`))

    origin.rows.unshift({ id: 9 })
    await list.refresh()
    expect(asked().slice(3)).toEqual(['/rows', '/rows?after=1', '/rows?after=3'])
    expect([...shown].filter((state) => state !== 'refreshing 9,1,2,3,4,5')).toEqual([
      'ready 1,2,3,4,5',
      'refreshing 1,2,3,4,5',
      'ready 9,1,2,3,4,5',
    ])
  })

  test('keeps the same items after a refresh that fails or finds nothing new', async () => {
    const { api, origin } = await serveRows({ transport })
    const list = subscribed(createList(paginate(api, 'rows')))
    await loadAll(list)
    const { items } = list.getSnapshot()
    origin.status = 500
    await list.refresh()
    expect(list.getSnapshot()).toMatchObject({ status: 'error', stale: true })
    origin.status = 200
    await list.loadMore()
    expect(list.getSnapshot()).toMatchObject({ status: 'ready', stale: false })
    expect(list.getSnapshot().items).toBe(items)
  })
})

describe('with stored pages', () => {
  test('shows them while the origin is still thinking, then what it says', async () => {
    const { api, origin, hold } = await serveRows({ cacheControl: 'no-cache' })
    await paginate(api, 'rows').toArray()
    origin.rows[2] = { id: 33 }
    const release = hold()
    const list = subscribed(createList(paginate(api, 'rows')))
    await loadAll(list)
    expect(ids(list)).toEqual([1, 2, 3, 4, 5])
    expect(list.getSnapshot().stale).toBe(true)
    release()
    await until(list, { stale: false })
    expect(ids(list)).toEqual([1, 2, 33, 4, 5])
  })

  test.each(['max-age=0', 'no-cache'])(
    'gives those with %s offline, then an error, and carries on by itself',
    async (cacheControl) => {
      const { api, origin } = await serveRows({ cacheControl })
      await paginate(api, 'rows').take(4).toArray()
      origin.isDown = true
      const list = subscribed(createList(paginate(api, 'rows')))
      for (let page = 1; page <= 3; page++) await list.loadMore()
      expect(ids(list)).toEqual([1, 2, 3, 4])
      expect(list.getSnapshot()).toMatchObject({
        stale: true,
        status: 'error',
        error: expect.any(NetworkError),
      })

      origin.isDown = false
      await until(list, { stale: false, status: 'ready', hasMore: false })
      expect(ids(list)).toEqual([1, 2, 3, 4, 5])
    },
  )

  test('keeps the 504 of a missing copy from the hooks of the client', async () => {
    const { api } = await serveRows()
    const statuses = []
    const response = ({ status }) => void statuses.push(status)
    const list = createList(paginate(api.extend('', { hooks: { response } }), 'rows'))
    await list.loadMore()
    expect([ids(list), statuses]).toEqual([[1, 2], [200]])
  })

  test('validates a copy whose headers a hook has dropped', async () => {
    const { api, origin } = await serveRows({ cacheControl: 'no-cache' })
    await api.get('rows').json()
    origin.rows[0] = { id: 11 }
    const response = async (original) => Response.json(await original.json())
    const list = subscribed(createList(paginate(api, 'rows', { hooks: { response } })))
    await until(list, { items: [{ id: 11 }, { id: 2 }], stale: false })
  })

  test('counts a missing copy against no host of a balancer', async () => {
    const { origin, cache } = await serveRows()
    const balancer = createBalancer([origin.url], { fetch: cache.fetch })
    await createList(paginate(balancer, 'rows')).loadMore()
    expect(balancer.stats[origin.url]).toMatchObject({ errors: 0, failures: 0, open: 0 })
  })

  test('stops being stale once stale-while-revalidate has done its work', async () => {
    const { api, origin, asked } = await serveRows({ cacheControl: 'max-age=0, stale-while-revalidate=600' })
    await api.get('rows').json()
    origin.cacheControl = 'max-age=600'
    const list = subscribed(createList(paginate(api, 'rows')))
    await until(list, { status: 'ready', stale: false })
    expect(asked()).toHaveLength(2)
  })

  test('keeps the controls of a body-keyed listing when it refreshes and follows', async () => {
    const { api, origin, asked } = await serveRows()
    const search = () => paginate(api, 'search', { json: { q: 'a' }, cache: { bodyKey: true } })
    const [one, other] = [subscribed(createList(search())), subscribed(createList(search()))]
    await Promise.all([one.loadMore(), other.loadMore()])
    const before = asked().length
    origin.rows[0] = { id: 11 }
    await one.refresh()
    await until(other, { items: [{ id: 11 }, { id: 2 }] })
    expect(asked()).toHaveLength(before + 1)
  })

  test('has a Relay connection offline', async () => {
    const { api, origin } = await serveRows({ cacheControl: 'max-age=0' })
    const rows = () =>
      createGraph(api.extend('graphql')).paginate('{ rows }', {}, { connection: (data) => data.rows })
    await rows().toArray()
    origin.isDown = true
    const list = subscribed(createList(rows()))
    await loadAll(list)
    expect(ids(list)).toEqual([1, 2, 3, 4, 5])
    expect(list.getSnapshot()).toMatchObject({ stale: true, error: undefined })
  })
})

describe('following the cache', () => {
  test('shows a write, with one request a page', async () => {
    const { api, asked } = await serveRows()
    const list = subscribed(createList(paginate(api, 'rows')))
    await loadAll(list)
    await api.delete('rows/1')
    await until(list, { items: [2, 3, 4, 5].map((id) => ({ id })), hasMore: false })
    expect(asked().slice(3)).toEqual(['/rows/1', '/rows', '/rows?offset=2'])
  })

  test('shows a write that finished while its page was in flight', async () => {
    const { api, asked, hold } = await serveRows()
    const release = hold()
    const list = subscribed(createList(paginate(api, 'rows')))
    await expect.poll(asked, PATIENCE).toHaveLength(1)
    await api.delete('rows/1')
    release()
    await until(list, { items: [{ id: 2 }, { id: 3 }] })
  })

  test.each(['no-cache', 'max-age=600'])(
    'loses no row that a changed page pushed onto later ones with %s',
    async (cacheControl) => {
      const { api, origin, quiet } = await serveRows({ cacheControl })
      const list = subscribed(createList(paginate(api, 'rows')))
      await loadAll(list)
      await quiet()
      origin.rows.unshift({ id: 0 })
      await api.get('rows', { cache: 'no-cache' }).json()
      await until(list, { items: origin.rows })
    },
  )

  test('doubts the fresh copies that it loads after a page changed, but makes do with them offline', async () => {
    const { api, origin, quiet } = await serveRows()
    await paginate(api, 'rows').toArray()
    const list = subscribed(createList(paginate(api, 'rows')))
    await list.loadMore()
    origin.rows.unshift({ id: 0 })
    await list.refresh()
    await list.loadMore()
    await until(list, { items: origin.rows.slice(0, 4) })

    origin.isDown = true
    await list.loadMore()
    await quiet()
    expect(list.getSnapshot()).toMatchObject({ status: 'ready', hasMore: false })
  })

  test.each(['no-cache', 'max-age=600'])(
    'comes to rest, beside a twin, when %s bodies differ on every request',
    async (cacheControl) => {
      const { api, origin, cache, asked, quiet } = await serveRows({ cacheControl })
      origin.stampsRows = true
      const lists = [1, 2].map(() => subscribed(createList(paginate(api, 'rows'))))
      for (const list of lists) await loadAll(list)
      await cache.invalidate({ prefix: origin.url })
      await quiet()
      expect(asked().length).toBeLessThan(30)
      const shown = (list) => ({ ...list.getSnapshot(), confirmedAt: undefined })
      const areEqual = () => isDeepStrictEqual(shown(lists[0]), shown(lists[1]))
      await expect.poll(areEqual, PATIENCE).toBe(true)
    },
  )

  test('drops its items the moment the user changes, also with no subscriber, and ignores the page in flight', async () => {
    const { api, origin, cache, asked, hold } = await serveRows()
    await cache.setUser('user-a')
    const [list, unwatched] = [
      subscribed(createList(paginate(api, 'rows'))),
      createList(paginate(api, 'rows')),
    ]
    await list.loadMore()
    await unwatched.loadMore()
    const release = hold()
    void list.loadMore()
    await expect.poll(asked, PATIENCE).toHaveLength(2)

    origin.rows = [{ id: 7 }]
    await cache.setUser('user-b')
    expect([ids(list), ids(unwatched)]).toEqual([[], []])
    release()
    await until(list, { items: [{ id: 7 }], status: 'ready' })
  })

  test('drops its items when the origin withdraws them', async () => {
    const { api, origin } = await serveRows()
    const list = subscribed(createList(paginate(api, 'rows')))
    await loadAll(list)
    origin.status = 403
    await list.refresh()
    expect(list.getSnapshot()).toMatchObject({ items: [], status: 'error', error: { status: 403 } })
  })

  test('catches up on what changed while it had no subscriber', async () => {
    const { api } = await serveRows()
    const list = createList(paginate(api, 'rows'))
    await list.loadMore()
    await api.delete('rows/1')
    expect(ids(list)).toEqual([1, 2])
    await until(subscribed(list), { items: [{ id: 2 }, { id: 3 }] })
  })
})

test.each(['unsubscribe', 'dispose', 'abort'])('%s closes the request in flight', async (how) => {
  const { api, origin, hold } = await serveRows({ transport: 'no transport' })
  onTestFinished(hold())
  const controller = new AbortController()
  const list = createList(paginate(api, 'rows', { signal: controller.signal }))
  const ways = {
    unsubscribe: list.subscribe(() => {}),
    dispose: list.dispose,
    abort: () => controller.abort(),
  }
  await expect.poll(() => origin.requests, PATIENCE).toHaveLength(1)
  ways[how]()
  await expect.poll(() => origin.requests[0].closed, PATIENCE).toBe(true)
  expect(list.getSnapshot().error).toBeUndefined()
})

test('lists any paginator: past empty pages, up to take, and with items that have no key', async () => {
  const pages = [[], [], [{}, {}], [{}, {}]]
  const list = createList(paginated(({ page }) => pages[page], { stopWhenEmpty: false })().take(3), byId)
  await list.loadMore()
  expect(list.getSnapshot().items).toHaveLength(2)
  await list.loadMore()
  expect(list.getSnapshot()).toMatchObject({ items: [{}, {}, {}], hasMore: false })
})

test('reports a cursor that repeats across calls of loadMore', async () => {
  const { api } = await serveRows()
  const list = createList(paginate(api, 'rows', { strategy: byCursor({ cursor: () => 2, param: 'after' }) }))
  await loadAll(list)
  expect(list.getSnapshot().error.name).toBe('PaginationError')
  expect(ids(list)).toEqual([1, 2, 3, 4])
})

test('is collected without dispose once it has no subscriber', async () => {
  setFlagsFromString('--expose-gc')
  const collectGarbage = runInNewContext('gc')
  async function showAndLeave() {
    const list = createList(paginated(({ page }) => [{ page }])())
    const unsubscribe = list.subscribe(() => {})
    await list.loadMore()
    unsubscribe()
    return new WeakRef(list.getSnapshot().items[0])
  }
  const item = await showAndLeave()
  await expect.poll(() => collectGarbage() ?? !item.deref(), PATIENCE).toBe(true)
})

test('names a wrong argument', () => {
  expect(() => createList([1])).toThrow('expected a paginator')
  expect(() => createList(paginated(() => [])(), { key: 'id' })).toThrow('"key" must be a function')
})

test('asks for the key of each row once, however many pages there are', async () => {
  let calls = 0
  const key = ({ id }) => {
    calls++
    return id
  }
  const list = createList(
    paginated(({ offset }) => Array.from({ length: 20 }, (_, index) => ({ id: offset + index })))(),
    { key },
  )
  await list.loadMore()
  calls = 0
  for (let page = 1; page < 250; page++) await list.loadMore()
  expect([list.getSnapshot().items.length, calls]).toEqual([5000, 4980])
})

test('an error for the next page goes once the listing has no next page', async () => {
  const { api, origin } = await serveRows()
  const list = subscribed(createList(paginate(api, 'rows')))
  await list.loadMore()
  origin.status = 400
  await list.loadMore()
  Object.assign(origin, { status: 200, rows: [{ id: 1 }, { id: 2 }] })
  await api.delete('rows/2')
  await until(list, { items: [{ id: 1 }], hasMore: false, status: 'ready' })
})

test('an earlier page that keeps failing does not bar the way forward', async () => {
  const fetch = ({ url }) => {
    const page = Number(new URL(url).searchParams.get('page'))
    return Response.json([page], { status: page < 2 ? 400 : 200 })
  }
  const list = createList(
    paginate(createClient('http://app.test', { fetch }), '', { params: { page: 2 }, strategy: byPage() }),
  )
  for (const load of [list.loadMore, list.loadPrevious, list.loadMore, list.loadMore]) await load()
  expect(list.getSnapshot().items).toEqual([2, 3])
})
