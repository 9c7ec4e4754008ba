import fc from 'fast-check'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { Listeners } from '../../base/async/listeners.js'
import { byCursor, createClient, createList, paginate } from '../../index.js'
import { CREATE_OVERLAY } from '../../outbox/outbox.js'
import { createOverlay } from '../../outbox/show/overlay.js'
import { channelOf } from '../../protocol/events.js'
import { internalsOf } from '../store.js'
import { startingAt } from './state.js'
import { step } from './step.js'

const NOTES = 'http://app.test/notes'
const PAGE_SIZE = 2
const strategy = byCursor({ cursor: (rows) => rows[PAGE_SIZE - 1]?.id, param: 'before' })

beforeEach(() => vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] }))
afterEach(() => vi.useRealTimers())

async function passTime(ms) {
  await vi.advanceTimersByTimeAsync(ms)
  await new Promise(setImmediate)
}

function applied(rows, { method, url, json }, id) {
  if (method === 'POST') return [{ ...json, id }, ...rows]
  return rows.flatMap((row) =>
    url !== `${NOTES}/${row.id}` ? row : method === 'PATCH' ? { ...row, ...json } : [],
  )
}

/** A list, over a server whose answers come when they are told to, and an outbox whose writes go likewise. */
function createWorld() {
  const rowsOf = (user) => [5, 4, 3, 2, 1].map((id) => ({ id, name: `${user} ${id}` }))
  const world = {
    user: 'ann',
    rows: rowsOf('ann'),
    isDown: false,
    late: [],
    waiting: [],
    done: [],
    lastId: 5,
  }
  const listeners = new Listeners()
  const parts = {
    list: {
      snapshot: {},
      has: (id) => world.waiting.some(({ shown }) => shown.id === id),
      get writes() {
        return world.waiting
      },
      get moving() {
        return world.waiting.map(({ stored }) => stored).filter(({ state }) => state === 'sending')
      },
    },
    finished: { get: () => world.done, deletedAt() {}, listeners },
  }
  function tell() {
    parts.list.snapshot = {}
    listeners.tell()
  }
  const announce = (url) =>
    channelOf().announceHere({ type: 'write', outdated: [{ path: url }], isInDoubt: false })
  const setFirst = (progress) => {
    const [first, ...rest] = world.waiting
    world.waiting = [{ ...first, stored: { ...first.stored, ...progress } }, ...rest]
    tell()
  }

  function fetch(request) {
    if (world.isDown) throw new TypeError('Failed to fetch')
    const before = Number(new URL(request.url).searchParams.get('before') ?? Infinity)
    const page = world.rows.filter(({ id }) => id < before).slice(0, PAGE_SIZE)
    return new Promise((resolve) => world.late.push(() => resolve(Response.json(page))))
  }
  const outbox = { subscribe: { [CREATE_OVERLAY]: (target) => createOverlay(parts, target) } }
  const api = createClient(NOTES, { fetch, retry: false })
  const list = createList(paginate(api, '', { strategy }), { outbox })

  const writeOf = (method, pick, at) => ({
    id: crypto.randomUUID(),
    method,
    url: method === 'POST' ? NOTES : `${NOTES}/${1 + (pick % 5)}`,
    json: method === 'POST' ? { name: `${world.user} new ${at}` } : { edit: at },
    createdAt: Date.now(),
  })
  const actions = {
    loadMore: () => void list.loadMore(),
    refresh: () => void list.refresh(),
    answer: (pick) => world.late.splice(pick % world.late.length, 1)[0]?.(),
    wait: (pick) => passTime(700 * pick),
    toggleOutage: () => Object.assign(world, { isDown: !world.isDown }),
    writeElsewhere(pick, method, at) {
      world.rows = applied(world.rows, writeOf(method, pick, at), ++world.lastId)
      announce(NOTES)
    },
    queue(pick, method, at) {
      const shown = writeOf(method, pick, at)
      world.waiting = [
        ...world.waiting,
        { shown, stored: { ...shown, key: shown.id, state: 'waiting', attempts: 0 } },
      ]
      tell()
    },
    /** The first write reaches the server. Then its reply comes, or is lost. */
    send(pick) {
      const [first] = world.waiting
      if (!first) return
      const { state, attempts } = first.stored
      if (state !== 'sending') {
        setFirst({ state: 'sending', attempts: attempts + 1, triedAt: Date.now() })
        if (attempts) return
        world.sentId = ++world.lastId
        world.rows = applied(world.rows, first.shown, world.sentId)
      } else if (pick % 3 === 0) setFirst({ state: 'waiting', wasInDoubt: true })
      else {
        announce(NOTES)
        const data = first.shown.method === 'POST' ? { id: world.sentId } : undefined
        world.done = [...world.done, { ...first, at: Date.now(), data }]
        world.waiting = world.waiting.slice(1)
        tell()
      }
    },
    changeUser(_pick, _method, at) {
      Object.assign(world, { user: `user${at}`, rows: rowsOf(`user${at}`), waiting: [], done: [] })
      channelOf().announceHere({ type: 'reset', user: world.user })
      tell()
    },
  }
  return { world, list, actions }
}

