import { LONGEST_TIMER_MS } from '../base/async/deadline.js'
import { Listeners } from '../base/async/listeners.js'
import { BOOLEAN, checkOptions, type Rule } from '../base/check-options.js'
import type { PageSource } from '../pagination/source.js'
import { createDriver, type Driver, type Owner } from './live/driver.js'
import { asError } from './live/failures.js'
import { type RefreshOptions, startRefreshTriggers } from './live/refresh-triggers.js'
import { stopJoining } from './live/shared-requests.js'
import { type ShownState, ShownValue, type ValueRecipe } from './live/shown-value.js'
import { type Chain, type State, startingAt, TASKS } from './live/state.js'
import type { Rules } from './live/step.js'
import { type OverlayOptions, overlayMakerOf } from './overlay-options.js'
import { describeInputs } from './restore/describe-inputs.js'
import { hold, restore } from './restore/held-pages.js'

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
  /** Open with what an equal list or watcher of this tab last showed, as after Back or a reload, and then validate it. */
  restore?: boolean | undefined
}

/** What a store reads, and how. */
export interface Listing<T> extends Rules<T> {
  source: PageSource<T>
  signal: AbortSignal | null | undefined
  /** Listings that are equal in this can take over each other's pages. */
  inputs: unknown
  /** What it makes of such pages, if not the same. It may throw. */
  adopt?(chain: Chain<T>): Chain<T>
  /** Hears of the pages whenever something has happened. */
  onPages?(chain: Chain<T>): void
}

/** A state as a snapshot is made of it. */
export type Shown<Value> = Omit<ShownState<Value>, 'pages'> & { unsent: ReadonlySet<unknown> }

/** What makes a store a list or a watcher. */
interface StoreKind<T, Value, Snapshot> extends ValueRecipe<T, Value> {
  key?: ((item: T) => unknown) | undefined
  isList?: boolean
  snapshotOf(shown: Shown<Value>): Snapshot
}

/** What hooks, and other stores, need of a store. */
export interface Internals<Snapshot = unknown> {
  /** Unless it is disabled. */
  listing: Listing<unknown> | undefined
  driver: Driver<unknown>
  shown: unknown
  /** What a server would have rendered, which has restored nothing and has no outbox. */
  serverSnapshot: Snapshot
  /** Aborts when the store is disposed of. */
  disposed: AbortSignal
  load(type: 'load-more' | 'load-previous'): Promise<void>
  setRefreshOptions(options: RefreshOptions): void
}

/** Where a store keeps them: on its `subscribe`, which stays the same when a store is copied or wrapped. */
const INTERNALS = /* @__PURE__ */ Symbol()

/** The internals of a store. Any other value has none. */
export const internalsOf = <Snapshot>(
  store: Pick<Store<Snapshot>, 'getSnapshot'> | boolean | undefined,
): Internals<Snapshot> => Object(store).subscribe?.[INTERNALS]

/** A hook's own option: the function that finds a store whose state the new one goes on from. */
export const CONTINUES = /* @__PURE__ */ Symbol()

/** Options that may have it. */
export interface Continuing {
  [CONTINUES]?: ((listing: Listing<unknown>) => Store<unknown> | undefined) | undefined
}

/** The rules for `LiveOptions`. */
export const liveRules = (): Record<keyof LiveOptions, Rule> => ({
  enabled: BOOLEAN,
  keepPrevious: [
    (value) => value === false || !!internalsOf(value as Store<unknown>),
    'the list or watcher that this one replaces, or `true` in a hook',
  ],
  restore: BOOLEAN,
  refreshOnFocus: BOOLEAN,
  refreshEveryMs: [
    (value) => typeof value === 'number' && value > 0 && value <= LONGEST_TIMER_MS,
    `a number from 1 to ${LONGEST_TIMER_MS}`,
  ],
})

const NO_KEYS: ReadonlySet<unknown> = /* @__PURE__ */ new Set()

/** A listing that has ended before it began. */
const DISABLED = { start: { pages: [], next: undefined }, tasks: {}, source: {} } as unknown as Listing<never>

/** An answer that only confirms what is shown is no reason to render, so `confirmedAt` is left out. */
const looksTheSame = <Fields extends object>(a: Fields, b: Fields): boolean =>
  (Object.keys(a) as (keyof Fields)[]).every((name) => name === 'confirmedAt' || Object.is(a[name], b[name]))

/** The state that a new store opens with, if it takes one over. */
function stateToGoOnFrom<T>(
  listing: Listing<T>,
  options: Continuing,
  restored: () => Chain<T> | undefined,
): State<T> | undefined {
  const earlier = internalsOf(options[CONTINUES]?.(listing as Listing<unknown>))?.driver.state as
    | State<T>
    | undefined
  const chain = earlier?.chain ?? restored()
  try {
    if (chain)
      return {
        ...startingAt(listing.adopt?.(chain) ?? chain),
        ...(earlier && { errors: earlier.errors, retryAt: earlier.retryAt }),
      }
  } catch {
    // Its selectors do not fit these pages. Its own read will say so.
  }
  return undefined
}

