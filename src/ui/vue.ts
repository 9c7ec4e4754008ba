import {
  type ComputedRef,
  computed,
  getCurrentInstance,
  type MaybeRefOrGetter,
  onMounted,
  shallowRef,
  toValue,
  watch as watchRefs,
} from 'vue'
import { hasSameItems } from '../base/data.js'
import type { Client } from '../client/create-client.js'
import { NO_WRITES, type Outbox, type OutboxSnapshot } from '../outbox/outbox.js'
import type { Paginator } from '../pagination/paginator.js'
import { type Session, type SessionSnapshot, UNKNOWN_SESSION } from '../session/session.js'
import { type HookOptions, nextStore, type OnlineSource, type Shown, watcherInputs } from './hooks.js'
import { type List, type ListContent, type ListOptions, type ListSnapshot, listOf } from './list.js'
import { type Store, setRefreshOptions } from './store.js'
import {
  type ReadSnapshot,
  type Watcher,
  type WatchOptions,
  type WatchPath,
  type WithInitialData,
  watch,
} from './watch.js'
import { createWriter, type Writer, type WriteSnapshot } from './write.js'

type Refs<Snapshot> = { [Name in keyof Snapshot]: ComputedRef<Snapshot[Name]> }

/** What `useList` returns. */
export type UseList<T> = Refs<ListSnapshot<T>> & Pick<List<T>, 'loadMore' | 'loadPrevious' | 'refresh'>

/** What `useRead` returns. */
export type UseRead<T> = Refs<ReadSnapshot<T>> & Pick<Watcher<T>, 'refresh'>

/** What `useWrite` returns. */
export type UseWrite<Args extends unknown[], Result> = Refs<WriteSnapshot<Result>> &
  Pick<Writer<Args, Result>, 'run' | 'reset'>

type Source<Snapshot> = Pick<Store<Snapshot>, 'subscribe' | 'getSnapshot'>

/** The component's store. It is made again when a ref that `make` reads changes, or one of `inputs` does. */
function useStore<Options extends HookOptions, Made extends Store<unknown>>(
  given: MaybeRefOrGetter<Options | undefined>,
  inputs: (options: Options | undefined) => unknown[],
  make: (options: Options) => Made,
): ComputedRef<Made> {
  // Plain variables, so that an option which is no input does not make a new store.
  let options: Options | undefined
  let lastInputs: unknown[] = []
  let last: Shown<Made> | undefined
  const stableInputs = computed(() => {
    const current = toValue(given)
    options = current && { ...current }
    const next = inputs(options)
    if (!hasSameItems(next, lastInputs)) lastInputs = next
    return lastInputs
  })
  const store = computed(() => {
    void stableInputs.value
    last = nextStore(make, options, last)
    return last.store
  })
  watchRefs(
    [() => toValue(given)?.refreshOnFocus, () => toValue(given)?.refreshEveryMs],
    ([refreshOnFocus, refreshEveryMs]) => setRefreshOptions(store.value, { refreshOnFocus, refreshEveryMs }),
  )
  return store
}

/** Follows whichever store is current until the scope ends, and gives a ref for each field of its snapshot. */
function useSnapshot<Snapshot extends object>(store: ComputedRef<Source<Snapshot>>): Refs<Snapshot> {
  const published = shallowRef<Snapshot>()
  // Nothing is mounted on the server, so nothing is read there.
  const isLive = shallowRef(!getCurrentInstance())
  if (!isLive.value) {
    onMounted(() => {
      isLive.value = true
    })
  }
  watchRefs(
    () => isLive.value && store.value,
    (current, _previous, onCleanup) => {
      if (!current) return
      const unsubscribe = current.subscribe((snapshot) => {
        published.value = snapshot
      })
      onCleanup(unsubscribe)
    },
    { immediate: true },
  )

  // Read from the store itself, so that a new one shows before the watcher above has run.
  const snapshot = computed(() => {
    void published.value
    return store.value.getSnapshot()
  })
  const names = Object.keys(snapshot.value) as (keyof Snapshot)[]
  return Object.fromEntries(
    names.map((name) => [name, computed(() => snapshot.value[name])]),
  ) as Refs<Snapshot>
}

/** The same for a source that may have more to show than the server had. Until it is followed, it shows `initial`. */
function useAfterMount<Snapshot extends object>(
  source: Pick<Source<Snapshot>, 'subscribe'>,
  initial: Snapshot,
): Refs<Snapshot> {
  let snapshot = initial
  const subscribe: Source<Snapshot>['subscribe'] = (listener) =>
    source.subscribe((next) => {
      snapshot = next
      listener(next)
    })
  return useSnapshot(computed(() => ({ subscribe, getSnapshot: () => snapshot })))
}

