import type { Outage } from './events.js'
import type { EntryRef } from './lease.js'
import type { CacheManagement } from './management.js'
import type { ChoiceDetails } from './user-choice.js'

/** How the message starts that brings the worker a port for one call. The rest is the same in its repeats. */
export const CALL_MESSAGE = 'stillfresh:call'

/** What the worker says to the repeat of a call on which it is making progress. */
export const STILL_WORKING = 'stillfresh:working'

/** How long a page waits for the answer to a call, or for word of progress. */
export const CALL_DEADLINE_MS = 10_000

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

/** What a worker says of itself. */
export interface Greeting {
  name: string | undefined
  outages: Outage[]
}

/**
 * What a page can ask of the worker. An old page may meet a new worker and the other way round, so a call
 * keeps its name and its meaning for good.
 */
export interface WorkerCalls extends Omit<CacheManagement, 'setUser' | 'signOut'> {
  /** Answered only by a worker of ours. With `claim`, it takes control of the open pages first. */
  hello(claim: boolean): Promise<Greeting | undefined>
  /**
   * `at` is the page's `preciseNow`: the calls that it made before then are not this user's. Both resolve to the time
   * of the last real change of user. A worker that gives none asks no page, and knows of no `details`.
   */
  setUser(id: string | number, at?: number, details?: ChoiceDetails): Promise<number | undefined>
  signOut(at?: number, details?: ChoiceDetails): Promise<number | undefined>
  /** Asks the origin of this URL whether it is back. The answer is announced. */
  probe(url: string): Promise<void>
  /** Takes on a user that a page set at `since`, unless one was set later. Resolves to the user that holds. */
  syncUser(user: string | null, since: number, details?: ChoiceDetails): Promise<string | null>
  handOver(exchange: PastExchange): Promise<void>
  /** Notes the reads that a page answered from its own memory. */
  noteReads(entries: EntryRef[], count: number): Promise<void>
  /** A worker's `request.signal` does not fire when the page aborts: https://github.com/w3c/ServiceWorker/issues/1544 */
  abort(requestId: string): Promise<void>
  skipWaiting(): Promise<void>
  /** Removes all data and stops caching. */
  retire(): Promise<void>
}
