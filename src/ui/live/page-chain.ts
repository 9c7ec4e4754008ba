import { fingerprint } from '../../base/data.js'
import { PageCounter } from '../../pagination/page-counter.js'
import { type Plan, positionKey, trimPage } from '../../pagination/plan.js'
import type { LoadedPage, PagePosition, PageRead } from '../../pagination/source.js'
import { failureOf } from '../../protocol/cache-info.js'
import type { ChangeLog, Reading } from './change-log.js'

/** A page on screen. */
export interface ShownPage<T> extends LoadedPage<T>, Reading {
  position: PagePosition
  stale: boolean
  /** When the origin made or last confirmed it, in Unix milliseconds. */
  confirmedAt: number
}

/** Where a chain starts, and how much of the paginator's limits the pages before it have used up. */
export interface ChainStart {
  position: PagePosition
  pagesBefore: number
  itemsBefore: number
}

/** A read that was started before its turn. */
interface EarlyRead<T> {
  readAt: number
  loaded: Promise<LoadedPage<T>>
}

/** Consecutive pages of a listing, and the ways to read the one that comes next. */
export class PageChain<T> {
  readonly pages: ShownPage<T>[] = []
  readonly #plan: Plan<T>
  readonly #log: ChangeLog
  readonly #counter: PageCounter
  readonly #early = new Map<string, EarlyRead<T>>()
  readonly start: ChainStart

  constructor(plan: Plan<T>, log: ChangeLog, start: ChainStart, pages: readonly ShownPage<T>[] = []) {
    this.#plan = plan
    this.#log = log
    this.start = start
    this.#counter = new PageCounter({
      ...plan,
      maxPages: plan.maxPages && plan.maxPages - start.pagesBefore,
      maxItems: plan.maxItems - start.itemsBefore,
    })
    for (const page of pages) this.push(page)
  }

  /** Where the next page starts, or `undefined` at the end. */
  get next(): PagePosition | undefined {
    if (!this.#counter.wantsMore) return undefined
    return this.pages.length ? this.pages.at(-1)?.next : this.start.position
  }

  /** A page at this position would be the next one. */
  continuesAt(position: PagePosition | undefined): boolean {
    const { next } = this
    const { source } = this.#plan
    return !!next && !!position && positionKey(source, next) === positionKey(source, position)
  }

  push(page: ShownPage<T>): void {
    this.#counter.record(page.position, page)
    this.pages.push(page)
  }

  /** The stored copy of the next page, if there is one. A transport that is no cache gives the real page. */
  async loadCopy(position: PagePosition, read: Omit<PageRead, 'mode'>): Promise<ShownPage<T> | undefined> {
    this.#counter.check(position)
    const readAt = this.#log.now
    const page = await this.#plan.source.loadCopy?.(position, read)
    read.signal.throwIfAborted()
    return page && { ...this.#shown(page, position, readAt), provisional: page.cache.fromCache }
  }

  /** Starts a read that `load` will probably be asked for. */
  loadEarly(position: PagePosition, read: PageRead): void {
    const loaded = this.#plan.source.load(position, read)
    // If its turn never comes, its failure does not matter.
    loaded.catch(() => {})
    this.#early.set(read.mode + positionKey(this.#plan.source, position), { readAt: this.#log.now, loaded })
  }

  /** Reads the next page. */
  async load(position: PagePosition, read: PageRead): Promise<ShownPage<T>> {
    this.#counter.check(position)
    const key = read.mode + positionKey(this.#plan.source, position)
    const early = this.#early.get(key)
    this.#early.delete(key)
    const readAt = early?.readAt ?? this.#log.now
    const loaded = await (early?.loaded ?? this.#plan.source.load(position, read))
    read.signal.throwIfAborted()
    const page = this.#shown(loaded, position, readAt)
    if (read.mode !== 'stored') return page
    // The origin has only just sent this copy, even if its headers make it stale from the start.
    const { fromCache, revalidated } = page.cache
    const isFallback = !!failureOf(page.cache)
    return { ...page, stale: isFallback, skipsUpdates: isFallback || !fromCache || revalidated }
  }

  #shown(page: LoadedPage<T>, position: PagePosition, readAt: number): ShownPage<T> {
    const trimmed = trimPage(page, position, this.#counter.itemsLeft)
    this.#counter.checkPage(trimmed)
    const { stale, age } = page.cache
    const confirmedAt = Date.now() - age * 1000
    return { ...trimmed, position, readAt, stale, confirmedAt, provisional: false, skipsUpdates: false }
  }
}

/** Two reads of a page gave the same thing. Unknowable, so `false`, for a source that has no bodies. */
export function isSamePage<T>(before: ShownPage<T>, after: ShownPage<T>): boolean {
  return (
    before.body !== undefined &&
    before.items.length === after.items.length &&
    fingerprint(before.body) === fingerprint(after.body)
  )
}
