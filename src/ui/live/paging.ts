// How the pages of a list follow each other: its three tasks, which are pure. A watcher does not load this.
import { IDENTICAL_PAGES, PageCounter } from '../../pagination/page-counter.js'
import { type Plan, positionKey, trimPage } from '../../pagination/plan.js'
import type { PagePosition } from '../../pagination/source.js'
import { asError, isWithdrawn } from './failures.js'
import { isSame, type Reader, readAgain, readFirst, readLatest, readNew } from './page.js'
import { type Chain, itemCount, type Page } from './state.js'
import type { Outcome, Rules } from './step.js'

/** Where a list's pages start, and how much of the paginator's limits those before them have used up. */
interface Start {
  position: PagePosition
  pagesBefore: number
  itemsBefore: number
}

/** The pages of a list. */
export interface ListChain<T> extends Chain<T> {
  start: Start
  /** Where the pages that were dropped from the front start, the nearest last. */
  dropped: readonly Start[]
  /** A page has changed on screen, so stored copies of the pages after it are in doubt. */
  hasShifted?: boolean
  /** What going on to `next` would throw, since the listing goes round in circles. */
  problem?: Error | undefined
}

/** The rules of a list. */
export interface Paging<T> extends Rules<T> {
  /** What this list makes of the pages that an equal one has read. It may throw. */
  adopt(chain: Chain<T>): Chain<T>
}

/** What a list wants of its listing. */
interface Wishes {
  /** How many pages to keep. */
  maxPages: number
  /** How many pages to open with, as far as they are stored. */
  firstPages(): number
}

/** An empty page, such as the one that ends a listing, must not push out one that has rows. */
const filledCount = (pages: readonly Page<unknown>[]): number =>
  pages.reduce((sum, { items }) => sum + Math.sign(items.length), 0)

