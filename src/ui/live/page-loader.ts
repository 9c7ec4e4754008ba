import type { Plan } from '../../pagination/plan.js'
import type { PagePosition, PageRead, ReadMode } from '../../pagination/source.js'
import { ChangeLog } from './change-log.js'
import { isOutage, isWithdrawn } from './failures.js'
import { type ChainStart, isSamePage, PageChain, type ShownPage } from './page-chain.js'

/** How a piece of work reads its pages. In a recovery it has `once`, so that each read gets one attempt. */
export type Read = Omit<PageRead, 'mode'>

/** A page that has been read again, and whether it gave what is on screen. */
interface Reread<T> {
  page: ShownPage<T>
  isSame: boolean
}

/** An empty page, such as the one that ends a listing, must not push out one that has rows. */
const filledCount = (pages: readonly ShownPage<unknown>[]): number =>
  pages.filter(({ items }) => items.length).length

/** The three ways in which the pages on screen change. They may run at the same time. */
export class PageLoader<T> {
  readonly log = new ChangeLog()
  readonly #plan: Plan<T>
  readonly #maxPages: number
  #chain: PageChain<T>
  /** Where the pages that were dropped from the front start, the nearest last. */
  readonly #dropped: ChainStart[] = []
  /** A page has changed on screen, so stored copies of the pages after it are in doubt. */
  #hasShifted = false

  constructor(plan: Plan<T>, maxPages: number) {
    this.#plan = plan
    this.#maxPages = maxPages
    const position = plan.from ?? plan.source.first
    this.#chain = new PageChain(plan, this.log, { position, pagesBefore: 0, itemsBefore: 0 })
  }

  get pages(): readonly ShownPage<T>[] {
    return this.#chain.pages
  }

  get hasMore(): boolean {
    return !!this.#chain.next
  }

  get hasPrevious(): boolean {
    return this.pages.length > 0 && !!this.#previous
  }

