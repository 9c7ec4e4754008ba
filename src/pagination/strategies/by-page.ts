import { FUNCTION } from '../../base/check-options.js'
import { fingerprint } from '../../base/data.js'
import { PaginationError, StatusError } from '../../client/errors.js'
import type { PageContent, PageReadAgain, PageReply } from '../http-source.js'
import { isCount } from '../plan.js'
import { askHasMore, countOn, type NumberOptions } from './numbered-pages.js'
import { PARAM_RULES, pageParam } from './page-param.js'
import {
  type Count,
  checkNoNextLink,
  checkStrategy,
  type ItemOf,
  type Selector,
  type Strategy,
  select,
  selectRows,
  type TotalOption,
  toTotal,
} from './strategy.js'

/** The options of `byPage`. Its `param` is `'page'` by default. */
export interface PageOptions<Body, Item> extends NumberOptions<Body, Item>, TotalOption<Body> {
  /** The number of the API's first page. Default: 1. */
  first?: number
  /** How many pages there are. */
  totalPages?: Selector<Body, Count>
}

/**
 * Counts pages up. A 404 for any page but the first is the end, unless the page before says that there is more.
 *
 * @example
 * ```ts
 * import { byPage, paginate } from 'stillfresh'
 *
 * const strategy = byPage({ totalPages: (_body, response) => response.headers.get('x-total-pages') })
 * const issues = paginate(api, 'issues', { strategy })
 * ```
 */
export function byPage<Body = unknown, Item = ItemOf<Body>>(
  options: PageOptions<Body, Item> = {},
): Strategy<Item> {
  checkStrategy('byPage', options, {
    ...PARAM_RULES,
    first: [isCount, 'a whole number, 0 or more'],
    totalPages: FUNCTION,
    total: FUNCTION,
    hasMore: FUNCTION,
  })
  const { first = 1 } = options
  const param = pageParam(options, 'page')
  const endOf = (reply: PageReply): number => first + toTotal(select(options.totalPages, reply))

  /** Whether `hasMore` passes on the server's word. One that goes by a full page is a guess, and may be wrong. */
  function statesMore(reply: PageReply): boolean {
    try {
      return !!select(options.hasMore, { ...reply, body: withoutRows(reply.body) })
    } catch {
      return false
    }
  }

  return {
    schema: options.schema,
    first: (call) => ({ page: param.start(call) ?? first }),
    startsMidway: (call) => (param.start(call) ?? first) !== first,
    owns: ({ page }) => isCount(page),
    request: ({ page }, call) => param.set(page, call),
    isPastEnd: (status, { page }) => status === 404 && page !== first,
    async confirmEnd({ request }, { page }, readAgain) {
      if (!options.totalPages && !options.hasMore && !options.total) return
      // The listing may have shrunk since the page before was read, and then that page now says so.
      const position = { page: (page as number) - 1 }
      const before = (await readAgain(position).catch((error) => {
        if (!(error instanceof StatusError && error.status === 404)) throw error
      })) as PageReadAgain<Item> | undefined
      if (!before?.next) return
      const isShortOfTotal = async (): Promise<boolean> => {
        const { rows = 0, total = Infinity } = before
        if (total === Infinity) return false
        const { rows: size = 0 } = position.page === first ? before : await readAgain({ page: first })
        return size * (position.page - first) + rows < total
      }
      const isWithinCount = !before.openEnded && before.predict?.(position)
      if (isWithinCount || statesMore(before) || (await isShortOfTotal())) {
        throw new PaginationError(
          `page ${page} is a 404, but the page before it says that there is more`,
          request,
        )
      }
    },
    // Some servers count an empty last page. With others it shows that the pages start earlier than `first`.
    async confirmEmptyEnd(reply, readAgain) {
      if (reply.position.page === first || reply.position.page !== endOf(reply) - 1) return
      const tryPage = (page: number): Promise<PageContent<Item> | undefined> =>
        readAgain({ page }).catch(() => undefined)
      const own = await tryPage(first)
      if (own?.next && !own.rows) {
        const problem = `the server counts ${endOf(reply) - first} pages, but the first and the last are empty. Check "items"`
        throw new PaginationError(problem, reply.request)
      }
      const earlier = own && first > 0 ? await tryPage(first - 1) : undefined
      if (!earlier?.rows || fingerprint(earlier.items) === fingerprint(own?.items)) return
      const problem = `the last page is empty, and page ${first - 1} has items of its own. Set "first" to ${first - 1}`
      throw new PaginationError(problem, reply.request)
    },
    read(reply) {
      const page = selectRows(options, reply, true)
      const end = endOf(reply)
      const content = countOn(reply, {
        ...page,
        field: 'page',
        first,
        step: 1,
        end,
        hasMore: askHasMore(options, reply),
      })
      const number = reply.position.page as number
      const ranOut = !page.rows && number > first
      if (!content.next && !ranOut && end < Infinity && number < end - 1) {
        const problem = `the listing ends with ${page.rows} items on page ${number}, but the server counts ${end - first} pages. Check "items", "hasMore" and "first"`
        throw new PaginationError(problem, reply.request)
      }
      if (!content.next && end === Infinity) checkNoNextLink(options.hasMore, reply, page.rows)
      return content
    },
  }
}

function withoutRows(body: unknown): unknown {
  if (Array.isArray(body)) return []
  if (body?.constructor !== Object) return body
  return Object.fromEntries(Object.entries(body).map(([name, value]) => [name, withoutRows(value)]))
}