/** Makes the store over a listing. With none it is disabled. */
export function createLiveStore<T, Value, Snapshot extends object>(
  given: Listing<T> | undefined,
  options: LiveOptions & OverlayOptions<Value> & Continuing,
  kind: StoreKind<T, Value, Snapshot>,
): Store<Snapshot> {
  const listing = given ?? (DISABLED as Listing<T>)
  const { source, signal } = listing
  const subscribers = new Listeners()
  const lifetime = new AbortController()
  const shown = new ShownValue(
    kind,
    source.transport,
    internalsOf(options.keepPrevious)?.shown as ShownValue<T, Value>,
  )
  const overlay =
    given &&
    overlayMakerOf(options.outbox)?.({ ...kind, source, apply: options.apply, onChange: followOutbox })
  const heldKey = given && options.restore ? describeInputs(listing.inputs) : undefined
  const blank = startingAt(listing.start)
  // An initial value may be newer than what is held. Only a list has more to show than that, and it asks the origin.
  const restored = (): Chain<T> | undefined =>
    heldKey && (kind.isList || !kind.initial)
      ? restore(heldKey, kind.initial ? 'refresh' : 'check')
      : undefined
  const continued = given && stateToGoOnFrom(listing, options, restored)
  const load: Owner<T>['load'] = async (position, { mode, ...read }) =>
    mode === 'copy' ? source.loadCopy?.(position, read) : source.load(position, { ...read, mode })
  const driver = createDriver(listing, continued ?? blank, {
    transport: source.transport,
    hasInitial: () => shown.hasInitial,
    load: overlay?.refs?.redirect(load) ?? load,
    onChange: publish,
  })
  let refreshOptions: RefreshOptions = {
    refreshOnFocus: options.refreshOnFocus,
    refreshEveryMs: options.refreshEveryMs,
  }
  let stopRefreshing: (() => void) | undefined
  let isSubscribed = false

  const { pages, ...rendered } = shown.show(blank)
  const serverSnapshot = kind.snapshotOf({ ...rendered, unsent: NO_KEYS })
  let snapshot = serverSnapshot
  // Nothing tells a store with no hook that it hydrates, so with an initial value, writes show only once it is followed.
  if (continued || !kind.initial) update()

  /** Brings the snapshot up to date. Gives whether it has changed. */
  function update(): boolean {
    const { pages, ...read } = shown.show(driver.state)
    let state: Shown<Value> = { ...read, unsent: NO_KEYS }
    try {
      state = overlay?.lay(state, pages) ?? state
    } catch (thrown) {
      state = { ...state, status: 'error', error: asError(thrown) }
    }
    const next = kind.snapshotOf(state)
    if (looksTheSame(snapshot, next)) return false
    snapshot = next
    return true
  }

  function publish(): void {
    if (lifetime.signal.aborted) return
    if (heldKey && driver.state.isActive) hold(heldKey, driver, source)
    if (driver.state.isActive) listing.onPages?.(driver.state.chain)
    if (update()) subscribers.tell()
    const writes = overlay?.writes
    if (writes && writes !== driver.state.writes && driver.state.isActive)
      driver.dispatch({ type: 'writes', writes })
  }

  /** It reads by itself while it has a subscriber, and no write has yet to make its URL. */
  function followActivity(): void {
    const isActive = isSubscribed && !overlay?.awaitsUrl()
    if (isActive !== driver.state.isActive) driver.dispatch({ type: isActive ? 'activate' : 'deactivate' })
  }

  function followOutbox(): void {
    followActivity()
    publish()
  }

  // A moment later, because React's StrictMode and Svelte on the server subscribe and leave straight away.
  function followSubscribers(): void {
    queueMicrotask(() => {
      if (lifetime.signal.aborted || isSubscribed === subscribers.size > 0) return
      isSubscribed = !isSubscribed
      overlay?.setActive(isSubscribed)
      restartRefreshing()
      followOutbox()
    })
  }

  function restartRefreshing(): void {
    stopRefreshing?.()
    if (isSubscribed)
      stopRefreshing = startRefreshTriggers(refreshOptions, (type) => driver.dispatch({ type }))
  }

  /** Dispatches what the app has asked for, and resolves when that is over. */
  async function ask(type: 'load-more' | 'load-previous' | 'refresh'): Promise<void> {
    if (lifetime.signal.aborted || overlay?.awaitsUrl()) return
    const { errors } = driver.state
    const own = type === 'load-more' ? 'append' : 'prepend'
    const isOver = ({ runs, isRefreshing }: State<T>): boolean =>
      type === 'refresh'
        ? !isRefreshing
        : !TASKS.some((name) => runs[name]?.cause === 'asked' && (name === own || errors[name]))
    if (type === 'refresh') stopJoining()
    driver.dispatch({ type })
    await driver.until(isOver)
  }

  function dispose(): void {
    signal?.removeEventListener('abort', dispose)
    lifetime.abort()
    subscribers.clear()
    isSubscribed = false
    overlay?.setActive(false)
    restartRefreshing()
    driver.dispatch({ type: 'deactivate' })
  }

  if (signal?.aborted) dispose()
  else signal?.addEventListener('abort', dispose)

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

  const internals: Internals<Snapshot> = {
    listing: given as Listing<unknown> | undefined,
    driver: driver as Driver<unknown>,
    shown,
    serverSnapshot,
    disposed: lifetime.signal,
    load: ask,
    setRefreshOptions(next) {
      checkOptions('refresh options', next, liveRules())
      refreshOptions = next
      restartRefreshing()
    },
  }
  return {
    getSnapshot: () => snapshot,
    subscribe: Object.assign(subscribe, { [INTERNALS]: internals }),
    refresh: () => ask('refresh'),
    dispose,
  }
}
