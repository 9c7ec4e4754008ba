/** A URL without its origin and the API's prefix. */
export const shortUrl = (url: string): string => url.replace(`${location.origin}/api/`, '')

export const formatMs = (timeMs: number): string => `${Math.max(1, Math.round(timeMs))} ms`

export const formatBytes = (bytes: number): string =>
  bytes < 1000 ? `${bytes} B` : `${(bytes / 1000).toFixed(1)} kB`
