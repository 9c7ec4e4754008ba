import { LONGEST_TIMER_MS } from '../base/async/deadline.js'
import { Listeners } from '../base/async/listeners.js'
import { BOOLEAN, checkOptions, type Rule } from '../base/check-options.js'
import type { Plan } from '../pagination/plan.js'
import { asError } from './live/failures.js'
import { LivePages } from './live/live-pages.js'
import type { RefreshOptions } from './live/refresh-triggers.js'
import { type ShownState, ShownValue, type ValueRecipe } from './live/shown-value.js'
import { type OverlayOptions, overlayMakerOf } from './overlay-options.js'

/** What a component subscribes to. It is a valid Svelte store, and fits React's `useSyncExternalStore`. */
export interface Store<Snapshot> {
  /**
   * The same object until something in it changes.
   *
   * @example
   * ```ts
   * import { createList, paginate } from 'stillfresh'
   *
   * const list = createList(paginate(api, 'issues'))
   * await list.loadMore()
   * console.log(list.getSnapshot().items)
   * ```
   */
  getSnapshot(): Snapshot
  /**
   * Calls the listener now and after each change. The first subscriber starts the reading.
   *
   * @example
   * ```ts
   * import { watch } from 'stillfresh'
   *
   * const unsubscribe = watch(api, 'me').subscribe(({ data }) => console.log(data))
   * ```
   */
  subscribe(listener: (snapshot: Snapshot) => void): () => void
  /**
   * Asks the origin again, and keeps what is shown until it answers. Never rejects: see `error`.
   *
   * @example
   * ```ts
   * import { createList, paginate } from 'stillfresh'
   *
   * const list = createList(paginate(api, 'issues'))
   * document.querySelector('#refresh')?.addEventListener('click', list.refresh)
   * ```
   */
  refresh(): Promise<void>
  /**
   * Stops for good. Leaving a store without subscribers frees it just as well.
   *
   * Aborting the `signal` of the paginator or the watcher also stops it for good.
   *
   * @example
   * ```ts
   * import { watch } from 'stillfresh'
   *
   * const me = watch(api, 'me')
   * me.subscribe(({ data }) => console.log(data))
   * me.dispose()
   * ```
   */
  dispose(): void
}

/** The options that lists and watchers share. */
export interface LiveOptions extends RefreshOptions {
  /** With `false` nothing is read, and the snapshot is `'ready'` with no data. Default: `true`. */
  enabled?: boolean | undefined
  /**
   * Go on showing the old data, as `previous`, until the new is there. A hook takes `true`. `createList` and
   * `watch` take the list or watcher that the new one replaces.
   */
  keepPrevious?: boolean | Store<unknown> | undefined
}

/** A store, with the parts that only some stores show to users. */
export interface LiveStore<Snapshot> extends Store<Snapshot> {
  loadMore(): Promise<void>
  loadPrevious(): Promise<void>
  /** Aborts when the store is disposed of. */
  disposed: AbortSignal
}

/** What makes a store a list or a watcher. */
interface StoreKind<T, Value, Snapshot> extends ValueRecipe<T, Value> {
  maxPages?: number | undefined
  snapshotOf(state: ShownState<Value>): Snapshot
}

/** What is behind each store, by its `subscribe`, which stays the same when a store is copied or wrapped. */
const internals = /* @__PURE__ */ new WeakMap<object, { live: LivePages<unknown>; shown: unknown }>()

/** The rules for `LiveOptions`. */
export const liveRules = (): Record<keyof LiveOptions, Rule> => ({
  enabled: BOOLEAN,
  keepPrevious: [
    (value) => value === false || internals.has(Object(value).subscribe),
    'the list or watcher that this one replaces, or `true` in a hook',
  ],
  refreshOnFocus: BOOLEAN,
  refreshEveryMs: [
    (value) => typeof value === 'number' && value > 0 && value <= LONGEST_TIMER_MS,
    `a number from 1 to ${LONGEST_TIMER_MS}`,
  ],
})

