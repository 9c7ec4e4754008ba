// What the hooks of React and Vue have in common.
import { fingerprint } from '../base/data.js'
import { describeInputs } from './restore/describe-inputs.js'
import { CONTINUES, type Continuing, internalsOf, type LiveOptions, type Store } from './store.js'
import type { WatchOptions, WatchPath } from './watch.js'

/** What `useOnline` needs of the worker that `registerWorker` returns. */
export interface OnlineSource {
  readonly online: boolean
  on(event: 'online', listener: (online: boolean) => void): () => void
}

/** The options of a hook that has a list or a watcher. */
export type HookOptions = LiveOptions & Continuing & { initialData?: unknown; initialItems?: unknown }

/** The store that a component shows, and the initial value that it was given with it. */
export interface Current<Made> {
  store: Made
  initial: unknown
  /** `KeepAlive` or `Activity` has hidden the component since. */
  wasHidden?: boolean
}

/** Makes a component's next store, given the one that it has shown so far. */
export function nextStore<Options extends HookOptions, Made extends Store<unknown>>(
  make: (options: Options) => Made,
  options: Options | undefined,
  last: Current<Made> | undefined,
): Current<Made> {
  // A disabled store shows no initial value, so the one that has been used is still that of the store before.
  const isDisabled = options?.enabled === false
  const initial = isDisabled ? undefined : (options?.initialItems ?? options?.initialData)
  // What the server rendered is the first path's or filter's, unless it has rendered again.
  const isUsedUp = initial !== undefined && !!last && fingerprint(initial) === fingerprint(last.initial)
  const initialName = options?.initialItems ? 'initialItems' : 'initialData'
  // With `initialData` a component counts on having data.
  const keeps = options?.keepPrevious ?? (isUsedUp && initialName === 'initialData')
  // While a component is hidden, the route that its inputs come from changes. When it returns, they are as they were.
  const continues: HookOptions[typeof CONTINUES] = (listing) =>
    last?.wasHidden &&
    describeInputs(listing.inputs) === describeInputs(internalsOf(last.store).listing?.inputs)
      ? last.store
      : options?.[CONTINUES]?.(listing)
  const store = make({
    ...(options as Options),
    [CONTINUES]: continues,
    ...(isUsedUp && { [initialName]: undefined }),
    keepPrevious: keeps === true ? last?.store : keeps,
  })
  return { store, initial: isDisabled ? last?.initial : initial }
}

/** Text that changes when a component needs another watcher. */
export function watcherInputs(path: WatchPath | undefined, options: WatchOptions = {}): string {
  const { schema, initialData, keepPrevious, restore, refreshOnFocus, refreshEveryMs, enabled, ...call } =
    options
  return fingerprint([path, call, enabled ?? true])
}
