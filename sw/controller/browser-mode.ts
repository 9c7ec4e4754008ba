import { parseDirectives, parseSeconds } from './fields.js'
import type { HeaderFields, RequestFacts, StoredFacts } from './model.js'
import { needsEtag } from './validation.js'

/** What is known of the copy that the browser's own cache may have for a read. */
export type BrowserCopy =
  /** It is the answer to this same reader's last read, which had these headers and was not redirected. */
  | { whose: 'own'; headers: HeaderFields }
  /** The app has never told its readers apart, so it is no other's than it would be with no worker. */
  | { whose: 'anyones' }
  | { whose: 'unknown' }

/** Whether a browser has to ask the origin before it uses a response again. */
function hasNoLifetime(headers: HeaderFields): boolean {
  const directives = parseDirectives(headers['cache-control'])
  if (directives.has('no-store') || directives.get('no-cache') === '') return true
  if (directives.has('stale-while-revalidate')) return false
  if (directives.has('max-age')) return parseSeconds(directives.get('max-age')) === 0
  return !headers.expires && !headers['last-modified']
}

/**
 * The cache mode for a read whose validating is left to the browser. Each asks the origin. `reload` also asks a CDN to
 * step aside, and Chromium remembers a preflight only for `default`.
 */
export function browserModeFor(
  request: RequestFacts,
  entry: StoredFacts | undefined,
  copy: BrowserCopy,
): 'default' | 'no-cache' | 'reload' {
  if (request.mode === 'reload' || copy.whose === 'unknown') return 'reload'
  if (copy.whose === 'anyones') return 'no-cache'
  // The browser would trust a date where we would not.
  const hasDatedCopy =
    copy.headers['last-modified'] && !parseDirectives(copy.headers['cache-control']).has('no-store')
  if (hasDatedCopy && (!entry || needsEtag(request, entry))) return 'reload'
  const isOrdinary = request.mode !== 'no-cache' && !request.directives.size
  return isOrdinary && hasNoLifetime(copy.headers) ? 'default' : 'no-cache'
}