const steps = fc.array(
  fc.tuple(
    fc.constantFrom(
      ...['loadMore', 'answer', 'answer', 'answer', 'queue', 'send', 'send'].flatMap((action) => [
        action,
        action,
      ]),
      ...['refresh', 'wait', 'toggleOutage', 'writeElsewhere', 'writeElsewhere', 'changeUser'],
    ),
    fc.nat(9),
    fc.constantFrom('POST', 'POST', 'PATCH', 'DELETE'),
  ),
  { maxLength: 40, size: 'max' },
)

test("whatever happens, no row shows twice, and a list settles on the server's rows with the waiting writes", async () => {
  const property = fc.asyncProperty(steps, async (steps) => {
    const { world, list, actions } = createWorld()
    const wrong = []
    list.subscribe(({ items }) => {
      const names = items.map(({ name }) => name)
      if (new Set(names).size < names.length) wrong.push(names)
    })
    try {
      for (const [at, [action, pick, method]] of steps.entries()) {
        await passTime(5)
        await actions[action](pick, method, at)
        wrong.push(...list.getSnapshot().items.filter(({ name }) => !name.startsWith(`${world.user} `)))
      }
      world.isDown = false
      // A write that has arrived is in the server's rows, and one that is in doubt announces no change.
      const unsent = world.waiting.filter(({ stored }) => !stored.attempts)
      if (unsent.length < world.waiting.length) void list.refresh()
      for (let quiet = 0; quiet < 3; quiet = world.late.length ? 0 : quiet + 1) {
        while (world.late.length) actions.answer(0)
        await passTime(0)
        if (!world.late.length) await passTime(4000 * (1 + 4 * quiet))
      }

      const { items, status, stale, hasMore } = list.getSnapshot()
      const withoutIds = (rows) =>
        rows.map(({ id, ...row }) => row).toSorted((a, b) => a.name.localeCompare(b.name))
      const lastId = internalsOf(list)
        .driver.state.chain.pages.flatMap((page) => page.items)
        .at(-1)?.id
      const loaded = world.rows.filter(
        ({ id, name }) =>
          !hasMore || id >= lastId || world.waiting.some(({ shown }) => shown.json.name === name),
      )
      expect({ wrong, status, stale }).toEqual({ wrong: [], status: 'ready', stale: false })
      expect(withoutIds(items)).toEqual(
        withoutIds(unsent.reduce((rows, { shown }) => applied(rows, shown), loaded)),
      )
    } finally {
      list.dispose()
    }
  })
  await fc.assert(property, { seed: 1, numRuns: 150 })
}, 120_000)

test('a step leaves the state that it was given as it was', async () => {
  const { world, list, actions } = createWorld()
  const { driver, listing } = internalsOf(list)
  const events = ['activate', 'load-more', 'refresh', 'poll', 'online', 'other-user', 'deactivate'].map(
    (type) => ({ type }),
  )
  const states = [startingAt(listing.start)]
  list.subscribe(() => states.push(driver.state))
  for (const action of ['loadMore', 'answer', 'refresh', 'loadMore', 'answer']) {
    await passTime(1)
    actions[action](0)
  }
  list.dispose()
  const textOf = (state) =>
    JSON.stringify(state, (_name, value) => (value instanceof Map ? [...value] : value))
  for (const state of states) {
    const before = textOf(state)
    for (const event of events) step(listing, state, event, { now: Date.now(), hasInitial: false })
    expect(textOf(state)).toBe(before)
  }
  expect([states.length > 3, world.late.length > 0]).toEqual([true, true])
})

/** A list of pages with one row each, whose second page gets `reply`. Gives the times at which that was asked for. */
async function failingAtPageTwo(reply) {
  const times = []
  const fetch = ({ url }) => {
    times.push(Date.now() - start)
    return url.includes('before') ? reply() : Response.json([{ id: 2 }, { id: 1 }])
  }
  const start = Date.now()
  const list = createList(paginate(createClient(NOTES, { fetch, retry: false }), '', { strategy }))
  // As a sentinel does that stays in view.
  list.subscribe(({ status }) => status === 'loading' || void list.loadMore())
  await passTime(0)
  return { list, times }
}

test('after a failure the first loadMore goes at once, and further ones wait ever longer', async () => {
  const { list, times } = await failingAtPageTwo(() => new Response(null, { status: 400 }))
  for (let second = 0; second < 8; second++) await passTime(1000)
  list.dispose()
  expect(times).toEqual([0, 0, 0, 1000, 3000, 7000])
})

test('Retry-After holds for loadMore, a refresh, a change and the recovery', async () => {
  const { list, times } = await failingAtPageTwo(
    () => new Response(null, { status: 429, headers: { 'retry-after': '20' } }),
  )
  void list.refresh()
  channelOf().announceHere({ type: 'write', outdated: [{ path: NOTES }], isInDoubt: false })
  channelOf().announceHere({ type: 'outages', outages: [] })
  for (let second = 0; second < 21; second++) await passTime(1000)
  list.dispose()
  expect(times).toEqual([0, 0, 20_000, 20_000])
})
