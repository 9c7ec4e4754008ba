import {
  type ComputedRef,
  computed,
  getCurrentInstance,
  type MaybeRefOrGetter,
  nextTick,
  onActivated,
  onDeactivated,
  onMounted,
  type Ref,
  shallowRef,
  toValue,
  watch as watchRefs,
} from 'vue'
import { hasSameItems } from '../base/data.js'
import type { Client } from '../client/create-client.js'
import { NO_WRITES, type Outbox, type OutboxSnapshot } from '../outbox/outbox.js'
import type { Paginator } from '../pagination/paginator.js'
import { type Session, type SessionSnapshot, UNKNOWN_SESSION } from '../session/session.js'
import { type Current, type HookOptions, nextStore, type OnlineSource, watcherInputs } from './hooks.js'
import { type List, type ListContent, type ListOptions, type ListSnapshot, listOf } from './list.js'
import { internalsOf, type Store } from './store.js'
import {
  type ReadSnapshot,
  type Watcher,
  type WatchOptions,
  type WatchPath,
  type WithInitialData,
  watcherOf,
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

/** Whether `KeepAlive` is hiding the component. */
function useHidden(): Ref<boolean> {
  const isHidden = shallowRef(false)
  if (getCurrentInstance()) {
    onDeactivated(() => (isHidden.value = true))
    onActivated(() => (isHidden.value = false))
  }
  return isHidden
}

/**
 * The component's store. It is made again when a ref that `make` reads changes, or one of `inputs` does.
 *
 * A route changes before `KeepAlive` hides its component, and until the next tick nothing says that it will. So only a
 * store that is still shown then is one to return to, and only then is it an error that none could be made.
 */
function useStore<Options extends HookOptions, Made extends Store<unknown>>(
  given: MaybeRefOrGetter<Options | undefined>,
  inputs: (options: Options | undefined) => unknown[],
  make: (options: Options) => Made,
): ComputedRef<Made> {
  const mayBeHidden = !!getCurrentInstance()
  const isHidden = useHidden()
  const failure = shallowRef<{ error: unknown }>()
  // Plain variables, so that an option which is no input does not make a new store.
  let getOptions: () => Options | undefined
  let lastInputs: unknown[] = []
  let shown: Current<Made> | undefined

  const stableInputs = computed(() => {
    try {
      const current = toValue(given)
      const options = current && { ...current }
      getOptions = () => options
      const next = inputs(options)
      if (!hasSameItems(next, lastInputs)) lastInputs = next
    } catch (error) {
      getOptions = () => {
        throw error
      }
      lastInputs = []
    }
    return lastInputs
  })
  const wanted = computed((): Current<Made> | { error: unknown } => {
    void stableInputs.value
    try {
      const made = nextStore(make, getOptions(), shown)
      if (!shown || !mayBeHidden) shown = made
      return made
    } catch (error) {
      if (!shown || !mayBeHidden) throw error
      return { error }
    }
  })
  const store = computed(() => {
    const made = isHidden.value ? undefined : wanted.value
    return (made && 'store' in made ? made : (shown as Current<Made>)).store
  })

  function keepIfShown(made: typeof wanted.value): void {
    if (isHidden.value || made !== wanted.value) return
    if ('store' in made) shown = made
    else failure.value = made
  }
  watchRefs(
    () => !isHidden.value && wanted.value,
    (made) => {
      if (made) void nextTick().then(() => keepIfShown(made))
      else shown &&= { ...shown, wasHidden: true }
    },
  )
  watchRefs(failure, (failed) => {
    throw failed?.error
  })

  const refreshOptions = computed(() => {
    try {
      const { refreshOnFocus, refreshEveryMs } = toValue(given) ?? {}
      return { refreshOnFocus, refreshEveryMs }
    } catch {
      // `wanted` has met the same error.
      return {}
    }
  })
  watchRefs([() => refreshOptions.value.refreshOnFocus, () => refreshOptions.value.refreshEveryMs], () =>
    internalsOf(store.value).setRefreshOptions(refreshOptions.value),
  )
  return store
}

/** Follows whichever store is current until the scope ends, and gives a ref for each field of its snapshot. */
function useSnapshot<Snapshot extends object>(store: ComputedRef<Source<Snapshot>>): Refs<Snapshot> {
  const published = shallowRef<Snapshot>()
  // Nothing is mounted on the server, so nothing is read there.
  const isLive = shallowRef(!getCurrentInstance())
  if (!isLive.value) onMounted(() => (isLive.value = true))
  // The element is there already only if the server has made it.
  const isHydrating = !!getCurrentInstance()?.vnode.el
  const isHidden = useHidden()
  watchRefs(
    () => isLive.value && !isHidden.value && store.value,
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
    const rendered = isHydrating && !isLive.value && internalsOf(store.value)?.serverSnapshot
    return rendered || store.value.getSnapshot()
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
  const watcher = useStore<WatchOptions<T>, Store<ReadSnapshot<T>>>(
    options,
    (current = {}) => {
      const { schema, signal, auth, hooks, fetch } = current
      return [watcherInputs(undefined, current), schema, signal, auth, hooks, fetch]
    },
    (current) => watcherOf(client, toValue(path), current),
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
