import type { Channel } from '../protocol/events.js'
import type { PageUser } from './page-user.js'

/** Whether the API answers. */
export interface OnlineState {
  isOnline(): boolean
  /** Returns the function that stops listening. */
  listen(listener: (online: boolean) => void): () => void
}

/** All that a page knows of one cache. Lists, outboxes and sessions reach it through the cache's `fetch`. */
export interface PageCache {
  /** `''` for none. */
  name: string
  events: Channel
  user: PageUser
  /** Only the link to a worker follows this. */
  online?: OnlineState
}

const PAGE_CACHE = /* @__PURE__ */ Symbol()

/** Hangs a cache's object on its `fetch`. */
export function attachPageCache(transport: object, cache: PageCache): void {
  Object.assign(transport, { [PAGE_CACHE]: cache })
}

/** The cache behind `worker.fetch` or `cache.fetch`. Any other function has none, even if it wraps one of these. */
export const pageCacheOf = (transport: unknown): PageCache | undefined => Object(transport)[PAGE_CACHE]