  get #previous(): PagePosition | undefined {
    return this.#dropped.at(-1)?.position ?? this.pages[0]?.previous
  }

  get hasDuePages(): boolean {
    return this.pages.some((page) => this.log.dueRead(page))
  }

  /**
   * Adds the next page that has items: its stored copy if there is one, so that it shows at once.
   * `replacesInitial`: the server's render is on screen, and a stored copy may be older than that.
   */
  async append(read: Read, replacesInitial: boolean): Promise<void> {
    for (let chain = this.#chain; chain.next; chain = this.#chain) {
      read.signal.throwIfAborted()
      const position = chain.next
      const page = replacesInitial
        ? await this.#readLatest(chain, position, read)
        : await this.#readNew(chain, position, read)
      // A recheck may have moved the end of the list meanwhile.
      if (!this.#chain.continuesAt(position)) continue
      this.#chain.push(page)
      if (page.items.length) break
    }
    while (filledCount(this.pages) > this.#maxPages) this.#dropFirstPage()
  }

  /** Adds the nearest page with items before the first one. */
  async prepend(read: Read): Promise<void> {
    const unlimited = { source: this.#plan.source, maxItems: Infinity }
    // It holds the pages in the order of reading, and so notices links that go round in a circle.
    const visited = new PageChain(unlimited, this.log, this.#chain.start, this.pages.slice(0, 1))
    for (let position = this.#previous; position; position = this.#previous) {
      const { start } = this.#chain
      const page = await this.#readNew(visited, position, read)
      if (start !== this.#chain.start) return
      visited.push(page)
      const earlier = this.#dropped.pop() ?? {
        position,
        pagesBefore: start.pagesBefore - 1,
        itemsBefore: start.itemsBefore - page.items.length,
      }
      const pages = [page, ...this.pages]
      while (filledCount(pages) > this.#maxPages) pages.pop()
      this.#chain = new PageChain(this.#plan, this.log, earlier, pages)
      if (page.items.length) return
    }
  }

  /**
   * Reads again what is due. The pages are taken in order, since each says where the next one starts, and
   * replace the old ones all at once. If a page turns out to be withdrawn, the list ends before it.
   */
  async recheck(read: Read): Promise<void> {
    const chain = new PageChain(this.#plan, this.log, this.#chain.start)
    const isCurrent = (): boolean => chain.start === this.#chain.start
    if (!read.once) this.#startNumberedPages(chain, read)
    let shifted = false
    try {
      while (isCurrent() && chain.next && chain.pages.length < this.pages.length) {
        read.signal.throwIfAborted()
        const old = this.pages[chain.pages.length] as ShownPage<T>
        shifted ||= !chain.continuesAt(old.position)
        const { page, isSame }: Reread<T> = await this.#reread(chain, old, shifted, read)
        // Rows may have moved from a page that changed to those after it.
        shifted ||= !isSame
        chain.push(isSame ? { ...page, items: old.items } : page)
      }
      if (isCurrent()) this.#chain = chain
      this.#hasShifted ||= shifted
    } catch (error) {
      if (isWithdrawn(error) && isCurrent() && !read.signal.aborted) this.#chain = chain
      throw error
    }
  }

  /** The URL of a numbered page does not depend on the page before, so all can be read side by side. */
  #startNumberedPages(chain: PageChain<T>, read: Read): void {
    for (const page of this.pages) {
      const mode = page.predict && this.log.dueRead(page)
      if (mode && mode !== 'stored') chain.loadEarly(page.position, { ...read, mode })
    }
  }

  async #readNew(chain: PageChain<T>, position: PagePosition, read: Read): Promise<ShownPage<T>> {
    return (await chain.loadCopy(position, read)) ?? chain.load(position, { ...read, mode: 'normal' })
  }

  /** Reads the first page from the origin, and settles for a stored copy only in an outage. */
  async #readLatest(chain: PageChain<T>, position: PagePosition, read: Read): Promise<ShownPage<T>> {
    try {
      return await chain.load(position, { ...read, mode: 'validate' })
    } catch (error) {
      const copy = isOutage(error) && (await chain.loadCopy(position, read))
      if (!copy) throw error
      return copy
    }
  }

  #dropFirstPage(): void {
    const { start } = this.#chain
    const [first, ...rest] = this.pages as [ShownPage<T>, ShownPage<T>]
    this.#dropped.push(start)
    const later = {
      position: rest[0].position,
      pagesBefore: start.pagesBefore + 1,
      itemsBefore: start.itemsBefore + first.items.length,
    }
    this.#chain = new PageChain(this.#plan, this.log, later, rest)
  }

  /** Reads again, if that is due, the page whose turn it is in a new chain. */
  async #reread(chain: PageChain<T>, old: ShownPage<T>, shifted: boolean, read: Read): Promise<Reread<T>> {
    const position = chain.next as PagePosition
    const compare = (page: ShownPage<T>): Reread<T> => ({ page, isSame: isSamePage(old, page) })
    const load = (mode: ReadMode): Promise<Reread<T>> => chain.load(position, { ...read, mode }).then(compare)
    const due = this.log.dueRead(old)
    if (read.once && old.stale && due !== 'validate') {
      // Another tab, or the cache behind a stale-while-revalidate answer, may have asked the origin already.
      const copy = await chain.loadCopy(position, read)
      return copy && !copy.stale ? compare(copy) : load('validate')
    }
    const mode = shifted && due !== 'validate' ? 'normal' : due
    if (!mode) return { page: old, isSame: true }
    const found = await (mode === 'stored' ? this.#takeUpdate(old, load) : load(mode))

    // A copy that is still fresh may be from before the rows moved, and would lose those that moved onto it.
    const followsShift = shifted || (old.provisional && this.#hasShifted)
    if (!followsShift || !this.#isOldCopy(old, found)) return found
    return load('validate').catch((error) => (isOutage(error) ? found : Promise.reject(error)))
  }

  /** Takes a new body from the cache. News goes by URL, so it may have been of another user's or tenant's entry. */
  async #takeUpdate(old: ShownPage<T>, load: (mode: ReadMode) => Promise<Reread<T>>): Promise<Reread<T>> {
    const { page, isSame } = await load('stored')
    if (isSame) return { page: old.stale ? { ...page, stale: true, cache: old.cache } : page, isSame }
    // What is on screen may never have reached the disk.
    const isOlder = (page.storedAt ?? Infinity) < (old.storedAt ?? 0)
    return isOlder ? load('validate') : { page, isSame }
  }

  /** Reading the page again gave the fresh copy that is on screen, and nothing has made the origin confirm it. */
  #isOldCopy(old: ShownPage<T>, { page, isSame }: Reread<T>): boolean {
    const { fromCache, revalidated, stale } = page.cache
    if (!fromCache || revalidated || stale) return false
    return isSame && !this.log.outdatedSince(old.url, old.readAt)
  }
}
