// Turns what happens into events for `step`, and does what that returns. It decides nothing.
import { pageCacheOf } from '../../page/page-cache.js'
import type { LoadedPage, PagePosition, PageRead } from '../../pagination/source.js'
import { type CacheEvent, type CacheListener, listenWeakly, onCacheEvent } from '../../protocol/events.js'
import { followClientWrites } from './client-writes.js'
import { asError } from './failures.js'
import { shareRequests } from './shared-requests.js'
import { type Change, type State, TASKS } from './state.js'
import { type Event, type NewRead, type Rules, step } from './step.js'

/** How to make one read. */
export type ReadOptions = Omit<PageRead, 'mode'> & Pick<NewRead<unknown>, 'mode'>

/** What a driver needs of its store. */
export interface Owner<T> {
  /** The `fetch` option that it reads through. */
  transport: object | undefined

  hasInitial(): boolean
  load(position: PagePosition, read: ReadOptions): Promise<LoadedPage<T> | undefined>
  onChange(): void
}

/** Holds a state, and keeps it going. */
export interface Driver<T> {
  readonly state: State<T>
  dispatch(event: Event<T>): void
  /** Resolves once the state passes a test. */
  until(isOver: (state: State<T>) => boolean): Promise<void>
  hear: CacheListener
}

/** What a cache's event means to pages that are read through the cache of `ownName`, or else through any. */
function translate(event: CacheEvent, name: string, ownName = name): Event<never> | undefined {
  const about = (kind: Change['kind'], filters: Change['urls'][] = []): Change[] =>
    filters.map((urls) => ({ kind, urls }))
  if (event.type === 'write')
    return { type: 'changes', changes: about(event.isInDoubt ? 'maybe-written' : 'written', event.outdated) }
  if (name !== ownName) return undefined
  if (event.type === 'reset') return { type: 'other-user' }
  if (event.type === 'outages' && !event.outages.length) return { type: 'online' }
  if (event.type !== 'change') return undefined
  const entries = event.changes.flatMap(({ url, reason }) =>
    about(reason === 'updated' ? reason : 'outdated', [{ url }]),
  )
  return {
    type: 'changes',
    changes: [...entries, ...about('outdated', event.outdated), ...about('updated', event.updated)],
  }
}

/** Creates a driver. It is inert until it has an event, or pages to keep up to date. */
export function createDriver<T>(rules: Rules<T>, first: State<T>, owner: Owner<T>): Driver<T> {
  const inFlight = new Map<number, AbortController>()
  let waiting: [isOver: (state: State<T>) => boolean, resolve: () => void][] = []
  let timer: ReturnType<typeof setTimeout> | undefined
  let stopListening: (() => void) | undefined

  function dispatch(event: Event<T>, now = Date.now()): void {
    const before = driver.state
    const [state, reads] = step(rules, before, event, { now, hasInitial: owner.hasInitial() })
    driver.state = state

    if (!stopListening || state.isActive !== before.isActive) listen()
    for (const read of reads) void load(read)
    const wanted = new Set(
      TASKS.flatMap((name) => [...(state.runs[name]?.reads.values() ?? [])].map(({ id }) => id)),
    )
    for (const [id, controller] of inFlight) if (!wanted.has(id)) controller.abort()
    if (state.wakeAt !== before.wakeAt || event.type === 'time') {
      clearTimeout(timer)
      // It names the time, in case the clock has been set back.
      const wake = (): void => dispatch({ type: 'time' }, Math.max(Date.now(), state.wakeAt))
      if (state.wakeAt < Infinity) timer = setTimeout(wake, state.wakeAt - now)
    }
    waiting = waiting.filter(([isOver, resolve]) => !isOver(state) || resolve())
    owner.onChange()
  }

  async function load({ id, position, mode, once }: NewRead<T>): Promise<void> {
    const controller = new AbortController()
    const { signal } = controller
    inFlight.set(id, controller)
    // A moment later, so that the app's own code never runs inside a step.
    const answer = await Promise.resolve()
      .then(() => {
        signal.throwIfAborted()
        return owner.load(position, { mode, once, signal, through: shareRequests })
      })
      .then(
        (loaded) => ({ loaded }),
        (thrown) => ({ error: asError(thrown) }),
      )
    inFlight.delete(id)
    if (!signal.aborted) dispatch({ type: 'answer', id, ...answer })
  }

  const onOnline = (): void => dispatch({ type: 'online' })

  /** Only a subscriber keeps it alive, so nobody has to dispose of it. */
  function listen(): void {
    const { isActive } = driver.state
    followClientWrites()
    stopListening?.()
    stopListening = isActive ? onCacheEvent(driver.hear) : listenWeakly(driver)
    globalThis[isActive ? 'addEventListener' : 'removeEventListener']?.('online', onOnline)
  }

  const driver = {
    state: first,
    dispatch,
    until: (isOver: (state: State<T>) => boolean) =>
      new Promise<void>((resolve) => (isOver(driver.state) ? resolve() : waiting.push([isOver, resolve]))),
    hear(heard: CacheEvent, _elsewhere: boolean, name: string): void {
      const event = translate(heard, name, pageCacheOf(owner.transport)?.name)
      if (event) dispatch(event)
    },
  }
  if (first.chain.pages.length) listen()
  return driver
}
