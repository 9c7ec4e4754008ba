import { type Client, clientFrom } from '../client/create-client.js'
import { clientSettings } from '../client/inspect.js'
import { ANYTHING, checkClientOptions, REQUEST_RULES } from '../client/option-rules.js'
import type { Path, SharedOptions } from '../client/options.js'
import type { Schema } from '../client/response/schema.js'
import { deriveSettings, targetUrl } from '../client/settings.js'
import { addressOf, httpSource } from '../pagination/http-source.js'
import { SCHEMA } from '../pagination/strategies/strategy.js'
import { asError, isOutage, isWithdrawn } from './live/failures.js'
import { readAgain, readFirst } from './live/page.js'
import { reuseUnchanged } from './live/reuse-unchanged.js'
import type { Chain, LoadStatus, Page } from './live/state.js'
import { type OverlayOptions, overlayRules } from './overlay-options.js'
import {
  createLiveStore,
  internalsOf,
  type Listing,
  type LiveOptions,
  liveRules,
  type Store,
} from './store.js'

/** A watched value as it is now. */
export interface ReadSnapshot<T> {
  /** `undefined` before the first answer, after the user changed, and once the origin says that it is gone. */
  data: T | undefined
  status: LoadStatus
  /** Why the last read failed. */
  error: Error | undefined
  /** The value is a stored copy that the origin has not confirmed, or a write has outdated it. */
  stale: boolean
  /** The value is that of the watcher before this one: see `keepPrevious`. */
  previous: boolean
  /** The keys of the rows that a write of the `outbox` has changed, and that write has yet to go through. */
  unsent: ReadonlySet<unknown>
  /**
   * When the origin last confirmed the value, in Unix milliseconds. It never causes a snapshot by itself.
   *
   * It is `undefined` for initial and previous data.
   */
  confirmedAt: number | undefined
}

/** A store of one value. A loop over it gets each new value, and `undefined` when the user changes. */
export interface Watcher<T> extends Store<ReadSnapshot<T>>, AsyncIterable<T | undefined> {}

/** The options of `watch`: a schema, and those of a call. */
export interface WatchOptions<T = unknown> extends SharedOptions, LiveOptions, OverlayOptions<T> {
  /** A Standard Schema for the JSON. Its output is the value. */
  schema?: Schema<T>
  /** The value as the server rendered it. It is shown until the path has been read. */
  initialData?: T | undefined
}

/** A path, whose segments may be missing for as long as `enabled` is `false`. */
export type WatchPath = Path | readonly (string | number | bigint | null | undefined)[]

/** The options of a watcher that has data from the start. */
export type WithInitialData<T> = WatchOptions<T> & { initialData: Exclude<T, undefined>; enabled?: true }

/**
 * The JSON at a path: the stored value at once, and the new one whenever it changes in any tab.
 *
 * @example
 * ```ts
 * import { watch } from 'stillfresh'
 *
 * for await (const me of watch<{ name: string }>(api, 'me')) console.log(me?.name)
 * ```
 */
export function watch<T = unknown>(
  client: Client,
  path?: WatchPath,
  options: WatchOptions<T> = {},
): Watcher<T> {
  const store = watcherOf(client, path, options)
  const { signal } = options
  return { ...store, [Symbol.asyncIterator]: () => values(store, signal) }
}

/** Like `watch`, but with no loop over it, which a hook has no use for. */
export function watcherOf<T>(
  client: Client,
  path: WatchPath | undefined,
  options: WatchOptions<T>,
): Store<ReadSnapshot<T>> {
  const { json, body, ...rules } = REQUEST_RULES
  checkClientOptions('watch', options, {
    ...rules,
    schema: SCHEMA,
    initialData: ANYTHING,
    ...liveRules(),
    ...overlayRules(options),
  })
  const { enabled = true, initialData: initial } = options
  const listing = enabled ? listingOf(client, path, options) : undefined
  return createLiveStore<T, T | undefined, ReadSnapshot<T>>(listing, options as WatchOptions<T | undefined>, {
    empty: undefined,
    initial: initial === undefined ? undefined : { items: [initial], identity: initial },
    fromPages: ([items], shown) => reuseUnchanged(shown, items?.[0]),
    tidy: (data, shown) => reuseUnchanged(shown, data),
    snapshotOf: ({ value, hasMore, hasPrevious, ...state }) => ({ data: value, ...state }),
  })
}

/** A value is one page with one item, so lists and watchers behave alike. */
function listingOf<T>(client: Client, path: WatchPath | undefined, options: WatchOptions<T>): Listing<T> {
  const { enabled, keepPrevious, restore, refreshOnFocus, refreshEveryMs, initialData, ...readOptions } =
    options
  const { schema, signal, params, outbox, apply, ...callOptions } = readOptions
  const { arrayFormat, trustedOrigins } = callOptions
  // The client refuses a segment that is still missing.
  const settings = deriveSettings(clientSettings(client), path as Path, {
    params,
    arrayFormat,
    trustedOrigins,
  })
  const position = {}
  const source = httpSource(client, callOptions, {
    first: position,
    inputs: [settings.url, schema],
    async send(_position, call) {
      const response = clientFrom(settings).get(undefined, call)
      return { body: await (schema ? response.json(schema) : response.json()) }
    },
    read: (reply) => ({ items: [reply.body as T], next: undefined }),
  })
  source.address = () => addressOf(client, targetUrl(settings), callOptions)

  const start: Chain<T> = { pages: [], next: position }
  const showing = (page: Page<T>): { chain: Chain<T> } => ({ chain: { pages: [page], next: undefined } })
  const tasks: Listing<T>['tasks'] = {
    append: (chain, reader) => (chain.next ? showing(readFirst(reader, position)) : { chain }),
    recheck({ pages }, reader) {
      const old = pages[0] as Page<T>
      try {
        return showing(readAgain(reader, old, position, old.due))
      } catch (error) {
        if (!isWithdrawn(error)) throw error
        return { chain: start, error: asError(error) }
      }
    },
  }
  return { start, keyOf: () => '', tasks, source, signal, inputs: source.inputs }
}

/** A slow loop skips to the latest value. An outage ends it only if it has no value to go on with. */
async function* values<T>(
  store: Store<ReadSnapshot<T>>,
  signal: AbortSignal | null | undefined,
): AsyncGenerator<T | undefined, void> {
  const { disposed } = internalsOf(store)
  let resolve: (() => void) | undefined
  const wake = (): void => resolve?.()
  const unsubscribe = store.subscribe(wake)
  disposed.addEventListener('abort', wake)
  try {
    for (let last: T | undefined; !disposed.aborted; ) {
      const { data, error } = store.getSnapshot()
      if (error && data === undefined) throw error
      if (!Object.is(data, last)) {
        last = data
        yield data
      } else if (error && !isOutage(error)) {
        throw error
      } else {
        await new Promise<void>((resume) => {
          resolve = resume
        })
      }
    }
    signal?.throwIfAborted()
  } finally {
    disposed.removeEventListener('abort', wake)
    unsubscribe()
  }
}
