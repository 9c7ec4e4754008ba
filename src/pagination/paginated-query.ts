import { checkOptions } from '../base/check-options.js'
import { execute, type Query, type SelfExecuting } from '../query/execute.js'
import { createPaginator, type Paginator } from './paginator.js'
import { type PagingOptions, pagingRules } from './plan.js'
import { type PageSource, uncached } from './source.js'

/** What the query for one page returns. */
export interface QueryPage<T> {
  content: Iterable<T>
  /** The query for the next page. Nothing, on the last one. */
  nextQuery?: PageQuery<T> | null | undefined
}

/** The query for one page, or a function that makes it. A generator runs once, so only the latter can be retried. */
export type PageQuery<T> = Query<QueryPage<T>> | (() => Query<QueryPage<T>>)

/**
 * Chains the queries for a listing's pages into one query. `execute` turns it into a `Paginator`.
 *
 * Its pages have no `cache` info, and their `next` is not JSON. Give a `signal` to `execute`.
 *
 * @example
 * ```ts
 * import { execute, GET, paginatedQuery, type Query, type QueryPage } from 'stillfresh'
 *
 * function* tags(page: number): Query<QueryPage<string>> {
 *   const response = yield GET('tags', { params: { page } })
 *   return response.json().then((content) => ({ content, nextQuery: content.length ? tags(page + 1) : null }))
 * }
 * const all = await execute(paginatedQuery(() => tags(1)), { client: api }).toArray()
 * ```
 */
export function paginatedQuery<T>(
  first: PageQuery<T>,
  options: Pick<PagingOptions, 'prefetch' | 'maxPages'> = {},
): SelfExecuting<Paginator<T>> {
  const { prefetch, maxPages } = pagingRules()
  checkOptions('paginatedQuery', options, { prefetch, maxPages })
  return {
    execute({ signal, ...executeOptions }) {
      const source: PageSource<T> = {
        first: { page: 0, query: first },
        identify: ({ page }) => `${page}`,
        async load(position, read) {
          const query = position.query as PageQuery<T>
          const result: Partial<QueryPage<T>> | undefined = await execute(
            typeof query === 'function' ? query() : query,
            { ...executeOptions, signal: read.signal },
          )
          if (typeof result?.content !== 'object' || !result.content?.[Symbol.iterator]) {
            throw new TypeError(
              'paginatedQuery: each query must return { content, nextQuery }, with an array of items',
            )
          }
          const next = result.nextQuery
            ? { page: (position.page as number) + 1, query: result.nextQuery }
            : undefined
          return { items: [...result.content], cache: uncached(), next }
        },
      }
      return createPaginator(source, { ...options, signal })
    },
  }
}
