import { checkOptions } from '../base/check-options.js'
import { execute, type Query, type SelfExecuting } from '../query/execute.js'
import { type Pagination, paginated } from './paginated.js'
import type { Paginator } from './paginator.js'
import { type PagingOptions, pagingRules } from './plan.js'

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
      async function readPage(pagination: Pagination<PageQuery<T>>): Promise<Iterable<T>> {
        const { context: query } = pagination
        const result: Partial<QueryPage<T>> | undefined = await execute(
          typeof query === 'function' ? query() : query,
          { ...executeOptions, signal: pagination.signal },
        )
        if (typeof result?.content !== 'object' || !result.content?.[Symbol.iterator]) {
          throw new TypeError(
            'paginatedQuery: each query must return { content, nextQuery }, with an array of items',
          )
        }
        if (result.nextQuery) pagination.context = result.nextQuery
        else pagination.finish()
        return result.content
      }
      return paginated(readPage, { ...options, signal, context: first, stopWhenEmpty: false })()
    },
  }
}
