// @vitest-environment happy-dom
import { Activity, Component, createElement as h, Suspense } from 'react'
import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { z } from 'zod'
import { bearerAuth, byLink, byPage, createClient, createList, paginate, watch } from '../index.js'
import { channelOf } from '../protocol/events.js'
import { useList, useRead, useSuspenseList, useSuspenseRead } from './react.js'

class Boundary extends Component {
  state = {}
  static getDerivedStateFromError = (error) => ({ error })
  render = () => this.state.error?.message ?? this.props.children
}

function mount() {
  const element = document.createElement('div')
  const root = createRoot(element, { onCaughtError() {} })
  onTestFinished(() => root.unmount())
  return {
    element,
    render: (...children) => root.render(h(Boundary, {}, h(Suspense, { fallback: 'wait' }, ...children))),
    text: () => expect.poll(() => element.textContent, { timeout: 10_000 }),
  }
}

function answering(answer) {
  const fetch = vi.fn(async (request) => Response.json(await answer(request)))
  return { api: createClient('http://app.test', { fetch }), fetch }
}

const Rows = ({ listing }) => useSuspenseList(listing).items
const Count = ({ api, ...options }) => `${useSuspenseRead(api, 'count', options).data} `
const Item = ({ api, id }) =>
  `${id} ${useRead(api, ['items', id], { initialData: 'one', enabled: !!id }).data}`

const Drifting = ({ api }) => useSuspenseRead(api, 'at', { params: { at: performance.now() } }).data
const Inline = ({ api }) =>
  useSuspenseRead(api, 'name', { auth: (request) => request, schema: z.string() }).data
const Versioned = ({ api, version }) => useList(() => paginate(api, 'rows'), [version]).items

function Items({ api, results }) {
  results.push(useList(() => paginate(api, 'rows')))
  return results.at(-1).items
}

describe('suspense', () => {
  const teamOf = ({ headers }) => [headers.get('x-team')]

  test.each([
    ['the call', (api, headers) => paginate(api, 'rows', { headers })],
    ['a client that is made anew at each try', (api, headers) => paginate(api.extend({ headers }), 'rows')],
  ])('keeps two lists apart by a header of %s', async (_name, listing) => {
    const { api, fetch } = answering(teamOf)
    const { render, text } = mount()
    render(...['a', 'b'].map((team) => h(Rows, { listing: () => listing(api, { 'x-team': team }) })))
    await text().toBe('ab')
    expect(fetch).toHaveBeenCalledTimes(2)
  })

  test('gives two lists of one URL their own items, with one request', async () => {
    const { api, fetch } = answering(() => ({ a: ['one'], b: ['two'] }))
    const { render, text } = mount()
    const listingOf = (field) => () =>
      paginate(api, 'rows', { strategy: byLink({ items: (body) => body[field] }) })
    render(...['a', 'b'].map((field) => h(Rows, { listing: listingOf(field) })))
    await text().toBe('onetwo')
    expect(fetch).toHaveBeenCalledTimes(1)
  })

  test('keeps two accounts apart whose auth is written alike', async () => {
    const { api } = answering(({ headers }) => headers.get('authorization'))
    const { render, text } = mount()
    render(...['ann', 'bob'].map((name) => h(Count, { api, auth: bearerAuth({ token: name }) })))
    await text().toBe('Bearer ann Bearer bob ')
  })

  test('finds the read of the last try, though its auth and schema are inline', async () => {
    const { api, fetch } = answering(() => 'one')
    const { render, text } = mount()
    render(h(Inline, { api }))
    await text().toBe('one')
    expect(fetch).toHaveBeenCalledTimes(1)
  })

  test('reads again after an error, while an unrelated read is still loading', async () => {
    const [slow, failing] = [mount(), mount()]
    slow.render(h(Count, { api: answering(() => new Promise(() => {})).api }))
    await slow.text().toBe('wait')
    let answer = () => Promise.reject(new TypeError('down'))
    const api = answering(() => answer()).api.extend({ retry: false })
    failing.render(h(Count, { api }))
    await failing.text().toContain('no response')
    answer = () => 'back'
    const tryAgain = async () => {
      const { render, text, element } = mount()
      render(h(Count, { api }))
      await text().toMatch(/no response|back/)
      return element.textContent
    }
    await expect.poll(tryAgain, { timeout: 10_000 }).toBe('back ')
  })

  test('names the fix for a listing that is another one at each try', async () => {
    const { api } = answering(() => [])
    let now = 0
    const { render, text } = mount()
    render(h(Rows, { listing: () => paginate(api, 'rows', { params: { before: now++ } }) }))
    await text().toContain('asks for something else at each call')
  })

  test('does so for a value too', async () => {
    const { render, text } = mount()
    render(h(Drifting, { api: answering(() => 1).api }))
    await text().toContain('asks for something else at each call')
  })

  test('goes on polling beside a read that does not', async () => {
    let count = 0
    const { api } = answering(() => count)
    const { render, text } = mount()
    render(h(Count, { api, refreshEveryMs: 20 }), h(Count, { api }))
    for (; count < 3; count++) await text().toMatch(new RegExp(`^${count} `))
  })
})

