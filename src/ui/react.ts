import {
  type DependencyList,
  useEffect,
  useInsertionEffect,
  useLayoutEffect,
  useMemo,
  useRef,
  useState,
  useSyncExternalStore,
} from 'react'
import { hasSameItems } from '../base/data.js'
import type { Client } from '../client/create-client.js'
import type { Path } from '../client/options.js'
import { NO_WRITES, type Outbox, type OutboxSnapshot } from '../outbox/outbox.js'
import type { Paginator } from '../pagination/paginator.js'
import { type Session, type SessionSnapshot, UNKNOWN_SESSION } from '../session/session.js'
import { type Current, type HookOptions, nextStore, type OnlineSource, watcherInputs } from './hooks.js'
import { type List, type ListContent, type ListOptions, type ListSnapshot, listOf } from './list.js'
import type { LoadStatus } from './live/state.js'
import { followReadFields } from './read-fields.js'
import {
  findSuspended,
  release,
  releaseAfterThrow,
  type Wanted,
  wantedBy,
  whenLoaded,
} from './restore/suspended-reads.js'
import { CONTINUES, internalsOf, type Listing, type Store } from './store.js'
import {
  type ReadSnapshot,
  type Watcher,
  type WatchOptions,
  type WatchPath,
  type WithInitialData,
  watcherOf,
} from './watch.js'
import { createWriter, type Writer, type WriteSnapshot } from './write.js'

/** What `useList` returns. */
export type UseList<T> = ListSnapshot<T> & Pick<List<T>, 'loadMore' | 'loadPrevious' | 'refresh'>

/** What `useRead` returns. */
export type UseRead<T> = ReadSnapshot<T> & Pick<Watcher<T>, 'refresh'>

/** What `useWrite` returns. */
export type UseWrite<Args extends unknown[], Result> = WriteSnapshot<Result> &
  Pick<Writer<Args, Result>, 'run' | 'reset'>

/** React 18 warns of a layout effect on the server. */
const useBeforePaint: typeof useEffect = (effect, deps) =>
  (typeof window === 'undefined' ? useEffect : useLayoutEffect)(effect, deps)

/** A store's snapshot, with some of its methods beside the fields. The component renders only for those that it reads. */
function useResult<Snapshot extends object, Methods extends object>(
  store: Pick<Store<Snapshot>, 'subscribe' | 'getSnapshot'>,
  methods: Methods,
): Snapshot & Methods {
  // biome-ignore lint/correctness/useExhaustiveDependencies: the methods change only with the store
  const views = useMemo(() => followReadFields(store, internalsOf(store)?.serverSnapshot, methods), [store])
  const view = useSyncExternalStore(store.subscribe, views.current, views.atHydration)
  // When `Activity` shows a component again, React would first paint what it had, which may be another user's.
  const [, render] = useState(view)
  useBeforePaint(() => void (views.current() === view || render(views.current())), [views, view])
  return view
}

function useListResult<T>(list: List<T>): UseList<T> {
  const { loadMore, loadPrevious, refresh } = list
  return useResult(list, { loadMore, loadPrevious, refresh })
}

/** The component's store for these dependencies. */
function useStore<Options extends HookOptions, Made extends Store<unknown>>(
  options: Options | undefined,
  deps: DependencyList,
  make: (options: Options) => Made,
): Made {
  const last = useRef<Current<Made> & { deps: DependencyList }>(undefined)
  function next(): Current<Made> & { deps: DependencyList } {
    const { current } = last
    // Other dependencies start it again, even if it then asks for the same.
    const before = current && { ...current, wasHidden: current.wasHidden && hasSameItems(current.deps, deps) }
    return { ...nextStore(make, options, before), deps }
  }
  // A store does nothing until it has a subscriber, so one made in a render that React throws away costs nothing.
  // biome-ignore lint/correctness/useExhaustiveDependencies: the caller names the dependencies
  const made = useMemo(() => next(), deps)
  useEffect(() => {
    last.current = made
    // Unless the next store takes its place at once, `Activity` is hiding the component.
    return () => {
      last.current = { ...made, wasHidden: true }
    }
  }, [made])

  const { store } = made
  const { refreshOnFocus, refreshEveryMs } = options ?? {}
  useEffect(
    () => internalsOf(store).setRefreshOptions({ refreshOnFocus, refreshEveryMs }),
    [store, refreshOnFocus, refreshEveryMs],
  )
  return store
}

