// A worker's own `fetch` obeys the CSP of its script, as `connect-src`, so it can fail for an image that the page may
// load. A request that is being answered cannot be left to the browser any more, but its redirect can.
import { createLru } from '../../src/base/lru.js'
import type { IncomingRequest } from '../cache/incoming-request.js'

/** Gives the browser a second try at a subresource. */
export interface HandBack {
  /** The answer for a request that has failed. It throws the error again if the browser could do no better. */
  orThrow(incoming: IncomingRequest, error: unknown): Response
  /** Whether a request is such a second try. It is one only once. */
  isSecondTry(incoming: IncomingRequest): boolean
}

/** A second try that has not come by then was cancelled. */
const RETURN_MS = 5000
const MAX_URL_BYTES = 64 * 1024

/** Creates the record of the second tries that are expected. */
export function createHandBack(): HandBack {
  const expectedUntil = createLru<number>(MAX_URL_BYTES)
  return {
    orThrow({ engine, request, url }, error) {
      if (!request.destination || engine.outages.isDown(url)) throw error
      expectedUntil.set(url, performance.now() + RETURN_MS, url.length)
      return Response.redirect(request.url, 307)
    },
    isSecondTry({ request, url }) {
      if (!request.destination) return false
      const until = expectedUntil.get(url) ?? 0
      expectedUntil.delete(url)
      return until > performance.now()
    },
  }
}
