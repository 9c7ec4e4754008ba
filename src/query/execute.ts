import { checkOptions } from '../base/check-options.js'
import { overlay } from '../base/data.js'
import type { Bytes } from '../base/http/bytes.js'
import { amend, override, withBody } from '../base/http/responses.js'
import type { BearerAuth } from '../client/auth/auth.js'
import { type Client, findClientSettings, http } from '../client/create-client.js'
import { trusts } from '../client/inspect.js'
import { AUTH, SIGNAL } from '../client/option-rules.js'
import { decodeJson, decodeText } from '../client/response/decode.js'
import { detailsOf } from '../client/response/details.js'
import { withRequest } from '../client/response/request-of.js'
import { basicAuth } from './adders.js'
import { QueryRequest } from './query-request.js'

type Steps<T> =
  | Iterator<QueryRequest, T | PromiseLike<T>, Response>
  | AsyncIterator<QueryRequest, T | PromiseLike<T>, Response>

/** Yields requests, is given their responses, and returns a `T`. It does no I/O itself. */
export type Query<T> =
  | { [Symbol.iterator](): Iterator<QueryRequest, T | PromiseLike<T>, Response> }
  | { [Symbol.asyncIterator](): AsyncIterator<QueryRequest, T | PromiseLike<T>, Response> }

/** A class whose iterator method is annotated as a `Query`, as a generator function would be. */
type QueryClass<T> = { [Symbol.iterator](): Query<T> } | { [Symbol.asyncIterator](): Query<T> }

/** How a query is run. */
export interface ExecuteOptions {
  /** Sends the requests, with its base, retries and cache. Default: `http`. */
  client?: Client
  /** `[user, password]`, a function from request to request, what `bearerAuth` returns, or `false` for none. */
  auth?:
    | false
    | readonly [user: string, password: string]
    | ((request: QueryRequest) => QueryRequest | Promise<QueryRequest>)
    | Pick<BearerAuth, 'renew'>
  signal?: AbortSignal
}

/** A query that runs itself, for full control. */
export interface SelfExecuting<Result> {
  execute(options: ExecuteOptions & { client: Client }): Result
}

/** Runs queries. */
export interface Executor {
  <Result>(query: SelfExecuting<Result>, options?: ExecuteOptions): Result
  <T>(query: Query<T> | QueryClass<T>, options?: ExecuteOptions): Promise<T>
}

const started = /* @__PURE__ */ new WeakSet<object>()

function checkExecuteOptions(owner: string, options: ExecuteOptions): void {
  checkOptions(owner, options, {
    client: [(value) => !!findClientSettings(value), 'a client from createClient'],
    auth: AUTH,
    signal: SIGNAL,
  })
}

function startQuery<T>(query: Query<T>): Steps<T> {
  const open = Object(query)[Symbol.asyncIterator] ?? Object(query)[Symbol.iterator]
  if (!open)
    throw new TypeError('execute: a query is a generator or an iterable. Call a generator function first')
  const steps: Steps<T> = open.call(query)
  // A finished generator would return `undefined` without a word.
  if (started.has(steps)) throw new TypeError('execute: a generator runs only once. Call its function again')
  started.add(steps)
  return steps
}

/** A query never sees the call's own readers, so its response decodes as they do: by charset and `parseJson`. */
function answer(response: Response, bytes: Bytes): Response {
  const details = detailsOf(response)
  return amend(withRequest(withBody(response, bytes), details.request), (copy) => {
    override(copy, 'text', async () => decodeText(details, bytes))
    override(copy, 'json', async () => decodeJson(details, bytes))
  })
}

async function sendRequest(
  yielded: QueryRequest,
  { client = http, auth, signal }: ExecuteOptions,
): Promise<Response> {
  const mayAuthenticate = auth !== undefined && trusts(client, yielded.url)
  const sign = Array.isArray(auth) ? basicAuth(auth[0], auth[1]) : auth
  const isBearer = !!sign && 'renew' in sign
  const request = mayAuthenticate && !isBearer && typeof sign === 'function' ? await sign(yielded) : yielded
  if (!(request instanceof QueryRequest)) throw new TypeError('execute: "auth" must return the request')

  const { method, url, ...options } = request
  // The query's auth takes the place of the client's.
  const callAuth = mayAuthenticate ? isBearer && (sign as BearerAuth) : undefined
  const call = client.request(method, url, { ...options, signal, auth: callAuth })
  // Reading the body here puts it under the client's retries and limits, and leaves the query no I/O.
  const bytes = await call.bytes()
  return answer(await call, bytes)
}

async function run<T>(query: Query<T>, options: ExecuteOptions): Promise<T> {
  const steps = startQuery(query)
  try {
    let step = await steps.next()
    while (!step.done) {
      if (!(step.value instanceof QueryRequest)) {
        throw new TypeError('execute: a query must yield requests made by GET, POST and the like')
      }
      step = await sendRequest(step.value, options).then(
        (response) => steps.next(response),
        (error) => (steps.throw && !options.signal?.aborted ? steps.throw(error) : Promise.reject(error)),
      )
    }
    return await step.value
  } catch (error) {
    // Runs the `finally` blocks of a query that is left midway.
    await steps.return?.()
    throw error
  }
}

/**
 * Runs a query to its result. A failed request is thrown at its `yield`, where the query can catch it.
 *
 * @example
 * ```ts
 * import { execute, GET, type Query } from 'stillfresh'
 *
 * function* readme(): Query<string> {
 *   const response = yield GET('readme')
 *   return response.text()
 * }
 * const text = await execute(readme(), { client: api })
 * ```
 */
export function execute<Result>(query: SelfExecuting<Result>, options?: ExecuteOptions): Result
/**
 * Runs a generator, or an iterable object, to its result.
 *
 * @example
 * ```ts
 * import { execute, PATCH, type Query } from 'stillfresh'
 *
 * function* close(id: number): Query<void> {
 *   yield PATCH(['issues', id], { json: { state: 'closed' } })
 * }
 * await execute(close(7), { client: api })
 * ```
 */
export function execute<T>(query: Query<T> | QueryClass<T>, options?: ExecuteOptions): Promise<T>
export function execute(
  query: Query<unknown> | QueryClass<unknown> | SelfExecuting<unknown>,
  options: ExecuteOptions = {},
): unknown {
  checkExecuteOptions('execute', options)
  if (typeof Object(query).execute !== 'function') return run(query as Query<unknown>, options)
  return (query as SelfExecuting<unknown>).execute({ ...options, client: options.client ?? http })
}

/**
 * Returns an `execute` that has these options by default.
 *
 * @example
 * ```ts
 * import { DELETE, executor, type Query } from 'stillfresh'
 *
 * function* remove(id: number): Query<void> {
 *   yield DELETE(['issues', id])
 * }
 * const run = executor({ client: api })
 * await run(remove(7))
 * ```
 */
export function executor(defaults: ExecuteOptions): Executor {
  checkExecuteOptions('executor', defaults)
  return ((query: Query<unknown>, options: ExecuteOptions = {}) =>
    execute(query, overlay(defaults, options))) as Executor
}
