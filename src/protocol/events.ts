import { Listeners } from '../base/async/listeners.js'
import type { UrlFilter } from '../base/http/urls.js'
import { weakly } from '../base/weak.js'
import type { UserChoice } from './user-choice.js'

/** An entry is no longer what it was. */
export interface CacheChange {
  /** The absolute URL that the entry was read from, without a fragment. */
  url: string
  /** `updated`: a new body is stored. `invalidated`: the copy is kept, but stale. `deleted`: it is gone. */
  reason: 'updated' | 'invalidated' | 'deleted'
}

/** An origin that does not answer. */
export interface Outage {
  origin: string
  /** A read of it that failed, with which to ask again. Missing when only a write did. */
  url: string | undefined
  /** The read's route has `offline`, so the app wants to know when the outage is over. */
  wantsProbes: boolean
}

/** A set of entries: those with a tag between `from` and `to` that meet every other field. */
export interface EntryFilter {
  from: string
  to: string
  id?: string
  url?: string
  /** How the URL starts. */
  prefix?: string
  /** Whose they are. `null` is no user. */
  users?: (string | null)[] | undefined
  /** The earliest `storedAt`. */
  storedSince?: number | undefined
  /** Whether they are removed, or only marked stale. */
  remove?: boolean
}

/** What a cache tells the pages and the other caches of its name. */
export type CacheEvent =
  /** `outdated` names the URLs whose data may have changed, whether or not they have entries. `updated` names more for which a new body may be stored. */
  | { type: 'change'; changes: CacheChange[]; outdated?: UrlFilter[]; updated?: UrlFilter[] }
  /** A client of this page has sent a write that no cache may have seen. `isInDoubt`: its reply was lost. */
  | { type: 'write'; outdated: UrlFilter[]; isInDoubt: boolean }
  /** The user changed or signed out: nothing read before this may stay on screen. `at` is the time of that choice. */
  | { type: 'reset'; user: string | null; storage?: string; at?: number }
  /** Copies held in memory are out of date, though there is nothing new to show. All, without `urls`. */
  | { type: 'drop'; urls?: string[] }
  /** Every origin that the cache now takes to be down. */
  | { type: 'outages'; outages: Outage[] }
  /** The worker needs a port to each page. */
  | { type: 'roll-call' }
  /** Someone else reads an origin now, and leaves the browser their copies. */
  | { type: 'turn'; origin: string; turn: [reader: string, since: number] }
  /** For other caches on the same storage, at once: the disk will have it only later. `at` is a Unix time. */
  | ({ type: 'user'; storage: string } & UserChoice)
  | { type: 'invalidation'; storages: string[]; filters: EntryFilter[]; at: number }

/** How late an event from another tab may come and still be acted on in full. A frozen tab hears none meanwhile. */
export const MAX_EVENT_DELAY_MS = 10_000

/** `elsewhere`: the event came from another tab or worker. `name`: that of its cache, `''` for none. */
export type CacheListener = (event: CacheEvent, elsewhere: boolean, name: string) => void

/** The events of the caches that have one `name`. */
export interface Channel {
  /** Tells the listeners here at once, and those in other tabs and workers a message later. */
  announce(event: CacheEvent): void
  /** Tells the listeners of this page or worker only, in the order in which they subscribed. */
  announceHere(event: CacheEvent): void
  /** Returns the function that stops listening. */
  listen(listener: CacheListener): () => void
}

const listeners = /* @__PURE__ */ new Listeners<Parameters<CacheListener>>()
const broadcasts = /* @__PURE__ */ new Map<string, BroadcastChannel>()

/** What an app's database, channel and locks are called, given its `name`. */
export const qualifiedName = (name?: string): string => (name ? `stillfresh-${name}` : 'stillfresh')

function broadcastOf(name: string): BroadcastChannel | undefined {
  if (!broadcasts.has(name) && typeof BroadcastChannel !== 'undefined') {
    const opened: BroadcastChannel & { unref?(): void } = new BroadcastChannel(qualifiedName(name))
    opened.onmessage = ({ data }) => listeners.tell(data, true, name)
    // Node: an open channel would keep the process alive.
    opened.unref?.()
    broadcasts.set(name, opened)
  }
  return broadcasts.get(name)
}

/** Listens to the caches of every name that is in use here. Returns the function that stops listening. */
export function onCacheEvent(listener: CacheListener): () => void {
  if (!broadcasts.size) broadcastOf('')
  return listeners.add(listener)
}

/** Passes cache events to a target without keeping it alive, so that nobody has to dispose of it. */
export function listenWeakly(
  target: { hear: CacheListener },
  listen: Channel['listen'] = onCacheEvent,
): () => void {
  const reference = weakly(target)
  const stop = listen((...heard) => {
    const alive = reference.deref()
    if (alive) alive.hear(...heard)
    else stop()
  })
  return stop
}

/** The channel of the caches with this `name`, or with none. */
export function channelOf(name = ''): Channel {
  return {
    announce(event) {
      broadcastOf(name)?.postMessage(event)
      listeners.tell(event, false, name)
    },
    announceHere: (event) => listeners.tell(event, false, name),
    listen(listener) {
      broadcastOf(name)
      return onCacheEvent((event, elsewhere, from) => from === name && listener(event, elsewhere, name))
    },
  }
}
