import type { Rule } from '../base/check-options.js'
import { fingerprint, isObject } from '../base/data.js'
import type { LoadedPage, PagePosition, PageSource } from './source.js'

/** The options of every paginator. */
export interface PagingOptions {
  /** Start at the `next` of an earlier page. */
  from?: PagePosition | undefined
  /** How many pages to read ahead of the loop. Default: 0. */
  prefetch?: number | undefined
  /** Stop after this many pages. Without it, a listing of more than 10,000 pages is an error. */
  maxPages?: number | undefined
  /** Aborts what is in flight, and makes the loop throw the signal's reason. */
  signal?: AbortSignal | null | undefined
}

/** A source, and how much of it to read. */
export interface Plan<T> extends PagingOptions {
  source: PageSource<T>
  maxItems: number
}

export const isCount = (value: unknown): value is number => Number.isInteger(value) && (value as number) >= 0

/** The rules for `PagingOptions`. */
export const pagingRules = (): Record<keyof PagingOptions, Rule> => ({
  from: [isObject, 'the `next` of a page'],
  prefetch: [isCount, 'a whole number, 0 or more'],
  maxPages: [(value) => value === Infinity || (isCount(value) && value > 0), 'a whole number, 1 or more'],
  signal: [(value) => value === null || value instanceof AbortSignal, 'an AbortSignal'],
})

/** Text that is equal for equal positions of this source. */
export function positionKey(source: PageSource<unknown>, position: PagePosition): string {
  return source.identify?.(position) ?? fingerprint(position)
}

/** How many items at the start of a position's page were given out before. */
export const skipOf = (position: PagePosition): number => (isCount(position.skip) ? position.skip : 0)

/** Cuts a page down to what is still wanted. If that splits it, `next` points at the rest of it. */
export function trimPage<T>(page: LoadedPage<T>, position: PagePosition, wanted: number): LoadedPage<T> {
  // A page that was reached backwards by offset may run into the one after it.
  const overlaps = isCount(position.length) && position.length < page.items.length
  const items = overlaps ? page.items.slice(0, position.length as number) : page.items
  const following = overlaps ? (position.following as PagePosition) : page.next
  const start = skipOf(position)
  const end = start + wanted
  const next = end < items.length ? { ...position, skip: end } : following
  return { ...page, items: items.slice(start, end), next }
}
