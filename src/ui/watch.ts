import { type Client, clientFrom } from '../client/create-client.js'
import { clientSettings } from '../client/inspect.js'
import { ANYTHING, checkClientOptions, REQUEST_RULES } from '../client/option-rules.js'
import type { Path, SharedOptions } from '../client/options.js'
import type { Schema } from '../client/response/schema.js'
import { deriveSettings } from '../client/settings.js'
import { httpSource } from '../pagination/http-source.js'
import type { PageSource } from '../pagination/source.js'
import { SCHEMA } from '../pagination/strategies/strategy.js'
import { isOutage } from './live/failures.js'
import type { LoadStatus } from './live/live-pages.js'
import { reuseUnchanged } from './live/reuse-unchanged.js'
import { type OverlayOptions, overlayRules } from './overlay-options.js'
import { createLiveStore, type LiveOptions, type LiveStore, liveRules, type Store } from './store.js'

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
  const { json, body, ...rules } = REQUEST_RULES
  checkClientOptions('watch', options, {
    ...rules,
    schema: SCHEMA,
    initialData: ANYTHING,
    ...liveRules(),
    ...overlayRules(options),
  })
  const { signal, enabled = true, initialData: initial } = options
  const plan = enabled
    ? { source: valueSource(client, path, options), signal, maxItems: Infinity }
    : undefined

  const store = createLiveStore<T, T | undefined, ReadSnapshot<T>>(plan, options, {
    empty: undefined,
    initial: initial === undefined ? undefined : { items: [initial], identity: initial },
    fromItems: ([data]) => data,
    tidy: (data, shown) => reuseUnchanged(shown, data),
    snapshotOf: ({ value, hasMore, hasPrevious, ...state }) => ({ data: value, ...state }),
  })
  const { loadMore, loadPrevious, disposed, ...watcher } = store
  return { ...watcher, [Symbol.asyncIterator]: () => values(store, signal) }
}

/** A value is a listing of one page with one item, so lists and watchers behave alike. */
function valueSource<T>(
  client: Client,
  path: WatchPath | undefined,
  options: WatchOptions<T>,
): PageSource<T> {
  const { enabled, keepPrevious, refreshOnFocus, refreshEveryMs, initialData, ...readOptions } = options
  const { schema, signal, params, outbox, apply, ...callOptions } = readOptions
  const { arrayFormat, trustedOrigins } = callOptions
  // The client refuses a segment that is still missing.
  const resource = clientFrom(
    deriveSettings(clientSettings(client), path as Path, { params, arrayFormat, trustedOrigins }),
  )
  return httpSource(client, callOptions, {
    first: {},
    send(_position, call) {
      const response = resource.get(undefined, call)
      return schema ? response.json(schema) : response.json()
    },
    read: (reply) => ({ items: [reply.body as T], next: undefined }),
  })
}

/** A slow loop skips to the latest value. An outage ends it only if it has no value to go on with. */
async function* values<T>(
  store: LiveStore<ReadSnapshot<T>>,
  signal: AbortSignal | null | undefined,
): AsyncGenerator<T | undefined, void> {
  let resolve: (() => void) | undefined
  const wake = (): void => resolve?.()
  const unsubscribe = store.subscribe(wake)
  store.disposed.addEventListener('abort', wake)
  try {
    for (let last: T | undefined; !store.disposed.aborted; ) {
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
    store.disposed.removeEventListener('abort', wake)
    unsubscribe()
  }
}
