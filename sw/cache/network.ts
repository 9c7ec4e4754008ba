import type { Fields, ResponseFacts } from '../controller/model.js'
import { type Exchange, outgoing } from './exchange.js'
import { inBrowser } from './options.js'

/** The origin's answer. */
export interface Fetched extends ResponseFacts {
  response: Response
  /** It answers the cache's own conditions, not the caller's. */
  validating?: boolean
}

/** Describes a response that was asked for at `requestTime`. */
export function asFetched(
  exchange: Exchange,
  response: Response,
  requestTime: number,
  responseTime: number,
): Fetched {
  // Only the request's own stays with the entry. An option must stop counting when it is taken away.
  const { cacheControl } = exchange.metadata
  const headers = Object.fromEntries(response.headers)
  return { response, status: response.status, headers, requestTime, responseTime, cacheControl }
}

/** Sends a request as it is, but for the metadata. */
export async function send(exchange: Exchange, init: RequestInit): Promise<Fetched> {
  const { fetch, now } = exchange.settings
  const requestTime = now()
  const request = outgoing(exchange, init)
  const response = await fetch(request)
  if (response.type === 'error') throw new TypeError('The fetch option answered with a network error')
  exchange.retained.push(request, response)
  return asFetched(exchange, response, requestTime, now())
}

/** Sends a read past the browser's own cache, with the validators of a stored copy where they can be used. */
export async function sendRead(
  exchange: Exchange,
  signal: AbortSignal | undefined,
  validators: Fields = {},
  browserMayValidate = false,
): Promise<Fetched> {
  const { request, method, mode, crossOrigin } = exchange
  // A condition on any other method asks for a 412, not a 304.
  if (!['GET', 'HEAD', 'QUERY'].includes(method)) return send(exchange, { signal })
  // A validator set by script would need a preflight. This way the browser sends its own.
  if (crossOrigin) return send(exchange, { signal, cache: browserMayValidate ? 'no-cache' : 'reload' })

  const validating = mode !== 'reload' && method !== 'HEAD' && Object.keys(validators).length > 0
  if (!validating && !inBrowser()) return send(exchange, { signal })

  const { 'if-none-match': _etags, 'if-modified-since': _date, ...unconditional } = exchange.headers
  const headers = validating ? { ...unconditional, ...validators } : { ...exchange.headers }
  if (mode !== 'reload') {
    // Left alone, `fetch` sets both to no-cache, which makes CDNs step aside and Express ignore validators.
    headers['cache-control'] ??= validating || mode === 'no-cache' ? 'max-age=0' : ''
    headers.pragma ??= ''
  }
  // Following a redirect to another origin with these headers would need a preflight.
  const stopsAtRedirect = inBrowser() && request.redirect === 'follow'
  const init: RequestInit = inBrowser()
    ? { cache: 'no-store', ...(stopsAtRedirect && { redirect: 'manual' }) }
    : {}
  const fetched = await send(exchange, { ...init, signal, headers })

  const { type, redirected, status } = fetched.response
  const mustRepeat =
    (stopsAtRedirect && type === 'opaqueredirect') || (validating && redirected && status === 304)
  return mustRepeat
    ? send(exchange, { signal, ...(inBrowser() && { cache: 'no-store' }) })
    : { ...fetched, validating }
}