function checkListArguments(hook: string, create: unknown, deps: unknown): void {
  if (typeof create === 'function' && Array.isArray(deps)) return
  throw new TypeError(
    `${hook}: expected a function and an array, as in ${hook}(() => paginate(api, path), [path])`,
  )
}

/**
 * A list in a component. When one of `deps` changes it starts again, with the paginator that `create`
 * returns.
 *
 * @example
 * ```tsx
 * import { paginate } from 'stillfresh'
 * import { useList } from 'stillfresh/react'
 *
 * function Tags({ project }: { project: string }) {
 *   const { items } = useList(() => paginate<string>(api, [project, 'tags']), [project])
 *   return items.map((tag) => <p key={tag}>{tag}</p>)
 * }
 * ```
 */
export function useList<T>(
  create: () => Paginator<T>,
  deps: DependencyList = [],
  options?: ListOptions<T> & ListContent<T>,
): UseList<T> {
  checkListArguments('useList', create, deps)
  const inputs = [options?.enabled ?? true, options?.maxPages, ...deps]
  const list = useStore(options, inputs, (next) => listOf(create, next))
  return useListResult(list)
}

/**
 * A watched value in a component. The path and the options are compared by value, so write them inline.
 *
 * @example
 * ```tsx
 * import { useRead } from 'stillfresh/react'
 *
 * function Greeting() {
 *   const { data } = useRead<{ name: string }>(api, 'me')
 *   return <p>Hello {data?.name}</p>
 * }
 * ```
 */
export function useRead<T = unknown>(
  client: Client,
  path: WatchPath | undefined,
  options: WithInitialData<T>,
): UseRead<T> & { data: T }
export function useRead<T = unknown>(client: Client, path?: WatchPath, options?: WatchOptions<T>): UseRead<T>
export function useRead<T>(client: Client, path?: WatchPath, options?: WatchOptions<T>): UseRead<T> {
  const inputs = [client, watcherInputs(path, options), options?.signal]
  const watcher = useStore(options, inputs, (next) => watcherOf(client, path, next))
  return useResult(watcher, { refresh: watcher.refresh })
}

/**
 * Like `useStore`, but a new store goes on from the one that an earlier try has left. Also gives the function for a
 * result that has nothing to show: it suspends while that loads, and throws the error that has left it so.
 */
function useSuspenseStore<Options extends HookOptions, Made extends Store<{ status: LoadStatus }>>(
  options: Options | undefined,
  deps: DependencyList,
  make: (options: Options) => Made,
  create?: () => Paginator<unknown>,
): [Made, (result: { status: LoadStatus; error: Error | undefined }) => void] {
  const wantOf = (made: Store<unknown>): Wanted =>
    wantedBy(internalsOf(made).listing as Listing<unknown>, [create, deps])
  const continuing = {
    ...options,
    [CONTINUES]: (listing: Listing<unknown>) => findSuspended(wantedBy(listing, [create, deps])),
  }
  const store = useStore(continuing as Options, deps, make)
  // biome-ignore lint/correctness/useExhaustiveDependencies: what it wants changes only with the store
  useEffect(() => release(wantOf(store)), [store])

  function suspend({ status, error }: { status: LoadStatus; error: Error | undefined }): void {
    if (status === 'loading') {
      // React sends the fallback, and renders the component in the browser.
      if (typeof window === 'undefined')
        throw new Error('stillfresh reads nothing on the server: pass initialData or initialItems')
      throw whenLoaded(store, wantOf(store))
    }
    if (!error) return
    releaseAfterThrow(wantOf(store))
    throw error
  }
  return [store, suspend]
}

function refuseEnabled(hook: string, options: object = {}): void {
  if ('enabled' in options)
    throw new TypeError(`${hook}: there is no "enabled". Render the component once it can read`)
}

/**
 * Like `useRead`, but it suspends until there is data, and throws to an error boundary if there is none.
 *
 * @example
 * ```tsx
 * import { useSuspenseRead } from 'stillfresh/react'
 *
 * function Greeting() {
 *   const { data } = useSuspenseRead<{ name: string }>(api, 'me')
 *   return <p>Hello {data.name}</p>
 * }
 * ```
 */
