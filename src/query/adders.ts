import { basicCredentials } from '../client/auth/auth.js'
import type { HeaderValues } from '../client/options.js'
import { setHeader, toPairs } from '../client/request/fields.js'
import type { QueryRequest } from './query-request.js'

/** Adds headers to a query's request or to a standard one, so it serves as `auth` for a query or a client. */
export type HeaderAdder = <R extends QueryRequest | Request>(request: R) => R

/**
 * Returns a function that gives a copy of a request with these headers.
 *
 * @example
 * ```ts
 * import { createClient, headerAdder } from 'stillfresh'
 *
 * const api = createClient('/api', { auth: headerAdder({ 'x-api-key': 'my-key' }) })
 * ```
 */
export function headerAdder(headers: HeaderValues): HeaderAdder {
  const entries = toPairs(headers) as [string, string][]
  const add = (request: QueryRequest | Request): QueryRequest | Request => {
    if ('withHeaders' in request) return request.withHeaders(entries)
    const copy = new Request(request)
    for (const [name, value] of entries) setHeader(copy.headers, name, value)
    return copy
  }
  return add as HeaderAdder
}

/**
 * Returns a function that gives a copy of a request under this prefix.
 *
 * @example
 * ```ts
 * import { GET, prefixAdder } from 'stillfresh'
 *
 * const inVersion2 = prefixAdder('https://example.com/v2')
 * const request = inVersion2(GET('issues'))
 * ```
 */
export function prefixAdder(prefix: string | URL): (request: QueryRequest) => QueryRequest {
  return (request) => request.withPrefix(prefix)
}

/**
 * Returns a function that gives a copy of a request with Basic credentials.
 *
 * @example
 * ```ts
 * import { basicAuth, executor } from 'stillfresh'
 *
 * const run = executor({ client: api, auth: basicAuth('ada', 'my-password') })
 * ```
 */
export function basicAuth(user: string, password: string): HeaderAdder {
  return headerAdder({ authorization: basicCredentials(user, password) })
}
