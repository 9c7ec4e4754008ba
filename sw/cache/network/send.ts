import { cancelBody, isRedirect } from '../../../src/base/http/responses.js'
import { withoutFragment } from '../../../src/base/http/urls.js'
import type { HeaderFields, ResponseFacts } from '../../controller/model.js'
import { confirms } from '../../controller/validation.js'
import { type IncomingRequest, outgoing } from '../incoming-request.js'
import { globalFetch, inBrowser } from '../options.js'
import { untilMayPreflight } from './preflights.js'

/** The origin's answer. */
export interface Fetched extends ResponseFacts {
  response: Response
  /** Where the request was redirected to. */
  finalUrl?: string | undefined
  /** It answers the cache's own conditions, not the caller's. */
  validating?: boolean
  /** The browser was free to answer with a copy of its own. */
  mayBeCopy?: boolean
  /** See the field of `Entry`. */
  browserMark?: string
}

/** Describes a response that was asked for at `requestTime`. */
export function asFetched(
  incoming: IncomingRequest,
  response: Response,
  requestTime: number,
  responseTime: number,
): Fetched {
  // Only the request's own stays with the entry. An option must stop counting when it is taken away.
  const { cacheControl } = incoming.metadata
  const headers = Object.fromEntries(response.headers)
  const finalUrl = response.redirected ? withoutFragment(response.url) : undefined
  return { response, status: response.status, headers, requestTime, responseTime, cacheControl, finalUrl }
}

/** What `send` throws for a request with `redirect: 'error'`. `fetch` would fail alike for an outage. */
export class RedirectRefused extends TypeError {}

/** A player's request loses its Range if it is changed in any way, unless it stays on our origin. */
export const isPlayers = ({ request, headers }: IncomingRequest): boolean =>
  request.mode === 'no-cors' && 'range' in headers

/** Sends a request as it is, but for the metadata. */
export async function send(incoming: IncomingRequest, init: RequestInit): Promise<Fetched> {
  const { fetch, now } = incoming.settings
  const requestTime = now()
  const refusesRedirect = incoming.request.redirect === 'error'
  const request =
    isPlayers(incoming) && !init.mode
      ? incoming.request
      : outgoing(incoming, refusesRedirect ? { ...init, redirect: 'manual' } : init)
  const transport = (fetch === globalFetch && incoming.send) || fetch
  const response = await transport(request)
  if (response.type === 'error') throw new TypeError('The fetch option answered with a network error')
  incoming.retained.push(request, response)
  // Outside a browser, the redirect itself shows.
  if (refusesRedirect && (response.type === 'opaqueredirect' || isRedirect(response.status))) {
    throw new RedirectRefused("Failed to fetch: the request was redirected, and has redirect: 'error'")
  }
  return asFetched(incoming, response, requestTime, now())
}

/** Sends a read again, only to see its first answer's `type`. `undefined` if there is none. */
export async function firstAnswerTo(
  incoming: IncomingRequest,
  init: RequestInit,
): Promise<ResponseType | undefined> {
  // In its own mode, an image's request could not stop at a redirect.
  const mode = incoming.request.mode === 'no-cors' ? 'same-origin' : incoming.request.mode
  const fetched = await send(incoming, { ...init, mode, redirect: 'manual' }).catch(() => undefined)
  cancelBody(fetched?.response)
  return fetched?.response.type
}

/** How to send a read. */
export interface ReadOptions {
  signal: AbortSignal | undefined
  /** Those of a stored copy, which may have none. Only such a read, which was not redirected last time, has headers of ours. */
  validators?: HeaderFields | undefined
  /** Picks the cache mode for any other. Without it, the browser's cache is left as it is. */
  viaBrowserCache?(send: (mode: RequestCache) => Promise<Fetched>): Promise<Fetched>
  /** Called where the first try shows that the read is redirected. */
  onRedirect?: () => void
}

/** A condition on any other method asks for a 412, not a 304. */
const mayBeConditional = (method: string): boolean => ['GET', 'HEAD', 'QUERY'].includes(method)

/** Whether a read first goes out with the cache's own headers. Taking those to another origin needs a preflight. */
export const stopsAtRedirect = (
  { method, crossOrigin, request }: IncomingRequest,
  { validators }: ReadOptions,
): boolean =>
  inBrowser() && mayBeConditional(method) && !crossOrigin && request.redirect === 'follow' && !!validators

/** Sends a read so that the origin has to answer it, with the validators of a stored copy where they can be used. */
export async function sendRead(incoming: IncomingRequest, options: ReadOptions): Promise<Fetched> {
  const { request, method, mode, crossOrigin } = incoming
  const { signal, validators = {}, viaBrowserCache, onRedirect } = options
  if (crossOrigin) await untilMayPreflight(incoming, signal)
  if (!mayBeConditional(method)) return send(incoming, { signal })
  function sendAsItIs(): Promise<Fetched> {
    if (!inBrowser()) return send(incoming, { signal })
    const sendIn = (cache: RequestCache): Promise<Fetched> => send(incoming, { signal, cache })
    return viaBrowserCache?.(sendIn) ?? sendIn('no-store')
  }
  // It may work only once, so it is sent once, and follows any redirect.
  if (crossOrigin || !options.validators) return sendAsItIs()

  const validating = mode !== 'reload' && method !== 'HEAD' && Object.keys(validators).length > 0
  if (!validating && !inBrowser()) return sendAsItIs()

  const { 'if-none-match': _etags, 'if-modified-since': _date, ...unconditional } = incoming.headers
  const headers = validating ? { ...unconditional, ...validators } : { ...incoming.headers }
  if (mode !== 'reload') {
    // Left alone, `fetch` sets both to no-cache, which makes CDNs step aside and Express ignore validators.
    headers['cache-control'] ??= validating || mode === 'no-cache' ? 'max-age=0' : ''
    headers.pragma ??= ''
  }
  const init: RequestInit = { signal, headers }
  if (inBrowser()) init.cache = 'no-store'
  if (stopsAtRedirect(incoming, options)) init.redirect = 'manual'
  // In its own mode, an image's request could carry no header of ours.
  if (request.mode === 'no-cors') init.mode = 'same-origin'
  const fetched = await send(incoming, init)

  const { type, redirected, status } = fetched.response
  if (validating && status === 304 && !redirected && !confirms(validators, fetched.headers)) {
    return sendRead(incoming, { signal, validators: {}, onRedirect })
  }
  const wasStopped = init.redirect && type === 'opaqueredirect'
  if (!wasStopped && !(validating && redirected && status === 304)) return { ...fetched, validating }
  onRedirect?.()
  return sendAsItIs()
}