describe('an initial value', () => {
  const { api } = answering(() => new Promise(() => {}))

  test('does not move to another path by way of a disabled read', async () => {
    const { render, text } = mount()
    for (const [id, shown] of [
      [1, '1 one'],
      [0, '0 undefined'],
      [2, '2 undefined'],
    ]) {
      render(h(Item, { api, id }))
      await text().toBe(shown)
    }
  })

  test("goes with its user also as a text or a part of the rows, and the next user's shows", () => {
    const shown = ({ name, rows }) => [
      watch(api, 'name', { initialData: name }).getSnapshot().data,
      createList(paginate(api, 'rows'), { initialItems: rows.slice(0, 1) }).getSnapshot().items,
    ]
    const [ann, bob] = ['ann', 'bob'].map((name) => ({ name, rows: [{ name }] }))
    expect(shown(ann)).toEqual(['ann', ann.rows])
    channelOf().announceHere({ type: 'reset', user: 'bob' })
    expect([shown(ann), shown(bob)]).toEqual([
      [undefined, []],
      ['bob', bob.rows],
    ])
  })
})

test('a component renders only for the fields that it reads, and a field that is read later is up to date', async () => {
  let count = 0
  const { api } = answering(() => [count])
  const results = []
  const { render, text } = mount()
  render(h(Items, { api, results }))
  await text().toBe('0')
  await results[1].refresh()
  count++
  await results[1].refresh()
  await text().toBe('1')
  expect(results).toHaveLength(3)
  const refreshed = results[2].refresh()
  expect(results[2].status).toBe('refreshing')
  await refreshed
  await expect.poll(() => results.at(-1).status).toBe('ready')
})

test('a list whose dependencies have changed while it was hidden starts again', async () => {
  let count = 0
  const { api } = answering(() => [++count])
  const { render, text, element } = mount()
  const show = (mode, version) =>
    flushSync(() => render(h(Activity, { mode }, h(Versioned, { api, version }))))
  show('visible', 1)
  await text().toBe('1')
  show('hidden', 1)
  show('visible', 2)
  await expect.poll(() => element.textContent).toBe('2')
})

describe('restore', () => {
  const restore = true
  async function showAndLeave(store) {
    const leave = store.subscribe(() => {})
    await expect.poll(() => store.getSnapshot().status).toBe('ready')
    leave()
  }

  test("shows what an equal list had, as this list's selector makes it, and as stale", async () => {
    const { api } = answering(() => ({ a: [1], b: [2] }))
    const open = (field, params) =>
      createList(paginate(api, 'rows', { params, strategy: byLink({ items: (body) => body[field] }) }), {
        restore,
      })
    await showAndLeave(open('a'))
    expect(open('b').getSnapshot()).toMatchObject({ items: [2], status: 'ready', stale: true })
    expect(open('a', { q: 'other' }).getSnapshot().items).toEqual([])
  })

  test('keeps two clients apart, and lets go at a change of user', async () => {
    const [ann, bob] = ['ann', 'bob'].map((name) => answering(() => name).api)
    const shown = (api) => watch(api, 'me', { restore }).getSnapshot().data
    await showAndLeave(watch(ann, 'me', { restore }))
    expect([shown(ann), shown(ann.extend({})), shown(bob)]).toEqual(['ann', 'ann', undefined])
    channelOf().announceHere({ type: 'reset', user: 'bob' })
    expect(shown(ann)).toBeUndefined()
  })

  test('holds nothing that a token has read while no user is named', async () => {
    const api = answering(() => 'private').api.extend({ auth: bearerAuth({ token: () => 'of ann' }) })
    await showAndLeave(watch(api, 'me', { restore }))
    expect(watch(api, 'me', { restore }).getSnapshot().data).toBeUndefined()
  })

  test('keeps two schemas apart, and prefers an initial value', async () => {
    const { api } = answering(() => 'held')
    const [one, other] = [1, 2].map((suffix) => z.string().transform((text) => text + suffix))
    await showAndLeave(watch(api, 'me', { restore, schema: one }))
    const shown = (options) => watch(api, 'me', { restore, ...options }).getSnapshot().data
    expect([shown({ schema: one }), shown({ schema: other })]).toEqual(['held1', undefined])
    expect(shown({ schema: one, initialData: 'newer' })).toBe('newer')
  })

  test('holds the longer of two equal lists, and opens with the pages before one that fails', async () => {
    let lastPage = 3
    const fetch = ({ url }) => {
      const page = Number(new URL(url).searchParams.get('page'))
      return Response.json([page], { status: page > lastPage ? 400 : 200 })
    }
    const open = (api) => createList(paginate(api, 'long', { strategy: byPage() }), { restore })
    const api = createClient('http://app.test', { fetch })
    const [short, long] = [open(api), open(api)]
    for (const list of [short, long]) onTestFinished(list.subscribe(() => {}))
    await short.loadMore()
    while (long.getSnapshot().items.length < 3) await long.loadMore()
    await short.refresh()
    expect(open(api).getSnapshot().items).toEqual([1, 2, 3])

    lastPage = 2
    const reloaded = open(createClient('http://app.test', { fetch: (request) => fetch(request) }))
    await reloaded.loadMore()
    expect(reloaded.getSnapshot()).toMatchObject({ items: [1, 2], status: 'ready' })
  })

  test('holds the latest hundred', async () => {
    const { api } = answering(() => 'held')
    const open = (id) => watch(api, ['items', id], { restore })
    await showAndLeave(open(0))
    await Promise.all(Array.from({ length: 100 }, (_, index) => showAndLeave(open(index + 1))))
    expect([open(0), open(1)].map((watcher) => watcher.getSnapshot().data)).toEqual([undefined, 'held'])
  })
})
