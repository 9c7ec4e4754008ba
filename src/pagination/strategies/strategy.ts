import { checkOptions, FUNCTION, type Rule } from '../../base/check-options.js'
import { isPlainObject } from '../../base/data.js'
import { PaginationError, type StatusError } from '../../client/errors.js'
import type { Schema } from '../../client/response/schema.js'
import type { PageContent, PageReply } from '../http-source.js'
import { isCount } from '../plan.js'
import type { PagePosition } from '../source.js'
import { countRows, type RowCount } from './count-rows.js'
import { findLink } from './link-header.js'

/** Picks something out of a page. The response's body has been read already: use `body`. */
export type Selector<Body, Result> = (body: Body, response: Response) => Result

/** A count, from the body or as the text of a header. Anything else means that it is not known. */
export type Count = number | string | null | undefined

/** The option of the strategies that can check a listing against its total. */
export interface TotalOption<Body> {
  /**
   * How many items there are. A listing that ends short of it is a `PaginationError`, unless an empty page
   * after its rows shows that the total was an estimate.
   *
   * An offset is held against the total on its own page. With links, cursors and page numbers, the total is
   * checked when a loop ends, if it started at the first page and every page gave the same total.
   */
  total?: Selector<Body, Count>
}

/** The options that every strategy takes. */
export interface ItemOptions<Body, Item> {
  /** A Standard Schema for the body of each page. Its output is what the selectors get. */
  schema?: Schema<Body>
  /** The page's items; `undefined` or `null` for none. Default: the body, which must then be an array. */
  items?: Selector<Body, readonly Item[] | null | undefined>
  /**
   * How many rows the server counts on this page. Default: the items, and those that `items` filtered out.
   *
   * Rows that `items` cuts off with `slice`, such as a header, do not count. Give this if `items` drops rows in a
   * loop, or filters out rows that the server does not count.
   */
  rows?: Selector<Body, number>
}

/** The item type of a body that is an array. */
export type ItemOf<Body> = Body extends readonly (infer Item)[] ? Item : unknown

/** The call that was given to `paginate`. */
export interface FirstCall {
  url: URL
  json: unknown
  stringifyJson?: ((value: unknown) => string) | undefined
  /** An error about this listing. */
  error(problem: string): PaginationError
}

/** How the request for a page differs from the first call. */
export interface PageRequest {
  /** Replaces the path and the params. */
  url?: string
  params?: Record<string, unknown>
  headers?: Record<string, string>
  json?: unknown
  stringifyJson?: (value: unknown) => string
}

/** One way in which an API divides a listing into pages. Make one with `byLink`, `byCursor` and the rest. */
export interface Strategy<T> {
  schema: Schema | undefined
  /** The response header that leads to the next page, if one does. */
  header?: string
  first(call: FirstCall): PagePosition
  /** Whether the call itself names a later place to start at, so that fewer rows than the total will come. */
  startsMidway?(call: FirstCall): boolean
  /** Whether a position is one of this strategy's. */
  owns(position: PagePosition): boolean
  request(position: PagePosition, call: FirstCall): PageRequest
  read(reply: PageReply): PageContent<T>
  isPastEnd?(status: number, position: PagePosition): boolean
  /** Throws if the server contradicts a status that `isPastEnd` accepted. `readAgain` asks it for another page. */
  confirmEnd?(
    refusal: StatusError,
    position: PagePosition,
    readAgain: (position: PagePosition) => Promise<PageContent<T>>,
  ): unknown
  /** Throws if the server contradicts an empty last page. */
  confirmEmptyEnd?(reply: PageReply, readAgain: (position: PagePosition) => Promise<PageContent<T>>): unknown
}

