import { saysNotNow } from '../../base/http/responses.js'
import { NetworkError, StatusError, TimeoutError } from '../../client/errors.js'
import { CAME_AS_HTML } from '../../pagination/http-source.js'
import { cacheInfo } from '../../protocol/cache-info.js'

/** The origin is out of reach or out of order. That says nothing about the data, and mends by itself. */
export function isOutage(error: unknown): boolean {
  if (error instanceof StatusError) return saysNotNow(error.status)
  return error instanceof NetworkError || error instanceof TimeoutError
}

/** Time mends an outage and a portal, but not a refusal or any other body that does not decode. */
export const mayMend = (error: unknown): boolean => isOutage(error) || CAME_AS_HTML in Object(error)

/** The origin says that the data is gone or not this user's, so it must leave the screen. */
export function isWithdrawn(error: unknown): boolean {
  return error instanceof StatusError && [403, 404, 410].includes(error.status)
}

/** The URL of a read that the origin refused: a change to it is a reason to ask again. */
export function refusedUrl(error: unknown): string | undefined {
  // What the cache takes for a write would announce its own next chance, again and again.
  const isRead = error instanceof StatusError && cacheInfo(error.response).detail !== 'write'
  return isRead ? error.request?.url : undefined
}

/** Users' functions can throw anything, and a component needs a `message`. */
export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown })
}
