import type { CacheControls, TransportInit } from '../protocol/transport.js'
import type { StillfreshError } from './errors.js'

type OneOrMany<T> = T | readonly T[]

/** Where a call goes: a relative path, `/x` from the origin, a whole URL, or segments that are each encoded. */
export type Path = string | URL | readonly (string | number | bigint)[]

/** A query: an object, pairs, `URLSearchParams`, or a string that is sent as written. */
export type Params = string | object

/** Headers in any letter case. `undefined` or `null` removes one that the client would have sent. */
export type HeaderValues =
  | Readonly<Record<string, string | number | null | undefined>>
  | Iterable<readonly [string, string | null | undefined]>

/** How an array is written in a query or a form: `a=1&a=2`, `a=1,2` or `a[]=1&a[]=2`. */
export type ArrayFormat = 'repeat' | 'comma' | 'brackets'

/** Statuses: a code, a pattern such as `'2xx'` or `'40x'`, or a list of both. */
export type Statuses = OneOrMany<number | `${number}x` | `${number}xx`>

/** Adds credentials to a request. It runs before every attempt. */
export type Authenticator = (request: Request) => Request | Promise<Request>

/** `[user, password]` for Basic, what `bearerAuth` returns, or your own function. */
export type Auth = readonly [user: string, password: string] | Authenticator

/** When a failed call is tried again. */
export interface RetryOptions {
  /** Tries in all, the first included. Default: 3. */
  attempts?: number
  /** The first wait. Each later one is twice as long. Default: 1,000. */
  initialMs?: number
  /** The longest wait. A longer `Retry-After` ends the call with its error. Default: 60,000. */
  maxMs?: number
  /** Up to this much is added to each wait at random. Default: 1,000. */
  jitterMs?: number
  /** Default: idempotent methods, body-keyed reads and requests with an `Idempotency-Key`. */
  methods?: readonly string[]
  /** Default: 408, 429, 500, 502, 503 and 504. */
  statuses?: Statuses
  /** Called before each wait, with the number of the attempt that failed. Throw to give up. */
  onRetry?: (retry: { error: StillfreshError; attempt: number; delayMs: number }) => unknown
}

/** Limits in milliseconds. One that is left out keeps its default, and `false` lifts it. */
export interface Timeouts {
  /** The wait for a turn under `concurrency`. */
  queue?: number | false
  /** The wait for the response's headers. Default: 10,000 for a read. */
  response?: number | false
  /** Silence within the body. Default: 10,000 for a read whose body is taken whole. */
  idle?: number | false
  /** The whole call: every attempt, the waits between them, and the body. */
  total?: number | false
}

/** Functions that see every attempt, the client's before the call's. Each may return a replacement. */
export interface Hooks {
  request?: OneOrMany<(request: Request) => unknown>
  response?: OneOrMany<(response: Response, request: Request) => unknown>
}

/** How much of a body has arrived or gone out, in bytes. `total` is `undefined` when the server did not say. */
export interface Progress {
  loaded: number
  total: number | undefined
}

/** The options that a client and a call both take. */
export interface SharedOptions extends Omit<RequestInit, 'body' | 'cache' | 'headers' | 'method' | 'window'> {
  /** Merged with the client's. */
  headers?: HeaderValues
  /** Merged with the client's and with the URL's own query. `undefined` removes a param. */
  params?: Params
  /** Default: `'repeat'`. */
  arrayFormat?: ArrayFormat
  /** Put at the end of the path, before the query: `'/'` or `'.json'`. */
  trailing?: string
  /** How `body` is sent. Default: `'auto'`. */
  encoding?: 'auto' | 'none' | 'json' | 'urlencoded' | 'multipart'
  /**
   * Replaces `JSON.parse`.
   *
   * To keep integers past 2^53, parse with a reviver that returns `context.source` for them. Current browsers
   * pass that third argument, and Node 20 does not.
   */
  parseJson?: (text: string) => unknown
  /** Replaces `JSON.stringify`. */
  stringifyJson?: (value: unknown) => string
  /** Any other status is a `StatusError`. `false` accepts all. Default: `'2xx'`. */
  expect?: Statuses | false
  /** `false` makes one attempt only. */
  retry?: RetryOptions | false
  /** Milliseconds for each attempt with its body, a limit for each phase, or `false` for none. */
  timeout?: number | Timeouts | false
  /** Sent only to the base's origin and to `trustedOrigins`. `false` turns the client's off. */
  auth?: Auth | false
  /** Other origins that may receive the client's auth, headers and params. */
  trustedOrigins?: readonly string[]
  /** A fetch cache mode, `false` to neither read nor store, or controls for a caching `fetch`. */
  cache?: RequestCache | false | CacheControls
  /** Run after the client's. */
  hooks?: Hooks
  /** Called as the response's body arrives. */
  onProgress?: (progress: Progress) => void
  /** Called as the request's body goes out. It needs a client from `withUploadProgress`. */
  onUploadProgress?: (progress: Progress) => void
  /** The transport, such as `worker.fetch`. Default: the global `fetch`. */
  fetch?: (request: Request, init?: TransportInit) => Response | Promise<Response>
}

/** The options of `createClient` and `extend`. */
export interface ClientOptions extends SharedOptions {
  /** The most requests open at once, counted over this client and those that extend it. */
  concurrency?: number
}

/** The options of one call. */
export interface RequestOptions extends SharedOptions {
  /** Sent as JSON. */
  json?: unknown
  /** Sent as `encoding` says. */
  body?: unknown
}
