import type { Path } from '../options.js'

/** Stands in for the page's origin where there is no page, so that a module can still create its client. */
export const NO_ORIGIN = 'http://no-page.invalid'

/** Whether a path is a whole URL, which replaces the base. */
export const isAbsolute = (path: Path): boolean =>
  path instanceof URL || (typeof path === 'string' && /^https?:\/\//i.test(path))

function encodeSegment(segment: unknown): string {
  // URL parsing would drop these or climb a level, and the call would reach another resource.
  if (segment == null || typeof segment === 'object' || /^\.{0,2}$/.test(`${segment}`)) {
    throw new TypeError(`"${segment}" cannot be a path segment`)
  }
  return encodeURIComponent(`${segment}`)
}

/** A path as text, with segments encoded. */
export function pathText(path: Path): string {
  if (Array.isArray(path)) return path.map(encodeSegment).join('/')
  if (typeof path === 'string' || path instanceof URL) return `${path}`
  throw new TypeError('A path must be a string, a URL or an array of segments')
}

function parseUrl(text: string): URL {
  try {
    const url = new URL(text, globalThis.document?.baseURI ?? globalThis.location?.href ?? NO_ORIGIN)
    // `localhost:3000` parses, with `localhost` as its scheme.
    if (!url.username && !url.password && !/^[\w.-]+:\d/.test(text)) return url
  } catch {
    // The platform's own message would repeat the URL, with any secret in it.
  }
  throw new TypeError('Invalid URL: it needs a scheme such as https://, and credentials belong in "auth"')
}

/** What comes before the query, and the query with its `?`. A fragment is dropped. */
export function splitUrl(text: string): [path: string, query: string] {
  return /^([^?#]*)([^#]*)/.exec(text)?.slice(1) as [string, string]
}

/** Applies a path to a base. The result has the path's query only. */
export function resolvePath(base: URL | undefined, path: Path): URL {
  const text = pathText(path)
  if (!base || isAbsolute(path)) return parseUrl(text)

  const [pathname, search] = splitUrl(text)
  const url = new URL(base)
  // Setting the parts one by one means that no path, not even `//host`, can change the origin.
  if (pathname) url.pathname = pathname[0] === '/' ? pathname : base.pathname.replace(/\/?$/, '/') + pathname
  url.search = search
  return url
}
