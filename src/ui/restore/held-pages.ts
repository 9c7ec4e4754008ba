// What `restore` keeps in memory. A driver that nobody subscribes to reads nothing, but it goes on noting changes, and
// drops its pages at a change of user.
import { createLru } from '../../base/lru.js'
import { pageCacheOf } from '../../page/page-cache.js'
import type { PageSource } from '../../pagination/source.js'
import type { Driver } from '../live/driver.js'
import { withChange } from '../live/page.js'
import { type Chain, itemCount } from '../live/state.js'

const MAX_ROWS = 60_000
/** What holding anything counts as, so that there are at most a hundred. */
const LEAST_ROWS = 600

const held = /* @__PURE__ */ createLru<Driver<unknown>>(MAX_ROWS)

/** Holds a driver's pages under the text of its inputs, in place of the least recently used. */
export function hold<T>(key: string, driver: Driver<T>, { transport }: PageSource<T>): void {
  const { pages } = driver.state.chain
  // A server must keep nothing of its requests.
  if (!pages.length || typeof window === 'undefined') return
  // An equal list, as in a sidebar, may have fewer.
  if (pages.length < (held.get(key)?.state.chain.pages.length ?? 0)) return
  const rows = itemCount(pages)
  // With no user named, nothing would tell that the token has become another person's.
  const isOwnerUnknown =
    pages[0]?.request?.headers.has('authorization') && !pageCacheOf(transport)?.user.presumed
  if (isOwnerUnknown || rows > MAX_ROWS) held.delete(key)
  else held.set(key, driver as Driver<unknown>, Math.max(rows, LEAST_ROWS))
}

/** The pages that are held under a key, as ones that are stale until they have been read again in that way. */
export function restore<T>(key: string, kind: 'check' | 'refresh'): Chain<T> | undefined {
  const chain = (held.get(key) as Driver<T> | undefined)?.state.chain
  const pages = chain?.pages.map((page) =>
    withChange({ ...page, stale: true, isProvisional: true }, { kind }),
  )
  return chain && pages && { ...chain, pages }
}
