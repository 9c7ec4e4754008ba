/** An entry is no longer what it was. */
export interface CacheChange {
  /** The absolute URL that the entry was read from, without a fragment. */
  url: string
  /** `updated`: a new body is stored. `invalidated`: the copy is kept, but stale. `deleted`: it is gone. */
  reason: 'updated' | 'invalidated' | 'deleted'
}

/** What a cache tells every page of its origin. */
export type CacheEvent =
  | { type: 'change'; changes: CacheChange[] }
  /** The user changed or signed out: nothing read before this may stay on screen. */
  | { type: 'reset'; user: string | null }
  /** Copies held in memory are out of date, though there is nothing new to show. All, without `urls`. */
  | { type: 'drop'; urls?: string[] }

/** `elsewhere`: the event came from another tab or worker. */
type Listener = (event: CacheEvent, elsewhere: boolean) => void

const CHANNEL_NAME = 'stillfresh'
const listeners = /* @__PURE__ */ new Set<Listener>()
let channel: BroadcastChannel | undefined

function openChannel(): BroadcastChannel | undefined {
  if (typeof BroadcastChannel === 'undefined') return undefined
  const opened: BroadcastChannel & { unref?(): void } = new BroadcastChannel(CHANNEL_NAME)
  opened.onmessage = ({ data }) => announceHere(data, true)
  // Node: an open channel would keep the process alive.
  opened.unref?.()
  return opened
}

/** Tells the listeners of this page or worker only, at once and in the order in which they subscribed. */
export function announceHere(event: CacheEvent, elsewhere = false): void {
  for (const listener of [...listeners]) if (listeners.has(listener)) listener(event, elsewhere)
}

/** Tells the listeners here at once, and those in other tabs and workers a message later. */
export function announce(event: CacheEvent): void {
  channel ??= openChannel()
  channel?.postMessage(event)
  announceHere(event)
}

/** Listens to every cache of this origin. Returns the function that stops listening. */
export function onCacheEvent(listener: Listener): () => void {
  channel ??= openChannel()
  listeners.add(listener)
  return () => void listeners.delete(listener)
}
