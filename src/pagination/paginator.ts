import { isCount, type PagingOptions, type Plan } from './plan.js'
import type { Page, PageSource } from './source.js'
import { walkItems, walkPages } from './walk.js'

/** The items of a listing. Nothing is read until a loop asks, and each loop starts from the beginning. */
export interface Paginator<T> extends AsyncIterable<T> {
  /**
   * The same listing, a page at a time.
   *
   * @example
   * ```ts
   * import { paginate } from 'stillfresh'
   *
   * for await (const page of paginate(api, 'issues').pages()) console.log(page.items, page.next)
   * ```
   */
  pages(): AsyncIterable<Page<T>>
  /**
   * The first `count` items, as a paginator that reads no more pages than they need.
   *
   * @example
   * ```ts
   * import { paginate } from 'stillfresh'
   *
   * for await (const issue of paginate(api, 'issues').take(50)) console.log(issue)
   * ```
   */
  take(count: number): Paginator<T>
  /**
   * Reads every item.
   *
   * @example
   * ```ts
   * import { paginate } from 'stillfresh'
   *
   * const labels = await paginate(api, 'labels').toArray()
   * ```
   */
  toArray(): Promise<T[]>
}

/** Where a paginator keeps its plan. */
const PLAN = /* @__PURE__ */ Symbol()

/** Makes the paginator over a source. */
export function createPaginator<T>(
  source: PageSource<T>,
  options: PagingOptions,
  maxItems = Infinity,
): Paginator<T> {
  const { from, prefetch, maxPages, signal } = options
  const plan: Plan<T> = { source, maxItems, from, prefetch, maxPages, signal }
  const paginator: Paginator<T> = {
    [Symbol.asyncIterator]: () => walkItems(plan),
    pages: () => ({ [Symbol.asyncIterator]: () => walkPages(plan) }),
    take(count) {
      if (count !== Infinity && !isCount(count)) {
        throw new TypeError('take: "count" must be a whole number, 0 or more')
      }
      return createPaginator(source, plan, Math.min(count, maxItems))
    },
    async toArray() {
      const items: T[] = []
      for await (const item of paginator) items.push(item)
      return items
    },
  }
  // Vue puts no proxy around a frozen object, and so none around the plan.
  return Object.freeze(Object.defineProperty(paginator, PLAN, { value: plan }))
}

/** What is behind a paginator, for the list, which reads pages in its own order. */
export function planOf<T>(paginator: Paginator<T>): Plan<T> | undefined {
  return Object(paginator)[PLAN]
}
