/** A URL as the cache knows it. */
export const withoutFragment = (url: string): string => url.replace(/#.*/, '')

/** What all URLs of one resource share: no query, and no slash at the end. */
export const pathOf = (url: string): string => url.replace(/[?#].*/, '').replace(/\/$/, '')

/** Resolves a URL as `fetch` would here. */
export function absoluteUrl(url: string | URL): string {
  const scope: { document?: { baseURI: string }; location?: { href: string } } = globalThis
  try {
    return withoutFragment(new URL(url, scope.document?.baseURI ?? scope.location?.href).href)
  } catch {
    throw new TypeError(`"${url}" is not a URL. Outside a browser it must be absolute.`)
  }
}
