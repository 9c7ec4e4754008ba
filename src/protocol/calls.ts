import type { EntryRef } from './lease.js'
import type { CacheManagement } from './management.js'

/** How the message starts that brings the worker a port for one call. The rest is the same in its repeats. */
export const CALL_MESSAGE = 'stillfresh:call'

/** How long a page waits for the answer to a call. */
export const CALL_DEADLINE_MS = 10_000

/** The default IndexedDB database. */
export const DATABASE_NAME = 'stillfresh'

/** How the `detail` of a request starts when its stamp is not the worker's user. */
export const OTHER_USER = 'other-user'

/** An exchange that a page made before the worker could see it. Times are Unix milliseconds. */
export interface PastExchange {
  url: string
  /** With the metadata headers that the request would have had. */
  request: Pick<RequestInit, 'method' | 'credentials' | 'cache'> & {
    headers: [string, string][]
    body?: Blob | undefined
  }
  response: Pick<Response, 'status' | 'statusText' | 'type' | 'redirected' | 'url'> & {
    headers: [string, string][]
  }
  /** Missing when it was not read whole. */
  body?: Blob | undefined
  requestTime: number
  responseTime: number
}

/**
 * What a page can ask of the worker. An old page may meet a new worker and the other way round, so a call
 * keeps its name and its meaning for good.
 */
export interface WorkerCalls extends CacheManagement {
  /** Answered only by a worker of ours. With `claim`, it takes control of the open pages first. */
  hello(claim: boolean): Promise<void>
  /** Takes on a user that a page set at `since`, unless one was set later. Resolves to the user that holds. */
  syncUser(user: string | null, since: number): Promise<string | null>
  handOver(exchange: PastExchange): Promise<void>
  /** Notes the reads that a page answered from its own memory. */
  noteReads(entries: EntryRef[], count: number): Promise<void>
  /** A worker's `request.signal` does not fire when the page aborts. */
  abort(requestId: string): Promise<void>
  skipWaiting(): Promise<void>
  /** Removes all data and stops caching. */
  retire(): Promise<void>
}
