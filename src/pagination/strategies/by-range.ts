import { FUNCTION } from '../../base/check-options.js'
import { PaginationError } from '../../client/errors.js'
import { isCount } from '../plan.js'
import { countItems } from './numbered-pages.js'
import {
  type Count,
  checkStrategy,
  type ItemOf,
  type ItemOptions,
  type Selector,
  type Strategy,
  selectRows,
  toTotal,
} from './strategy.js'

/** The options of `byRange`. */
export interface RangeOptions<Body, Item> extends ItemOptions<Body, Item> {
  /** How many items there are, in place of the total in `Content-Range`. Return nothing if that is an estimate. */
  total?: Selector<Body, Count>
  /** How many items to ask for at a time. Default: 100. */
  size?: number
  /** Ask for `items=0-99` rather than `0-99`, with this word. */
  unit?: string
}

/** RFC 9110 §14.4, and as APIs also write it: with no unit, with `=`, with no total, or as `0--1` for no items. */
const CONTENT_RANGE = /^(?:[a-z][\w-]*[ =:]+)?(?:(\d+) *- *-?\d+|\*)(?: *\/ *(\d+|\*))?$/i

/** Where a reply starts and how many items there are in all. `undefined` if the header cannot be read. */
export function parseContentRange(header: string): { start: number | undefined; total: number } | undefined {
  const [range, start, total] = CONTENT_RANGE.exec(header) ?? []
  return range ? { start: start ? Number(start) : undefined, total: toTotal(total) } : undefined
}

/**
 * Asks for each page in the `Range` header, and reads `Content-Range`. A 416 is the end.
 *
 * @example
 * ```ts
 * import { byRange, paginate } from 'stillfresh'
 *
 * const issues = paginate(api, 'issues', { strategy: byRange({ size: 50, unit: 'items' }) })
 * ```
 */
export function byRange<Body = unknown, Item = ItemOf<Body>>(
  options: RangeOptions<Body, Item> = {},
): Strategy<Item> {
  checkStrategy('byRange', options, {
    size: [(value) => isCount(value) && value > 0, 'a whole number, 1 or more'],
    unit: [(value) => typeof value === 'string' && /^[\w-]+$/.test(value), "a word such as 'items'"],
    total: FUNCTION,
  })
  const { size = 100, unit } = options
  // PostgREST estimates the total when it is asked to.
  const trustsTotal = ({ headers }: Request): boolean =>
    !options.total && !/count=(planned|estimated)/.test(headers.get('prefer') ?? '')
  return {
    schema: options.schema,
    header: 'Content-Range',
    first: () => ({ offset: 0 }),
    owns: ({ offset }) => isCount(offset),
    request: ({ offset }) => ({
      headers: { range: `${unit ? `${unit}=` : ''}${offset}-${(offset as number) + size - 1}` },
    }),
    isPastEnd: (status) => status === 416,
    confirmEnd({ request, response }, { offset }) {
      const total = parseContentRange(response.headers.get('content-range') ?? '')?.total ?? Infinity
      if (!trustsTotal(request) || total === Infinity || total <= (offset as number)) return
      throw new PaginationError(
        `the items from ${offset} are refused with a 416, but the server counts ${total}. Check "size" and "unit"`,
        request,
      )
    },
    read(reply) {
      const { request, response, position } = reply
      const page = selectRows(options, reply, true)
      const header = response.headers.get('content-range')
      // A 206 is a part, even where another origin hides which.
      if (!header) return response.status === 206 ? countItems(reply, page) : { ...page, next: undefined }
      const range = parseContentRange(header)
      if (!range || (range.start ?? position.offset) !== position.offset) {
        throw new PaginationError(
          `the items from ${position.offset} were asked for, but Content-Range is ${header}`,
          request,
        )
      }
      return countItems(reply, trustsTotal(request) ? { ...page, total: range.total } : page)
    },
  }
}