export function useSuspenseRead<T = unknown>(
  client: Client,
  path?: Path,
  options?: Omit<WatchOptions<T>, 'enabled'>,
): UseRead<T> & { data: T } {
  refuseEnabled('useSuspenseRead', options)
  const inputs = [client, watcherInputs(path, options), options?.signal]
  const [watcher, suspend] = useSuspenseStore(options, inputs, (next) => watcherOf(client, path, next))
  const result = useResult(watcher, { refresh: watcher.refresh })
  if (result.data === undefined) {
    suspend(result)
    // As the 404 after it will be.
    if (internalsOf(watcher).driver.state.chain.pages[0]?.items[0] !== undefined)
      throw new Error('useSuspenseRead: a write of the outbox has deleted what it reads')
  }
  return result as UseRead<T> & { data: T }
}

/**
 * Like `useList`, but it suspends until the first page is there, and throws to an error boundary if that fails.
 *
 * @example
 * ```tsx
 * import { paginate } from 'stillfresh'
 * import { useSuspenseList } from 'stillfresh/react'
 *
 * function Tags() {
 *   const { items } = useSuspenseList(() => paginate<string>(api, 'tags'))
 *   return items.map((tag) => <p key={tag}>{tag}</p>)
 * }
 * ```
 */
export function useSuspenseList<T>(
  create: () => Paginator<T>,
  deps: DependencyList = [],
  options?: Omit<ListOptions<T>, 'enabled'> & ListContent<T>,
): UseList<T> {
  checkListArguments('useSuspenseList', create, deps)
  refuseEnabled('useSuspenseList', options)
  const inputs = [options?.maxPages, ...deps]
  const [list, suspend] = useSuspenseStore(options, inputs, (next) => listOf(create, next), create)
  const result = useListResult(list)
  if (!result.items.length && !result.previous) suspend(result)
  return result
}

/**
 * The state of an async write, for a save button. When calls overlap, that of the last one shows.
 *
 * @example
 * ```tsx
 * import { useWrite } from 'stillfresh/react'
 *
 * function Close({ id }: { id: number }) {
 *   const { run, status } = useWrite(() => api.patch(['issues', id], { json: { state: 'closed' } }).json())
 *   return <button disabled={status === 'pending'} onClick={() => run()}>Close</button>
 * }
 * ```
 */
export function useWrite<Args extends unknown[], Result>(
  write: (...args: Args) => Result | PromiseLike<Result>,
): UseWrite<Args, Result> {
  if (typeof write !== 'function') throw new TypeError('useWrite: expected the function that writes')
  const latest = useRef(write)
  useInsertionEffect(() => {
    latest.current = write
  })
  const [writer] = useState(() => createWriter<Args, Result>((...args) => latest.current(...args)))
  return useResult(writer, { run: writer.run, reset: writer.reset })
}

/**
 * Whether the API answers. It is `true` on the server and at hydration.
 *
 * @example
 * ```tsx
 * import { useOnline } from 'stillfresh/react'
 *
 * const Banner = () => (useOnline(worker) ? null : <p>You are offline.</p>)
 * ```
 */
export function useOnline(worker: OnlineSource): boolean {
  const subscribe = useMemo(() => (listener: () => void) => worker.on('online', listener), [worker])
  return useSyncExternalStore(
    subscribe,
    () => worker.online,
    () => true,
  )
}

/**
 * The current user's writes that have not gone through. On the server and at hydration there are none.
 *
 * @example
 * ```tsx
 * import type { Outbox } from 'stillfresh/outbox'
 * import { useOutbox } from 'stillfresh/react'
 *
 * const Unsent = ({ outbox }: { outbox: Outbox }) => <p>{useOutbox(outbox).writes.length} unsent</p>
 * ```
 */
export function useOutbox(outbox: Outbox): OutboxSnapshot {
  return useSyncExternalStore(outbox.subscribe, outbox.getSnapshot, () => NO_WRITES)
}

/**
 * Who is signed in. On the server and at hydration that is not known.
 *
 * @example
 * ```tsx
 * import type { Session } from 'stillfresh'
 * import { useSession } from 'stillfresh/react'
 *
 * const Who = ({ session }: { session: Session }) => <p>{useSession(session).user}</p>
 * ```
 */
export function useSession(session: Session): SessionSnapshot {
  return useSyncExternalStore(session.subscribe, session.getSnapshot, () => UNKNOWN_SESSION)
}
