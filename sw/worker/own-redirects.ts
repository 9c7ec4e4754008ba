// A request that is being answered cannot be left to the browser any more, but its redirect can. That is needed since a
// worker's own `fetch` obeys the CSP of its script, as `connect-src`, and so can fail for an image that the page may load.

import { withoutFragment } from '../../src/base/http/urls.js'
import { createLru } from '../../src/base/lru.js'

/** The redirects that the worker makes itself, whose requests are about to arrive. */
export interface OwnRedirects {
  sendTo(url: string): Response
  /** Whether a request comes from such a redirect. Each counts once. */
  hasArrived(url: string): boolean
}

/** One that has not arrived by then was cancelled. */
const RETURN_MS = 5000
const MAX_URL_BYTES = 64 * 1024

/** Creates an empty record. */
export function createOwnRedirects(): OwnRedirects {
  const expectedUntil = createLru<number>(MAX_URL_BYTES)
  return {
    sendTo(url) {
      expectedUntil.set(withoutFragment(url), performance.now() + RETURN_MS, url.length)
      return Response.redirect(url, 307)
    },
    hasArrived(url) {
      const until = expectedUntil.get(withoutFragment(url)) ?? 0
      expectedUntil.delete(withoutFragment(url))
      return until > performance.now()
    },
  }
}
