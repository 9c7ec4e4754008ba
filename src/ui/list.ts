import { checkOptions, FUNCTION } from '../base/check-options.js'
import { type Paginator, planOf } from '../pagination/paginator.js'
import { type Plan, pagingRules, trimPage } from '../pagination/plan.js'
import type { PageSource } from '../pagination/source.js'
import { createRowJoiner, tidyRows } from './live/join-rows.js'
import { createPaging, type ListChain } from './live/paging.js'
import type { LoadStatus } from './live/state.js'
import { type OverlayOptions, overlayRules } from './overlay-options.js'
import { describeInputs } from './restore/describe-inputs.js'
import { pageCountOf } from './restore/page-counts.js'
import {
  createLiveStore,
  internalsOf,
  type Listing,
  type LiveOptions,
  liveRules,
  type Store,
} from './store.js'

/** A list as it is now. */
export interface ListSnapshot<T> {
  /** The items of every page loaded so far. */
  items: readonly T[]
  status: LoadStatus
  /** Why the last read failed. The items that were there are kept. */
  error: Error | undefined
  /** `loadMore` has something to load. */
  hasMore: boolean
  /** `loadPrevious` has something to load. */
  hasPrevious: boolean
  /** Some items are from a stored copy that the origin has not confirmed, or a write has outdated them. */
  stale: boolean
  /** The items are those of the list before this one: see `keepPrevious`. */
  previous: boolean
  /** The keys of the rows that a write of the `outbox` has changed, and that write has yet to go through. */
  unsent: ReadonlySet<unknown>
  /**
   * When the origin last confirmed the oldest page, in Unix milliseconds. It never causes a snapshot by itself.
   *
   * It is `undefined` for initial and previous data.
   */
  confirmedAt: number | undefined
}

/** A listing for a component: it grows a page at a time, and follows changes in the cache. */
export interface List<T> extends Store<ListSnapshot<T>> {
  /**
   * Loads the next page, or tries what failed again. Calls made meanwhile join it. A failed read sets
   * `error`, and after one retry further ones wait, with backoff.
   *
   * @example
   * ```ts
   * import { createList, paginate } from 'stillfresh'
   *
   * const list = createList(paginate(api, 'issues'))
   * document.querySelector('#more')?.addEventListener('click', list.loadMore)
   * ```
   */
  loadMore(): Promise<void>
  /**
   * Loads the page before the first one, in a list that starts in the middle or has dropped pages.
   *
   * @example
   * ```ts
   * import { byPage, createList, paginate } from 'stillfresh'
   *
   * const list = createList(paginate(api, 'issues', { params: { page: 5 }, strategy: byPage() }))
   * document.querySelector('#earlier')?.addEventListener('click', list.loadPrevious)
   * ```
   */
  loadPrevious(): Promise<void>
}

/** The options of `createList`. */
export interface ListOptions<T> extends LiveOptions {
  /** What identifies an item. One that comes again on a later page is shown only the first time. */
  key?: (item: T) => unknown
  /** Keep this many pages, and drop those at the far end. A paginator's own `maxPages` ends the listing. */
  maxPages?: number | undefined
}

/** The options that supply items. They are apart from `ListOptions`, so that the options for a wider type of item still fit a list. */
export interface ListContent<T> extends OverlayOptions<readonly T[]> {
  /** The first page as the server rendered it. It is shown until that page has been read. */
  initialItems?: readonly T[] | undefined
}

/**
 * Makes the list of a paginator. Nothing is read until it has a subscriber, or `loadMore` is called.
 *
 * @example
 * ```ts
 * import { createList, paginate } from 'stillfresh'
 *
 * const list = createList(paginate<{ id: number }>(api, 'issues'), { key: (issue) => issue.id })
 * list.subscribe(({ items, status }) => console.log(status, items))
 * ```
 */
export function createList<T>(
  paginator: Paginator<T>,
  options: ListOptions<T> & ListContent<T> = {},
): List<T> {
  return listOf(() => paginator, options)
}

/** Like `createList`, but a disabled list never asks for its paginator, whose inputs may be missing. */
export function listOf<T>(create: () => Paginator<T>, options: ListOptions<T> & ListContent<T>): List<T> {
  checkOptions('createList', options, {
    key: FUNCTION,
    maxPages: pagingRules().maxPages,
    initialItems: [Array.isArray, 'an array'],
    ...liveRules(),
    ...overlayRules(options),
  })
  const { enabled = true, key, initialItems } = options
  const plan = enabled ? planOf(create()) : undefined
  if (enabled && !plan)
    throw new TypeError('createList: expected a paginator, such as paginate(api, path) returns')

  const store = createLiveStore<T, readonly T[], ListSnapshot<T>>(plan && listingOf(plan, options), options, {
    isList: true,
    key,
    empty: [],
    initial: initialItems && { items: initialItems, identity: initialItems },
    fromPages: createRowJoiner(key),
    tidy: (items, shown) => tidyRows(items, shown, key),
    snapshotOf: ({ value, ...state }) => ({ items: value, ...state }),
  })
  const { load } = internalsOf(store)
  return { ...store, loadMore: () => load('load-more'), loadPrevious: () => load('load-previous') }
}

function listingOf<T>(plan: Plan<T>, { maxPages = Infinity, restore }: ListOptions<T>): Listing<T> {
  const { source: whole, from, signal } = plan
  // A position may name only a part of a page.
  const source: PageSource<T> = {
    ...whole,
    load: async (position, read) => trimPage(await whole.load(position, read), position, Infinity),
    async loadCopy(position, read) {
      const copy = await whole.loadCopy?.(position, read)
      return copy && trimPage(copy, position, Infinity)
    },
  }
  const inputs = [whole.inputs, from ?? whole.first, plan.maxPages, plan.maxItems]
  // No function outlasts a reload.
  const count = restore ? pageCountOf(describeInputs(inputs, () => '')) : undefined
  return {
    ...createPaging(plan, { maxPages, firstPages: () => count?.get() ?? 1 }),
    source,
    signal,
    inputs,
    onPages: (chain) =>
      chain.pages.length && count?.set((chain as ListChain<T>).start.pagesBefore + chain.pages.length),
  }
}
