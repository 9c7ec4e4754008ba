import { matchesUrl, type UrlFilter } from '../../base/http/urls.js'
import type { ReadMode } from '../../pagination/source.js'
import type { CacheInfo } from '../../protocol/cache-info.js'

/** A page on screen, as far as the log cares. */
export interface Reading {
  url?: string | undefined
  cache: CacheInfo
  /** The log's `now` when the read began. */
  readAt: number
  /** It is the stored copy, shown early: the cache has yet to say whether it needs the origin. */
  provisional: boolean
  /** Reading its stored copy took a request, so doing that on every update could go on for ever. */
  skipsUpdates: boolean
}

/**
 * - `updated`: the cache has a new body.
 * - `outdated`: the cache knows that the data may have changed.
 * - `written`: a write has succeeded that no cache saw.
 * - `maybe-written`: a write's reply was lost. A cache that saw it says `outdated` by itself.
 */
export type ChangeKind = 'updated' | 'outdated' | 'written' | 'maybe-written'

interface LoggedChange {
  kind: ChangeKind
  urls: UrlFilter
  at: number
}

/**
 * When which URLs changed, on a clock that ticks once per change. An event can come just before or after
 * the response that caused it, so what counts is whether it came after a read began.
 */
export class ChangeLog {
  #changes: LoggedChange[] = []
  #refreshedAt = 0
  #checkedAt = 0
  #now = 0

  get now(): number {
    return this.#now
  }

  note(kind: ChangeKind, urls: UrlFilter): void {
    this.#changes.push({ kind, urls, at: ++this.#now })
  }

  /** Everything read so far must be confirmed by the origin. */
  noteRefresh(): void {
    this.#refreshedAt = ++this.#now
  }

  /** Everything read so far must be read again, which asks the origin only about what is stale. */
  noteCheck(): void {
    this.#checkedAt = ++this.#now
  }

  /** The URL was written to, invalidated or deleted after that time. */
  outdatedSince(url: string | undefined, time: number): boolean {
    return this.#changesOf(url, time).some(({ kind }) => kind !== 'updated')
  }

  /** How a page must be read again, or `undefined` if it is up to date. */
  dueRead(page: Reading): ReadMode | undefined {
    const kinds = new Set(this.#changesOf(page.url, page.readAt).map(({ kind }) => kind))
    const { fromCache, stored, detail } = page.cache
    const wentThroughCache = fromCache || stored || !!detail
    // A normal read could be answered by a cache that knows nothing of the write, such as the browser's own.
    const isUnknownWrite = kinds.has('written') || (kinds.has('maybe-written') && !wentThroughCache)
    if (this.#refreshedAt > page.readAt || isUnknownWrite) return 'validate'
    if (page.provisional || this.#checkedAt > page.readAt || kinds.has('outdated')) return 'normal'
    // A normal read of a `no-cache` response would be a request, which could cause the next update.
    return !page.skipsUpdates && kinds.has('updated') ? 'stored' : undefined
  }

  /** Forgets all but the last change of each kind to these URLs. Only safe while no read is in flight. */
  keepOnly(urls: ReadonlySet<string | undefined>): void {
    const kept = [...urls].flatMap((url) => [
      ...new Map(this.#changesOf(url, 0).map((change) => [change.kind, change])).values(),
    ])
    this.#changes = [...new Set(kept)].sort((a, b) => a.at - b.at)
  }

  #changesOf(url: string | undefined, since: number): LoggedChange[] {
    return url ? this.#changes.filter(({ urls, at }) => at > since && matchesUrl(urls, url)) : []
  }
}
