import { fingerprint } from '../base/data.js'
import { PaginationError } from '../client/errors.js'
import { type Plan, positionKey } from './plan.js'
import type { LoadedPage, PagePosition } from './source.js'
import type { RowCount } from './strategies/count-rows.js'

type SeenPage = LoadedPage<unknown> & Pick<RowCount<unknown>, 'untraced'>

const RUNAWAY_PAGES = 10_000
/** No check looks further back than this. */
export const IDENTICAL_PAGES = 3

/** Whether a page gives an item again because the one before it had more rows than were counted. */
function repeatsUncounted(before: SeenPage, page: SeenPage): boolean {
  const hasMovedTooLittle = before.untraced?.some((rows, at) => {
    const uncounted = rows.length - (before.rows ?? 0)
    if (uncounted <= 0) return false
    const last = fingerprint(rows.at(-1))
    // Rows that are all alike show nothing.
    return (
      last === fingerprint(page.untraced?.[at]?.[uncounted - 1]) && last !== fingerprint(rows[uncounted - 1])
    )
  })
  if (!hasMovedTooLittle) return false
  const seen = new Set(before.items.map(fingerprint))
  return page.items.some((item) => seen.has(fingerprint(item)))
}

/** Keeps count of one walk through a listing, and stops one that would never end. */
export class PageCounter {
  readonly #plan: Plan<unknown>
  readonly #visited: Set<string>
  #pages: number
  #items: number
  #latest: SeenPage | undefined
  #signature: string | undefined
  #identical = 0
  #rows = 0
  /** Two pages with no items had the same array, which therefore does not hold rows. */
  #hasStalled = false
  /** What the pages gave as the total. With more than one, the listing may have changed while it was read. */
  readonly #totals = new Set<number>()

  /** It can take up a walk that has had so many `pages` and `items`, and has `visited` these positions, by their keys. */
  constructor(plan: Plan<unknown>, { pages = 0, items = 0, visited = [] as string[] } = {}) {
    this.#plan = plan
    this.#pages = pages
    this.#items = items
    this.#visited = new Set(visited)
  }

  get itemsLeft(): number {
    return this.#plan.maxItems - this.#items
  }

  get pagesLeft(): number {
    return (this.#plan.maxPages ?? Infinity) - this.#pages
  }

  /** The limits that the user set are not reached yet, and nor is an end that the strategy could not see. */
  get wantsMore(): boolean {
    return this.itemsLeft > 0 && this.pagesLeft > 0 && !this.#hasStalled
  }

  /** Notes that the page at this position was read. */
  record(position: PagePosition, page: SeenPage): void {
    this.#pages++
    this.#items += page.items.length
    const mayBeEmpty = page.untraced && page.rows && !page.items.length && !this.#latest?.items.length
    this.#hasStalled = !!mayBeEmpty && fingerprint(page.untraced) === fingerprint(this.#latest?.untraced)
    this.#latest = page
    this.#rows += page.rows ?? 0
    if (this.#totals.size < 2) this.#totals.add(page.total ?? Infinity)
    this.#visited.add(positionKey(this.#plan.source, position))
    // The oldest is forgotten, so that a walk with no limit uses constant memory.
    if (this.#visited.size > RUNAWAY_PAGES) this.#visited.delete(this.#visited.values().next().value ?? '')

    const { items, predict: isNumbered, openEnded } = page
    // Plain values such as readings may well repeat. Records do not.
    const signature = isNumbered && typeof items[0] === 'object' ? fingerprint(page.body) : undefined
    // Unless they are all alike, as in a listing of one column. With a total, that ends anyway.
    const isSuspect = (): boolean => openEnded || fingerprint(items[0]) !== fingerprint(items.at(-1))
    this.#identical = signature && signature === this.#signature && isSuspect() ? this.#identical + 1 : 1
    this.#signature = signature
  }

  /** Throws if going on to this position would go round in circles. */
  check(position: PagePosition): void {
    const problem = this.#problemWith(position)
    if (problem) throw new PaginationError(problem, this.#latest?.request)
  }

  /** Throws if this page, as the next one, would repeat items. */
  checkPage(page: SeenPage): void {
    if (!this.#latest || !repeatsUncounted(this.#latest, page)) return
    const problem =
      '"items" drops rows that the offset must count, so some come twice. Give "rows", as in rows: (body) => body.data.length'
    throw new PaginationError(problem, page.request)
  }

  /** Throws if a walk from the first page to the last has seen fewer rows than the server counted all along. */
  checkEnd(): void {
    const [total = 0, another] = this.#totals
    // An empty page after others that were not shows that a higher total was an estimate.
    const ranOut = this.#rows > 0 && this.#latest?.rows === 0
    if (another || ranOut || total === Infinity || this.#rows >= total) return
    const problem = `the listing ended after ${this.#rows} items, but the server counts ${total}. Check the strategy's selectors`
    throw new PaginationError(problem, this.#latest?.request)
  }

  #problemWith(position: PagePosition): string | undefined {
    if (this.#visited.has(positionKey(this.#plan.source, position))) {
      return `page ${this.#pages} repeats an earlier cursor or URL, so the listing would never end`
    }
    if (this.#identical >= IDENTICAL_PAGES) {
      return `${IDENTICAL_PAGES} pages in a row are the same. Check the strategy's "param", or give it a total or "hasMore"`
    }
    if (this.#plan.maxPages === undefined && this.#pages >= RUNAWAY_PAGES) {
      return `the listing has not ended after ${RUNAWAY_PAGES} pages. If it is that long, raise "maxPages"`
    }
    return undefined
  }
}