/** Changes when a store refreshes by itself, and keeps what it shows. */
export function setRefreshOptions(store: Store<unknown>, options: RefreshOptions): void {
  checkOptions('refresh options', options, liveRules())
  internals.get(store.subscribe)?.live.setRefreshOptions(options)
}

/** A listing that has ended before it began. */
const disabledPlan = <T>(): Plan<T> => ({
  source: { first: {}, load: () => Promise.reject(new Error('a disabled store has no pages')) },
  maxItems: 0,
})

/** An answer that only confirms what is shown is no reason to render, so `confirmedAt` is left out. */
const looksTheSame = <Fields extends object>(a: Fields, b: Fields): boolean =>
  (Object.keys(a) as (keyof Fields)[]).every((name) => name === 'confirmedAt' || Object.is(a[name], b[name]))

/** Makes the store over a plan's pages. With no plan it is disabled. */
export function createLiveStore<T, Value, Snapshot extends object>(
  givenPlan: Plan<T> | undefined,
  { keepPrevious, refreshOnFocus, refreshEveryMs, outbox, apply }: LiveOptions & OverlayOptions<Value>,
  kind: StoreKind<T, Value, Snapshot>,
): LiveStore<Snapshot> {
  const plan = givenPlan ?? disabledPlan()
  const subscribers = new Listeners()
  const lifetime = new AbortController()
  const before = internals.get(Object(keepPrevious).subscribe)?.shown as ShownValue<T, Value> | undefined
  const shown = new ShownValue(kind, plan.source.transport, before)
  const live = new LivePages(plan, {
    maxPages: kind.maxPages ?? Infinity,
    hasInitial: () => shown.hasInitial,
    onChange: publish,
  })
  live.setRefreshOptions({ refreshOnFocus, refreshEveryMs })
  const overlay =
    givenPlan && apply && overlayMakerOf(outbox)?.({ apply, tidy: kind.tidy, refresh, onChange: publish })
  // The server rendered no waiting writes, so they show only after hydration.
  let snapshot = takeSnapshot(!kind.initial)
  let isActive = false

  function takeSnapshot(withWrites = true): Snapshot {
    const read = live.state
    const state = shown.show(read)
    try {
      return kind.snapshotOf(overlay && withWrites ? overlay.lay(state, read.pages.length) : state)
    } catch (thrown) {
      return kind.snapshotOf({ ...state, status: 'error', error: asError(thrown) })
    }
  }

  async function refresh(): Promise<void> {
    if (!lifetime.signal.aborted) await live.refresh()
  }

  function publish(): void {
    if (lifetime.signal.aborted) return
    const next = takeSnapshot()
    if (looksTheSame(snapshot, next)) return
    snapshot = next
    subscribers.tell()
  }

  // A moment later, because React's StrictMode and Svelte on the server subscribe and leave straight away.
  function followSubscribers(): void {
    queueMicrotask(() => {
      if (lifetime.signal.aborted || isActive === subscribers.size > 0) return
      isActive = !isActive
      if (isActive) live.activate()
      else live.deactivate()
      overlay?.setActive(isActive)
    })
  }

  function dispose(): void {
    plan.signal?.removeEventListener('abort', dispose)
    lifetime.abort()
    subscribers.clear()
    live.dispose()
    overlay?.setActive(false)
  }

  if (plan.signal?.aborted) dispose()
  else plan.signal?.addEventListener('abort', dispose)

  function subscribe(listener: (snapshot: Snapshot) => void): () => void {
    // A store that has not read yet hears of no change of user, but may hold initial or previous data.
    if (!subscribers.size) publish()
    listener(snapshot)
    const remove = subscribers.add(() => listener(snapshot))
    followSubscribers()
    return () => {
      remove()
      followSubscribers()
    }
  }

  internals.set(subscribe, { live, shown })
  return {
    getSnapshot: () => snapshot,
    subscribe,
    loadMore: async () => (lifetime.signal.aborted ? undefined : live.loadMore()),
    loadPrevious: async () => (lifetime.signal.aborted ? undefined : live.loadPrevious()),
    refresh,
    dispose,
    disposed: lifetime.signal,
  }
}