/** Checks a strategy's options: those of `ItemOptions`, and its own. */
export function checkStrategy(
  owner: string,
  options: object,
  rules: Record<string, Rule> = {},
  required: string[] = [],
): void {
  checkOptions(owner, options, { schema: SCHEMA, items: FUNCTION, rows: FUNCTION, ...rules })
  const missing = required.find((name) => (options as Record<string, unknown>)[name] === undefined)
  if (missing) throw new TypeError(`${owner}: "${missing}" is required`)
}

/** The rule for a `schema` option. */
export const SCHEMA: Rule = [(value) => '~standard' in Object(value), 'a Standard Schema']

/** Runs one of the user's selectors, if it was given. */
export function select<Body, Result>(
  selector: Selector<Body, Result> | undefined,
  { body, response }: PageReply,
): Result | undefined {
  // An empty body, such as that of a 204, has nothing to select from.
  return body === undefined ? undefined : selector?.(body as Body, response)
}

/** The items of a page. They are never guessed. */
function selectItems<Body, Item>({ items }: ItemOptions<Body, Item>, reply: PageReply): Item[] {
  const selected = (items ? select(items, reply) : reply.body) ?? []
  if (Array.isArray(selected)) return selected
  const names = typeof selected === 'object' ? Object.keys(selected).slice(0, 8) : []
  const fields = names.length ? ` (it has ${names.join(', ')})` : ''
  const problem = items
    ? `"items" must return an array${fields}`
    : `the body is not an array${fields}. Say where the items are, as in byLink({ items: (body) => body.data })`
  throw new PaginationError(problem, reply.request)
}

/** A total, or `Infinity`. Zero is not trusted: it is what `Number` makes of a header that is hidden. */
export const toTotal = (count: Count): number => (Number(count) > 0 ? Number(count) : Infinity)

/** A page's items and rows, and how many rows the server says that there are in all. */
export interface Rows<Item> extends RowCount<Item> {
  total: number
}

/** Reads a page. Rows that `items` drops are counted only where a total or the next position depends on them. */
export function selectRows<Body, Item>(
  options: ItemOptions<Body, Item> & TotalOption<Body>,
  reply: PageReply,
  isNumbered = false,
): Rows<Item> {
  const pick = (body: unknown): Item[] => selectItems(options, { ...reply, body })
  const needsCount = options.items && !options.rows && (isNumbered || options.total)
  const counted = needsCount ? countRows(reply.body, pick) : undefined
  const items = counted?.items ?? pick(reply.body)
  const rows = counted?.rows ?? select(options.rows, reply) ?? items.length
  if (!isCount(rows)) throw new PaginationError('"rows" must return a whole number, 0 or more', reply.request)
  return { ...counted, items, rows, total: toTotal(select(options.total, reply)) }
}

/** Whether a selector gives `undefined` after it has looked for a missing field, and not at the response. */
function findsNothing<Body>(selector: Selector<Body, unknown>, { body, response }: PageReply): boolean {
  let hasMissed = false
  function watch(value: unknown): unknown {
    if (!isPlainObject(value)) return value
    const get = (_target: object, name: string): unknown => {
      hasMissed ||= !(name in value)
      return watch(value[name])
    }
    return new Proxy({}, { get })
  }
  let hasUsedResponse = false
  const get = (): void => {
    hasUsedResponse = true
  }
  try {
    return (
      selector(watch(body) as Body, new Proxy(response, { get })) === undefined &&
      hasMissed &&
      !hasUsedResponse
    )
  } catch {
    // It needed the real response.
    return false
  }
}

/** Throws where a page has rows and a link to a next one, and the selector that ended the listing missed its field. */
export function checkNoNextLink<Body>(
  selector: Selector<Body, unknown> | undefined,
  reply: PageReply,
  rows: number,
): void {
  const hasNextLink = rows && findLink(reply.response.headers.get('link') ?? '', 'next')
  if (!hasNextLink || !selector || !findsNothing(selector, reply)) return
  const problem =
    'the strategy finds no next page, but the Link header has one. Check its selectors, return null to stop, or use byLink'
  throw new PaginationError(problem, reply.request)
}
