import type { SharedOptions } from '../client/options.js'
import { type CacheInfo, cacheInfo } from '../protocol/cache-info.js'

/** Where a page starts. Keep it as JSON and pass it as `from`; its fields are not for reading. */
export type PagePosition = Readonly<Record<string, unknown>>

/** One page of a listing. */
export interface Page<T> {
  items: T[]
  /** Where the response came from. Every flag is `false` for a page that no cache handled. */
  cache: CacheInfo
  /** Pass this as `from` to go on after this page. `undefined` on the last one. */
  next: PagePosition | undefined
}

/** A page, with what the walker and the list need beyond what users see. */
export interface LoadedPage<T> extends Page<T> {
  /** Where the page before this one starts, if the strategy can tell. */
  previous?: PagePosition | undefined
  /** The request that read the page. */
  request?: Request | undefined
  /** Its response, whose body has been read. */
  response?: Response | undefined
  /** The URL under which a cache announces changes to the page. */
  url?: string | undefined
  /** When a cache stored the body, to tell which of two copies is older. */
  storedAt?: number | undefined
  /** The decoded body, to tell whether a second read changed anything. */
  body?: unknown
  /** How many rows the server sent, before `items` dropped any. */
  rows?: number
  /** How many rows the server says that the whole listing has. `Infinity` if it does not say. */
  total?: number
  /** Nothing but an empty page ends this listing, so a server that ignores the position never does. */
  openEnded?: boolean
  /** The position that will probably follow a later one, where that can be worked out unseen. */
  predict?: ((position: PagePosition) => PagePosition | undefined) | undefined
}

/** `stored`: whatever copy a cache holds. `validate`: ask the origin even about a fresh copy. */
export type ReadMode = 'normal' | 'stored' | 'validate'

/** A client's `fetch`. */
export type Transport = NonNullable<SharedOptions['fetch']>

/** How to read one page. */
export interface PageRead {
  signal: AbortSignal
  mode: ReadMode
  /** Make one attempt only, because the caller has its own schedule for more. */
  once?: boolean
  /** Gives the transport to use in place of the client's. */
  through?: ((transport: Transport) => Transport) | undefined
}

/** Where a listing is read by `GET`. */
export interface Address {
  url: URL
  /** The names of the params that page it, or that its client adds to every request. */
  ownParams: string[]
  trailing: string | undefined
}

/** Anything that has pages. Paginators and lists are two ways to walk one. */
export interface PageSource<T> {
  first: PagePosition
  /** The client that its pages are read with. */
  client?: object
  /** All that its requests are made of, and their schema. Sources that are equal in this get the same bodies. */
  inputs?: unknown
  /** What this source makes of a page that an equal one has read. It may throw. */
  reinterpret?(page: LoadedPage<T>, position: PagePosition): LoadedPage<T>
  address?(): Address | undefined
  /** The `fetch` option that its pages are read through. */
  transport?: object | undefined
  load(position: PagePosition, read: PageRead): Promise<LoadedPage<T>>
  /** The stored copy of a page, or `undefined` if there is none. Only where a cache may be underneath. */
  loadCopy?(position: PagePosition, read: Omit<PageRead, 'mode'>): Promise<LoadedPage<T> | undefined>
  /** A page's items one at a time, then the next position. Only where they can be made lazily. */
  stream?(position: PagePosition, signal: AbortSignal): AsyncGenerator<T, PagePosition | undefined>
  /** What tells positions apart, where they need not be JSON. */
  identify?(position: PagePosition): string
}

/** The `cache` of a page that did not come from a response. */
export const uncached = (): CacheInfo => cacheInfo(new Response())
