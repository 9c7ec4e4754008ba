import { type CacheEvent, onCacheEvent } from '../protocol/events.js'

/**
 * Passes cache events to a target without keeping it alive. A store with no subscribers must still hear a
 * sign-out, or it would show the last user's data to its next subscriber; yet nobody has to dispose of it.
 */
export function listenWeakly(target: { hear(event: CacheEvent): void }): () => void {
  const reference = new WeakRef(target)
  const stop = onCacheEvent((event) => {
    const alive = reference.deref()
    if (alive) alive.hear(event)
    else stop()
  })
  return stop
}
