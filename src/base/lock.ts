import { waitAtMost } from './deadline.js'
import { deferred } from './deferred.js'
import { createSerialQueue } from './serial-queue.js'

/** Waits for its turn, and gives the function that ends it. After `maxMs` it gives up, with `undefined`. */
export type Lock = (maxMs?: number) => Promise<(() => void) | undefined>

/** Creates a lock that all tabs share. Where the browser has no Web Locks, or refuses them, it holds in this page. */
export function createLock(name: string): Lock {
  const inTurn = createSerialQueue()
  return async (maxMs) => {
    const [released, release] = deferred()
    const [granted, grant] = deferred<() => void>()
    function hold(): Promise<void> {
      grant(release)
      return released
    }
    void inTurn(() => globalThis.navigator?.locks?.request(name, hold).catch(hold) ?? hold())
    const turn = await (maxMs === undefined ? granted : waitAtMost(granted, maxMs))
    if (!turn) release()
    return turn
  }
}
