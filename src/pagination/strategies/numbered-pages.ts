import { PaginationError } from '../../client/errors.js'
import type { PageContent, PageReply } from '../http-source.js'
import type { PagePosition } from '../source.js'
import type { RowCount } from './count-rows.js'
import type { ParamOptions } from './page-param.js'
import { type ItemOptions, type Rows, type Selector, select } from './strategy.js'

/** The options that `byPage` and `byOffset` share. */
export interface NumberOptions<Body, Item> extends ItemOptions<Body, Item>, ParamOptions {
  /** Whether there is a next page. With neither this nor a total, the listing ends at an empty page. */
  hasMore?: Selector<Body, boolean | null | undefined>
}

/** What `hasMore` says of a page, if it was given. */
export const askHasMore = <Body>(
  { hasMore }: NumberOptions<Body, unknown>,
  reply: PageReply,
): boolean | undefined => hasMore && !!select(hasMore, reply)

/** A page in a listing whose positions are `{ [field]: n }`, for n below `end`. */
interface CountedPage<Item> extends Rows<Item> {
  field: 'page' | 'offset'
  /** The lowest n. Default: 0. */
  first?: number
  step: number
  end: number
  hasMore?: boolean | undefined
}

/** Works out the next position, and how to predict those after it. */
export function countOn<Item>(reply: PageReply, page: CountedPage<Item>): PageContent<Item> & RowCount<Item> {
  const { items, rows, untraced, total, field, step, end } = page
  const { position } = reply
  const after = (from: PagePosition): number => (from[field] as number) + step
  const carried = position.mayCountFromOne ? { mayCountFromOne: true } : {}
  const advance = (from: PagePosition): PagePosition => ({ [field]: after(from), ...carried })
  const hasMore = page.hasMore ?? (end === Infinity ? rows > 0 : step > 0 && after(position) < end)
  return {
    items,
    rows,
    untraced,
    total,
    next: hasMore ? advance(position) : undefined,
    predict: (from) => (after(from) < end ? advance(from) : undefined),
    previous: countBack(position[field] as number, page, carried),
    openEnded: end === Infinity,
  }
}

function countBack(
  at: number,
  { field, step, first = 0 }: CountedPage<unknown>,
  carried: PagePosition,
): PagePosition | undefined {
  const start = Math.max(first, at - (step || 1))
  if (start >= at) return undefined
  return field === 'page'
    ? { page: start }
    : { offset: start, length: at - start, following: { offset: at, ...carried } }
}

/** Moves an offset on by a page's rows. It throws where that page's own total contradicts the end. */
export function countItems<Item>(reply: PageReply, page: Rows<Item>, hasMore?: boolean): PageContent<Item> {
  const { rows, total } = page
  const content = countOn(reply, { ...page, field: 'offset', step: rows, end: total, hasMore })
  const after = (reply.position.offset as number) + rows
  // A total is often an estimate, so an empty page outranks it. Only at the start is a wrong `items` more likely.
  const ranOut = !rows && after > (reply.position.mayCountFromOne ? 1 : 0)
  if (content.next || ranOut || after >= total || total === Infinity) return content
  throw new PaginationError(
    `the listing ends at item ${after}, but the server counts ${total}. Check "items" and "hasMore"`,
    reply.request,
  )
}