/**
 * A list in a component. It starts again when a ref that the getter reads changes.
 *
 * @example
 * ```ts
 * import { paginate } from 'stillfresh'
 * import { useList } from 'stillfresh/vue'
 * import { ref } from 'vue'
 *
 * const state = ref('open')
 * const { items, loadMore } = useList(() => paginate(api, 'issues', { params: { state: state.value } }))
 * ```
 */
export function useList<T>(
  paginator: MaybeRefOrGetter<Paginator<T>>,
  options?: MaybeRefOrGetter<(ListOptions<T> & ListContent<T>) | undefined>,
): UseList<T> {
  const list = useStore<ListOptions<T> & ListContent<T>, List<T>>(
    options,
    (current) => [current?.enabled ?? true, current?.maxPages],
    (current) => listOf(() => toValue(paginator), current),
  )
  return {
    ...useSnapshot(list),
    loadMore: () => list.value.loadMore(),
    loadPrevious: () => list.value.loadPrevious(),
    refresh: () => list.value.refresh(),
  }
}

/**
 * A watched value in a component. The path and the options may be refs or getters.
 *
 * @example
 * ```ts
 * import { useRead } from 'stillfresh/vue'
 *
 * const { data, status } = useRead<{ name: string }>(api, 'me')
 * ```
 */
export function useRead<T = unknown>(
  client: Client,
  path: MaybeRefOrGetter<WatchPath | undefined>,
  options: MaybeRefOrGetter<WithInitialData<T>>,
): Omit<UseRead<T>, 'data'> & { data: ComputedRef<T> }
export function useRead<T = unknown>(
  client: Client,
  path?: MaybeRefOrGetter<WatchPath | undefined>,
  options?: MaybeRefOrGetter<WatchOptions<T> | undefined>,
): UseRead<T>
export function useRead<T>(
  client: Client,
  path?: MaybeRefOrGetter<WatchPath | undefined>,
  options?: MaybeRefOrGetter<WatchOptions<T> | undefined>,
): UseRead<T> {
  const watcher = useStore<WatchOptions<T>, Watcher<T>>(
    options,
    (current = {}) => {
      const { schema, signal, auth, hooks, fetch } = current
      return [watcherInputs(undefined, current), schema, signal, auth, hooks, fetch]
    },
    (current) => watch(client, toValue(path), current),
  )
  return { ...useSnapshot(watcher), refresh: () => watcher.value.refresh() }
}

/**
 * The state of an async write, for a save button. When calls overlap, that of the last one shows.
 *
 * @example
 * ```ts
 * import { useWrite } from 'stillfresh/vue'
 *
 * const { run, status, error } = useWrite((title: string) => api.patch('issues/7', { json: { title } }).json())
 * ```
 */
export function useWrite<Args extends unknown[], Result>(
  write: (...args: Args) => Result | PromiseLike<Result>,
): UseWrite<Args, Result> {
  const writer = createWriter<Args, Result>(write)
  return { ...useSnapshot(computed(() => writer)), run: writer.run, reset: writer.reset }
}

/**
 * Whether the API answers. It is `true` on the server and until the component is mounted.
 *
 * @example
 * ```ts
 * import { useOnline } from 'stillfresh/vue'
 *
 * const online = useOnline(worker)
 * ```
 */
export function useOnline(worker: OnlineSource): ComputedRef<boolean> {
  function subscribe(listener: (snapshot: { online: boolean }) => void): () => void {
    const tell = (): void => listener({ online: worker.online })
    tell()
    return worker.on('online', tell)
  }
  return useAfterMount({ subscribe }, { online: true }).online
}

/**
 * The current user's writes that have not gone through. Until the component is mounted there are none.
 *
 * @example
 * ```ts
 * import { createOutbox } from 'stillfresh/outbox'
 * import { useOutbox } from 'stillfresh/vue'
 *
 * const { writes } = useOutbox(createOutbox(api))
 * ```
 */
export function useOutbox(outbox: Outbox): Refs<OutboxSnapshot> {
  return useAfterMount(outbox, NO_WRITES)
}

/**
 * Who is signed in. On the server, and until the component is mounted, that is not known.
 *
 * @example
 * ```ts
 * import { createSession } from 'stillfresh'
 * import { useSession } from 'stillfresh/vue'
 *
 * const { user } = useSession(createSession(worker, { user: () => localStorage.getItem('user') }))
 * ```
 */
export function useSession(session: Session): Refs<SessionSnapshot> {
  return useAfterMount(session, UNKNOWN_SESSION)
}
