import { FUNCTION } from '../../base/check-options.js'
import { fingerprint } from '../../base/data.js'
import { isCount } from '../plan.js'
import type { PagePosition } from '../source.js'
import { askHasMore, countItems, type NumberOptions } from './numbered-pages.js'
import { PARAM_RULES, pageParam } from './page-param.js'
import {
  type Count,
  checkNoNextLink,
  checkStrategy,
  type ItemOf,
  type Selector,
  type Strategy,
  selectRows,
} from './strategy.js'

/** The options of `byOffset`. Its `param` is `'offset'` by default. */
export interface OffsetOptions<Body, Item> extends NumberOptions<Body, Item> {
  /** How many items there are. */
  total?: Selector<Body, Count>
}

/**
 * Counts items up, by as many as each page really held: a server may send fewer than it was asked for.
 *
 * @example
 * ```ts
 * import { byOffset, paginate } from 'stillfresh'
 *
 * const issues = paginate(api, 'issues', { params: { limit: 50 }, strategy: byOffset({ param: 'skip' }) })
 * ```
 */
export function byOffset<Body = unknown, Item = ItemOf<Body>>(
  options: OffsetOptions<Body, Item> = {},
): Strategy<Item> {
  checkStrategy('byOffset', options, { ...PARAM_RULES, total: FUNCTION, hasMore: FUNCTION })
  const param = pageParam(options, 'offset')
  return {
    schema: options.schema,
    first(call) {
      const offset = param.start(call) ?? 0
      return offset ? { offset, mayCountFromOne: true } : { offset }
    },
    startsMidway: (call) => !!param.start(call),
    owns: ({ offset }) => isCount(offset),
    request: ({ offset }, call) => param.set(offset, call),
    isPastEnd: (status, position) => 'lastItem' in position && [400, 404, 416, 422].includes(status),
    read(reply) {
      const page = selectRows(options, reply, true)
      // A server that counts from 0 may answer the offset at the total with its last row, or its last page.
      const { lastItem } = reply.position
      if (lastItem !== undefined && (page.rows > 1 || lastItem === markOf(page.items)))
        return { items: [], next: undefined }
      // RFC 7644 §3.4.2.4: SCIM counts from 1, takes 0 for 1, and says in its reply where the page starts.
      const saysOne = reply.position.offset === 0 && Object(reply.body)[options.param ?? 'offset'] === 1
      // After a page of one row, another API may mean by that where the next page starts.
      const wasRaised = saysOne && (page.rows > 1 || options.param === 'startIndex')
      const position = wasRaised ? { offset: 1, mayCountFromOne: true } : reply.position
      const content = countItems({ ...reply, position }, page, askHasMore(options, reply))
      if (wasRaised) {
        content.previous = undefined
        // Reached backwards, the page has one row less before the one that follows it.
        const { length, following } = reply.position
        if (isCount(length))
          return { ...content, items: page.items.slice(0, length - 1), next: following as PagePosition }
      }
      // Counted from 1, the last item is at the total itself. Only asking tells whether there is one.
      const after = (position.offset as number) + page.rows
      const mayHaveOneMore =
        position.mayCountFromOne && !options.hasMore && page.rows > 0 && after === page.total
      if (mayHaveOneMore) return { ...content, next: { offset: after, lastItem: markOf(page.items) } }
      if (!content.next && page.total === Infinity) checkNoNextLink(options.hasMore, reply, page.rows)
      return content
    },
  }
}

/** Tells a page's last item from another. It is a number, since an app may keep a position in a URL. */
const markOf = (items: unknown[]): number =>
  [...fingerprint(items.at(-1))].reduce((mark, letter) => (mark * 31 + letter.charCodeAt(0)) >>> 0, 0)
