import type { ReadMode } from '../pagination/source.js'
import type { CacheChange } from '../protocol/events.js'

/** A page on screen, as far as the log cares. */
export interface Reading {
  url?: string | undefined
  /** The log's `now` when the read began. */
  readAt: number
  /** It is the stored copy, shown early: the cache has yet to say whether it needs the origin. */
  provisional: boolean
  /** Reading its stored copy took a request, so doing that on every update could go on for ever. */
  deafToUpdates: boolean
}

/**
 * When each URL last changed, on a clock that ticks once per change. An event can come just before or after
 * the response that caused it, so what counts is whether it came after a read began.
 */
export class ChangeLog {
  readonly #updatedAt = new Map<string | undefined, number>()
  readonly #outdatedAt = new Map<string | undefined, number>()
  #refreshedAt = 0
  #now = 0

  get now(): number {
    return this.#now
  }

  note({ url, reason }: CacheChange): void {
    const times = reason === 'updated' ? this.#updatedAt : this.#outdatedAt
    times.set(url, ++this.#now)
  }

  /** Everything read so far must be confirmed by the origin. */
  noteRefresh(): void {
    this.#refreshedAt = ++this.#now
  }

  /** The URL was invalidated or deleted after that time. */
  outdatedSince(url: string | undefined, time: number): boolean {
    return (this.#outdatedAt.get(url) ?? 0) > time
  }

  /** How a page must be read again, or `undefined` if it is up to date. */
  dueRead(page: Reading): ReadMode | undefined {
    if (this.#refreshedAt > page.readAt) return 'validate'
    if (page.provisional || this.outdatedSince(page.url, page.readAt)) return 'normal'
    // A normal read of a `no-cache` response would be a request, which could cause the next update.
    if (!page.deafToUpdates && (this.#updatedAt.get(page.url) ?? 0) > page.readAt) return 'stored'
    return undefined
  }

  /** Forgets every other URL. Only safe while no read is in flight. */
  keepOnly(urls: ReadonlySet<string | undefined>): void {
    for (const times of [this.#updatedAt, this.#outdatedAt]) {
      for (const url of times.keys()) if (!urls.has(url)) times.delete(url)
    }
  }
}
