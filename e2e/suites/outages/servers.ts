import type { Origin } from '../../../testing/origin.js'
import type { Reply } from '../../../testing/reply.js'

/** The URL that every cell reads. */
export const PATH = '/api/rows'

/** What every server answers while it works. */
export const DATA = JSON.stringify([1, 2, 3].map((id) => ({ id, title: `Row ${id}` })))

/** Makes an origin answer `PATH` with `DATA`. */
export type Server = (origin: Origin) => void

function sending(headers: Reply['headers'], path = PATH): Server {
  return (origin) =>
    origin.on(path, { body: DATA, headers: { 'content-type': 'application/json', ...headers } })
}

/** Kinds of server, each with the headers that it puts on JSON by default. */
export const SERVERS: Record<string, Server> = {
  Express: sending({ etag: 'W/"rows"' }),
  'FastAPI, Go': sending({}),
  Rails: sending({
    etag: 'W/"rows"',
    'cache-control': 'max-age=0, private, must-revalidate',
    vary: 'Accept',
  }),
  Laravel: sending({ 'cache-control': 'no-cache, private' }),
  'Django REST framework': sending({ vary: 'Accept, Cookie' }),
  'Vercel, Netlify': sending({ etag: '"rows"', 'cache-control': 'public, max-age=0, must-revalidate' }),
  'Spring Security, Apollo': sending({ 'cache-control': 'no-cache, no-store, max-age=0, must-revalidate' }),
  'one that redirects'(origin) {
    origin.on(PATH, { status: 307, headers: { location: `${PATH}/` } })
    sending({}, `${PATH}/`)(origin)
  },
}
