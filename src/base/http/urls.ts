/** A URL as the cache knows it. */
export const withoutFragment = (url: string): string => url.replace(/#.*/, '')

/** A URL without its query and its fragment. */
export const withoutQuery = (url: string): string => url.replace(/[?#].*/, '')

/** The scheme, host and port of a URL. */
export const originOf = (url: string): string => new URL(url).origin

/** What all URLs of one resource share: no query, and no slash at the end. */
export const pathOf = (url: string): string => withoutQuery(url).replace(/\/$/, '')

/** Resolves a URL as `fetch` would here. */
export function absoluteUrl(url: string | URL): string {
  const scope: { document?: { baseURI: string }; location?: { href: string } } = globalThis
  try {
    return withoutFragment(new URL(url, scope.document?.baseURI ?? scope.location?.href).href)
  } catch {
    throw new TypeError(`"${url}" is not a URL. Outside a browser it must be absolute.`)
  }
}

/** The URL that a text stands for, or `undefined` if it is none. */
export function tryUrl(text: string, base?: string | URL): URL | undefined {
  try {
    return new URL(text, base)
  } catch {
    return undefined
  }
}

/** A URL from a header, where each character stands for a byte. Servers do put raw UTF-8 there. */
export const urlInHeader = (text: string): string =>
  text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`)

/** A URL without some of its query parameters. The rest is left as it was written. */
export function withoutParams(url: string, names: readonly string[]): string {
  const start = names.length ? url.indexOf('?') : -1
  if (start < 0) return url
  const isKept = (param: string): boolean => !names.some((name) => new URLSearchParams(param).has(name))
  const kept = url
    .slice(start + 1)
    .split('&')
    .filter(isKept)
  return url.slice(0, start) + (kept.length ? `?${kept.join('&')}` : '')
}

/** One URL, those that start so, or those of one `pathOf`. */
export type UrlFilter = { url: string } | { prefix: string } | { path: string }

/** Whether a URL is among those that a filter names. */
export function matchesUrl(filter: UrlFilter, url: string): boolean {
  if ('url' in filter) return url === filter.url
  return 'prefix' in filter ? url.startsWith(filter.prefix) : pathOf(url) === filter.path
}

/** The listings that may show, under any query, what a write to this URL changed: its own, and its parent. */
export function collectionsOf(url: string): string[] {
  const { origin, pathname } = new URL(url)
  return [url, origin + pathname.replace(/\/[^/]+\/?$/, '/')]
}

/** Whether a URL is this origin or base, which has no slash at its end, or lies below it. */
export const isUnder = (url: string, base: string): boolean =>
  url.startsWith(base) && '/?'.includes(url.charAt(base.length))
