import { withoutQuery } from '../../../src/base/http/urls.js'
import { type Shell, type ShellFile, shellCacheName } from '../../../src/protocol/shell-file.js'
import { digest } from '../../storage/digest.js'
import { isFresh } from './copies.js'

declare const self: ServiceWorkerGlobalScope

/** Where a key holds its file's revision. Released workers have stored files under this name. */
export const REVISION_PARAM = '__WB_REVISION__'

/** A header of a key, so that the response is stored as it came, with its URL and its compiled code. */
const RECEIVED_AT = 'received-at'

/** The header of a stored page whose host no longer has the app. */
export const WITHDRAWN = 'stillfresh-withdrawn'

/** A file of this worker's build. Its `url` is absolute. */
export interface BuildFile extends ShellFile {
  /** Its URL in Cache Storage. Builds share one cache, so that a file that has not changed is stored once. */
  key: string
}

/** This worker's build, and the cache that holds it. */
export interface StoredBuild {
  id: string
  cacheName: string
  files: BuildFile[]
  /** The page for a URL that has none of its own. */
  fallback: BuildFile | undefined
  /** A page that shows which build the host has. */
  appPage: BuildFile | undefined
  /** The file at a URL, whatever its query and however it is escaped. */
  find(url: string): BuildFile | undefined
  /** What is stored under a key. */
  read(key: string, options?: CacheQueryOptions): Promise<Response | undefined>
  /** Whether the lifetime that the host gave the copy under a key still lasts. */
  isFresh(key: string, copy: Response): Promise<boolean>
}

/** Whether some content is that of the build. */
export const hasRevision = async (content: ArrayBuffer, revision: string): Promise<boolean> =>
  (await digest(content)).startsWith(revision)

/** Runs `work` while no other worker, older or newer, changes the same cache. */
export const withLock = <Result>(cacheName: string, work: () => Promise<Result>): Promise<Result> =>
  navigator.locks ? navigator.locks.request(cacheName, work) : work()

/** The key of what a shell notes about itself, beside its files. */
export const noteKey = (subject: string): string => `${origin}/?stillfresh-note=${subject}`

/** The text of such a note. */
export const readNote = async (cacheName: string, subject: string): Promise<string | undefined> =>
  (await caches.match(noteKey(subject), { cacheName }))?.text()

/** A URL without its query, in one spelling: one page asks for `[id].js`, and another for `%5Bid%5D.js`. */
export function unescaped(url: string): string {
  try {
    return decodeURIComponent(withoutQuery(url))
  } catch {
    return url
  }
}

/** The folder that a URL's relative links start from. */
export const folderOf = (url: string): string => unescaped(url).replace(/[^/]*$/, '')

/** Stores a response that has just been received. */
export const putCopy = (cache: Cache, key: string, response: Response): Promise<void> =>
  cache.put(new Request(key, { headers: { [RECEIVED_AT]: `${Date.now()}` } }), response)

/** A copy as the answer to a request. */
export function asAnswer(copy: Response, request: Request): Response {
  // A script takes its own URL from the response's, and a new response has that of the request.
  const fits = !copy.redirected && (request.mode === 'navigate' || copy.url === request.url)
  return fits ? copy : new Response(copy.body, copy)
}

/** Resolves a build's URLs against the worker's own. */
export function openBuild(shell: Shell): StoredBuild {
  const cacheName = shellCacheName(self.registration.scope)
  const files = shell.files.map((file) => {
    const url = new URL(file.url, location.href).href
    return { ...file, url, key: file.hashed ? url : `${url}?${REVISION_PARAM}=${file.revision}` }
  })
  const byUrl = new Map(files.map((file) => [unescaped(file.url), file]))
  const fallback = files[shell.files.findIndex(({ url }) => url === shell.fallback)]

  return {
    id: shell.id,
    cacheName,
    files,
    fallback,
    appPage: [fallback, ...files].find((file) => file?.loads?.length && !file.optional) ?? fallback,
    find: (url) => byUrl.get(unescaped(url)),
    async read(key, options) {
      const copy = await caches.match(key, { cacheName, ignoreVary: true, ...options }).catch(() => {})
      // Released workers stored a 404 for a file that they left out.
      return copy?.ok ? copy : undefined
    },
    async isFresh(key, copy) {
      const [stored] = await (await caches.open(cacheName)).keys(key, { ignoreVary: true })
      return isFresh(copy, Number(stored?.headers.get(RECEIVED_AT)) || undefined, Date.now())
    },
  }
}