/** Makes the rules for a plan. */
export function createPaging<T>(plan: Plan<T>, { maxPages, firstPages }: Wishes): Paging<T> {
  const { source } = plan
  const keys = new WeakMap<PagePosition, string>()

  function keyOf(position: PagePosition): string {
    const key = keys.get(position) ?? positionKey(source, position)
    keys.set(position, key)
    return key
  }

  /** A chain of the `kept` pages and then the `added` ones, which are checked and cut to the paginator's limits. */
  function link(chain: ListChain<T>, kept: readonly Page<T>[], added: readonly Page<T>[]): ListChain<T> {
    const { start, dropped } = chain
    // The counter is given only what it needs of the kept pages, so that adding one costs the same in any list.
    const recent = kept.slice(-IDENTICAL_PAGES)
    const lastNext = (added.at(-1) ?? kept.at(-1))?.next
    const counter = new PageCounter(
      {
        ...plan,
        maxPages: plan.maxPages && plan.maxPages - start.pagesBefore,
        maxItems: plan.maxItems - start.itemsBefore,
      },
      {
        pages: kept.length - recent.length,
        items: plan.maxItems < Infinity ? itemCount(kept) - itemCount(recent) : 0,
        visited: [lastNext && keyOf(lastNext)].filter((key): key is string =>
          kept.some((page) => page.key === key),
        ),
      },
    )
    for (const page of recent) counter.record(page.position, page)
    const pages = [...kept]
    for (const page of added) {
      if (!counter.wantsMore) break
      counter.check(page.position)
      counter.checkPage(page)
      pages.push(
        page.items.length > counter.itemsLeft
          ? { ...page, items: page.items.slice(0, counter.itemsLeft) }
          : page,
      )
      counter.record(page.position, page)
    }
    const next = counter.wantsMore ? (pages.length ? pages.at(-1)?.next : start.position) : undefined
    const previous = pages[0] && (dropped.at(-1)?.position ?? pages[0].previous)
    try {
      if (next) counter.check(next)
      return { ...chain, pages, next, previous, problem: undefined }
    } catch (problem) {
      return { ...chain, pages, next, previous, problem: asError(problem) }
    }
  }

  function dropFromFront(chain: ListChain<T>): ListChain<T> {
    let { pages, start, dropped } = chain
    while (pages.length > maxPages && filledCount(pages) > maxPages) {
      const [first, second] = pages as [Page<T>, Page<T>]
      dropped = [...dropped, start]
      start = {
        position: second.position,
        pagesBefore: start.pagesBefore + 1,
        itemsBefore: start.itemsBefore + first.items.length,
      }
      pages = pages.slice(1)
    }
    return pages === chain.pages ? chain : link({ ...chain, start, dropped }, pages, [])
  }

  /** The first page, and the stored ones after it that the list is to open with. */
  function readOpening(reader: Reader<T>, position: PagePosition): Page<T>[] {
    const pages = [readFirst(reader, position)]
    for (const wanted = firstPages(); pages.length < wanted; ) {
      const next = pages.at(-1)?.next
      try {
        const copy = next && reader.copy(next)
        if (!copy) break
        pages.push(copy)
      } catch (thrown) {
        // The pages so far are shown, and `loadMore` will meet the error.
        if (thrown instanceof Error) break
        throw thrown
      }
    }
    return pages
  }

  /** Adds the next page, and goes on while that has no items. */
  function append(chain: ListChain<T>, reader: Reader<T>): Outcome<T> {
    const { pages, next, problem } = chain
    if (!next) return { chain }
    if (problem) throw problem
    const added = pages.length ? [readNew(reader, next)] : readOpening(reader, next)
    // Copies may be older than a first page that has come from the origin.
    const hasShifted = chain.hasShifted || (added.length > 1 && !added[0]?.isProvisional)
    return { chain: dropFromFront(link({ ...chain, hasShifted }, pages, added)), goesOn: !itemCount(added) }
  }

  /** Adds the page before the first one, likewise. */
  function prepend(chain: ListChain<T>, reader: Reader<T>): Outcome<T> {
    const { start, dropped, previous: position } = chain
    if (!position) return { chain }
    const visited = chain.pages.filter(({ key }) => key === keyOf(position)).map(({ key }) => key)
    new PageCounter({ source, maxItems: Infinity }, { pages: chain.pages.length, visited }).check(position)
    const page = readNew(reader, position)
    const earlier = dropped.at(-1) ?? {
      position,
      pagesBefore: start.pagesBefore - 1,
      itemsBefore: start.itemsBefore - page.items.length,
    }
    const pages = [page, ...chain.pages]
    while (filledCount(pages) > maxPages) pages.pop()
    return {
      chain: link({ ...chain, start: earlier, dropped: dropped.slice(0, -1) }, pages, []),
      goesOn: !page.items.length,
    }
  }

  /**
   * Reads again what is due. The pages are taken in order, since each says where the next one starts, and replace the
   * old ones all at once. If a page turns out to be withdrawn, the list ends before it.
   */
  function recheck(chain: ListChain<T>, reader: Reader<T>): Outcome<T> {
    // The URL of a numbered page does not depend on the page before, so all can be read side by side.
    for (const { predict, due, position } of chain.pages)
      if (predict && due && due !== 'stored' && !reader.isRecovery) reader.start(position, due)
    const pages: Page<T>[] = []
    let position: PagePosition | undefined = chain.start.position
    let hasShifted = false
    try {
      for (const old of chain.pages) {
        if (!position) break
        hasShifted ||= keyOf(position) !== old.key
        let page: Page<T> = readAgain(
          reader,
          old,
          position,
          hasShifted && old.due !== 'validate' ? 'normal' : old.due,
        )
        // A copy that is still fresh may be from before the rows moved, and would lose those that moved onto it.
        const found = page
        if ((hasShifted || (old.isProvisional && chain.hasShifted)) && isOldCopy(old, found))
          page = readLatest(reader, position, () => found)
        // Rows may have moved from a page that changed to those after it.
        hasShifted ||= page !== old && !isSame(old, page)
        pages.push(page)
        position = page.next
      }
    } catch (error) {
      if (!isWithdrawn(error)) throw error
      return { chain: link(chain, [], pages), error: asError(error) }
    }
    return { chain: link({ ...chain, hasShifted: chain.hasShifted || hasShifted }, [], pages) }
  }

  function adopt(chain: ListChain<T>): Chain<T> {
    const pages: Page<T>[] = []
    for (const page of chain.pages) {
      const next = pages.length ? pages.at(-1)?.next : page.position
      if (!next || keyOf(next) !== page.key) break
      const own = source.reinterpret?.(page, page.position)
      pages.push(own && own !== page ? { ...page, ...trimPage(own, page.position, Infinity) } : page)
    }
    return dropFromFront(link(chain, [], pages))
  }

  const start = { position: plan.from ?? source.first, pagesBefore: 0, itemsBefore: 0 }
  const empty = link({ pages: [], next: undefined, start, dropped: [] }, [], [])
  // Every chain that these get is one that they have made.
  return { start: empty, keyOf, tasks: { append, prepend, recheck }, adopt } as unknown as Paging<T>
}

/** Reading a page again gave the fresh copy that is on screen, and nothing has made the origin confirm it. */
function isOldCopy(old: Page<unknown>, page: Page<unknown>): boolean {
  const { fromCache, revalidated, stale } = page.cache
  return page !== old && fromCache && !revalidated && !stale && isSame(old, page) && !old.isOutdated
}
