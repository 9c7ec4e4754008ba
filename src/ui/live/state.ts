// What a list or a watcher knows. It is never changed in place: `step` makes the next state of it.
import type { UrlFilter } from '../../base/http/urls.js'
import type { LoadedPage, PagePosition, ReadMode } from '../../pagination/source.js'

/** `loading`: waiting for something that is not shown yet. `refreshing`: `refresh()` is under way. */
export type LoadStatus = 'loading' | 'refreshing' | 'ready' | 'error'

/** A page on screen. Times are Unix milliseconds. */
export interface Page<T> extends LoadedPage<T> {
  position: PagePosition
  /** That position as text. */
  key: string
  stale: boolean
  /** When the origin made or last confirmed it. */
  confirmedAt: number
  /** The origin was asked for it no earlier than this. */
  askedAt: number
  /** When it was first seen with this body. */
  changedAt: number
  /** It is a copy that is shown early: the cache has yet to say whether it needs the origin. */
  isProvisional?: boolean
  /** Reading its stored copy took a request, so doing that on every update could go on for ever. */
  skipsUpdates?: boolean
  /** Its URL was written to, invalidated or deleted after its read began. */
  isOutdated?: boolean
  /** How it has to be read again, if it does. */
  due?: ReadMode | undefined
}

/** Consecutive pages, and where those on either side start. */
export interface Chain<T> {
  pages: readonly Page<T>[]
  next: PagePosition | undefined
  previous?: PagePosition | undefined
}

/** A reason to read pages again: those at `urls`, or else all. */
export interface Change {
  /**
   * - `updated`: the cache has a new body.
   * - `outdated`: the cache knows that the data may have changed.
   * - `written`: a write has succeeded that no cache saw.
   * - `maybe-written`: a write's reply was lost. A cache that saw it says `outdated` by itself.
   * - `check`: the cache is to validate what is stale.
   * - `refresh`: the origin is to confirm everything.
   */
  kind: 'updated' | 'outdated' | 'written' | 'maybe-written' | 'check' | 'refresh'
  urls?: UrlFilter
}

/** The read of one page. With `copy` it only looks for a stored one. */
export interface Read<T> {
  position: PagePosition
  key: string
  mode: ReadMode | 'copy'
  /** It gets one attempt, as in a recovery, which has its own schedule for more. */
  once: boolean
  beganAt: number
  /** What has changed since then. It is laid on the page when that is there, since only it knows its URL. */
  changes: Change[]
  answer?: { page?: Page<T> | undefined; error?: Error | undefined }
}

/** The three ways in which pages change. They run side by side, so a slow validation never holds up a stored page. */
export const TASKS = ['recheck', 'append', 'prepend'] as const
export type TaskName = (typeof TASKS)[number]

/** Why a task runs: the app `asked`, the cache reported a `change`, or it is time to try a `recovery`. */
export type Cause = 'asked' | 'change' | 'recovery'

/** A task that is under way. */
export interface Run<T> {
  cause: Cause
  /** It reads nothing before this time. */
  notBefore: number
  /** By mode and position. A read that has begun has an id, which its answer names. */
  reads: ReadonlyMap<string, Read<T> & { id: number }>
  /** The first page only takes the place of the initial items, so it is not the "more" that was asked for. */
  wantsMore?: boolean
}

/** What the outbox's writes mean for the reading. */
export interface Writes {
  /** They are going out one after another, and each would outdate the pages again. */
  areMoving: boolean
  /** When the latest was done that the pages do not show yet. */
  unseenSince: number | undefined
}

/** Times are Unix milliseconds. */
export interface State<T> {
  chain: Chain<T>
  runs: Partial<Record<TaskName, Run<T>>>
  /** How each task failed when it last ran. */
  errors: Partial<Record<TaskName, Error>>
  /** It has a subscriber, and so reads by itself. */
  isActive: boolean
  isRefreshing: boolean
  /** Since a task last began, one of its URLs has changed or it has been shown again: a reason to try after an error. */
  hasNews: boolean
  failedAt: number
  /** The calls of `loadMore` since the last success. */
  retries: number
  /** What `Retry-After` has asked for. */
  retryAt: number
  recoveries: number
  recoverAt: number | undefined
  writes?: Writes
  /** Until then, moving writes put off a recheck. */
  putOffUntil: number
  /** When time alone will make something due. */
  wakeAt: number
  lastReadId: number
}

/** The state before anything has been read. */
export const startingAt = <T>(chain: Chain<T>): State<T> => ({
  chain,
  runs: {},
  errors: {},
  isActive: false,
  isRefreshing: false,
  hasNews: false,
  failedAt: 0,
  retries: 0,
  retryAt: 0,
  recoveries: 0,
  recoverAt: undefined,
  putOffUntil: 0,
  wakeAt: Infinity,
  lastReadId: 0,
})

/** The error to show. */
export const errorOf = ({ errors }: State<unknown>): Error | undefined =>
  errors.recheck ?? errors.append ?? errors.prepend

/** Whether there is nothing to show yet, and a page to get it from. */
export const isBlank = ({ pages, next }: Chain<unknown>): boolean =>
  !!next && !pages.some(({ items }) => items.length)

/** How many items some pages have. */
export const itemCount = (pages: readonly Page<unknown>[]): number =>
  pages.reduce((sum, { items }) => sum + items.length, 0)

/** What holds of any of some pages, and the earliest of their times. */
interface PageFacts {
  areDue: boolean
  areStale: boolean
  areOutdated: boolean
  askedAt: number
  confirmedAt: number
}

const knownFacts = /* @__PURE__ */ new WeakMap<object, PageFacts>()

/** They are asked for at each event, so they are worked out once for each array. */
export function factsOf(pages: readonly Page<unknown>[]): PageFacts {
  let facts = knownFacts.get(pages)
  if (facts) return facts
  facts = { areDue: false, areStale: false, areOutdated: false, askedAt: Infinity, confirmedAt: Infinity }
  for (const page of pages) {
    facts.areDue ||= !!page.due
    facts.areStale ||= page.stale
    facts.areOutdated ||= !!page.isOutdated
    facts.askedAt = Math.min(facts.askedAt, page.askedAt)
    facts.confirmedAt = Math.min(facts.confirmedAt, page.confirmedAt)
  }
  knownFacts.set(pages, facts)
  return facts
}

/** What a state shows, apart from its items. */
export interface Summary {
  status: LoadStatus
  error: Error | undefined
  hasMore: boolean
  hasPrevious: boolean
  stale: boolean
  confirmedAt: number | undefined
}

/** Sums a state up. */
export function summarize(state: State<unknown>): Summary {
  const { chain, runs, errors, isRefreshing } = state
  const { pages } = chain
  const { areStale, areOutdated, confirmedAt } = factsOf(pages)
  const error = errorOf(state)
  let status: LoadStatus = error ? 'error' : 'ready'
  if (isRefreshing || runs.recheck?.cause === 'asked') status = 'refreshing'
  if (runs.append?.cause === 'asked' || runs.prepend?.cause === 'asked' || (!error && isBlank(chain)))
    status = 'loading'
  return {
    status,
    error,
    hasMore: !!chain.next,
    hasPrevious: !!chain.previous,
    stale: areStale || areOutdated || (pages.length > 0 && !!errors.recheck),
    confirmedAt: pages.length ? confirmedAt : undefined,
  }
}
