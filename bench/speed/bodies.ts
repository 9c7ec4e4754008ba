/** The body that belongs to a path such as `/api/2000/name`: JSON of that many bytes, which holds the path. */
export function bodyFor(path: string): string {
  const bytes = Number(path.split('/')[2])
  return `${`{"path":"${path}","padding":"`.padEnd(bytes - 2, 'abcdefghij')}"}`
}

/** The headers of every such body. */
export const BODY_HEADERS = {
  'content-type': 'application/json',
  'cache-control': 'max-age=3600',
  etag: '"1"',
}

/** The paged list: its pages, and the time that each takes. */
export const LIST = { pages: 20, delayMs: 50 }

/** The round trip to the API on another origin. */
export const ROUND_TRIP_MS = 100

/** The delay of the far origin. */
export const FAR_MS = 475
