import { absoluteUrl } from '../../src/base/http/urls.js'
import type { RouteOf, UrlPattern } from '../../src/protocol/settings.js'
import type { Engine, Route } from '../cache/engine.js'
import type { CacheOptions } from '../cache/options.js'

/** Makes absolute URLs of the strings among some patterns. */
export const resolvePatterns = (patterns: UrlPattern | readonly UrlPattern[]): UrlPattern[] =>
  [patterns].flat().map((pattern) => (typeof pattern === 'string' ? absoluteUrl(pattern) : pattern))

/** A `RegExp` is tried on the whole URL and, on our own origin, on the path, so that `/^\/api/` works too. */
export function matches(pattern: UrlPattern, url: string): boolean {
  if (typeof pattern === 'string') return url.startsWith(pattern)
  // `search`, unlike `test`, keeps no position from one call to the next.
  return (
    url.search(pattern) >= 0 ||
    (url.startsWith(`${origin}/`) && url.slice(origin.length).search(pattern) >= 0)
  )
}

/** Why no request will ever reach a route by this prefix. `taken` are the prefixes that come first. */
function whyUnreachable(prefix: string, taken: UrlPattern[]): string | undefined {
  if (/\*|\/:/.test(prefix)) return 'a string is a prefix, with no * or :name. Shorten it, or use a RegExp'
  const rival = taken.find((other) => typeof other === 'string' && prefix.startsWith(other))
  return rival && `${rival} takes all of its requests. Put the narrower route first, or exclude less`
}

/** Makes the function that finds a URL's route, and warns of the routes that can never match. */
export function createRouter(
  engine: Engine,
  routes: readonly RouteOf<CacheOptions>[],
): (url: string) => Route | undefined {
  const taken: UrlPattern[] = []
  const table = routes.map((given) => {
    const {
      match,
      exclude = [],
      ...options
    } = typeof given === 'string' || given instanceof RegExp ? { match: given } : given
    const included = resolvePatterns(match)
    const excluded = resolvePatterns(exclude)
    for (const pattern of included) {
      const problem = typeof pattern === 'string' && whyUnreachable(pattern, [...taken, ...excluded])
      if (problem) console.warn(`stillfresh: the route ${pattern} can never match: ${problem}.`)
    }
    if (!excluded.length) taken.push(...included)
    return { included, excluded, route: engine.route(options, `${match}`) }
  })

  return (url) => {
    const hasUrl = (patterns: UrlPattern[]): boolean => patterns.some((pattern) => matches(pattern, url))
    return table.find(({ included, excluded }) => hasUrl(included) && !hasUrl(excluded))?.route
  }
}
