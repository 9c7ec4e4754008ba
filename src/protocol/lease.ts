/** The response header with which the worker lets a page reuse a response. Only the link sees it. */
export const LEASE_HEADER = 'x-stillfresh-lease'

/** The entry that a leased response came from. */
export interface EntryRef {
  key: string
  id: string
  /** The `ttl` that each read starts again, in seconds. */
  slidingTtl?: number | undefined
}

/** Leave to answer an identical request with the same response, for a while. */
export interface Lease extends EntryRef {
  /** How long, in milliseconds. */
  ms: number
  /** The response's age when it left the worker, in seconds. */
  age: number
}

/** A lease as a header value. */
export const formatLease = (lease: Lease): string => encodeURIComponent(JSON.stringify(lease))

/** Reads what `formatLease` wrote. */
export const parseLease = (text: string): Lease => JSON.parse(decodeURIComponent(text))
