import { NetworkError, StatusError, TimeoutError } from '../client/errors.js'

/** The origin could not be reached, which mends by itself. */
export function isUnreachable(error: unknown): boolean {
  return error instanceof NetworkError || error instanceof TimeoutError
}

/** The failure says nothing about the data, so what is on screen is still the best there is. */
export function isOutage(error: unknown): boolean {
  return isUnreachable(error) || (error instanceof StatusError && error.status >= 500)
}

/** The origin says that the data is gone or not this user's, so it must leave the screen. */
export function isWithdrawn(error: unknown): boolean {
  return error instanceof StatusError && [403, 404, 410].includes(error.status)
}

/** The URL of a read that the origin refused: a change to it is a reason to ask again. */
export function refusedUrl(error: unknown): string | undefined {
  return error instanceof StatusError ? error.request?.url : undefined
}

/** Users' functions can throw anything, and a component needs a `message`. */
export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown), { cause: thrown })
}
