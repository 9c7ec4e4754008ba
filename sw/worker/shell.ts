import { PrecacheController } from 'workbox-precaching/PrecacheController.js'
import type { ShellFile } from '../../src/protocol/shell-file.js'

declare const self: ServiceWorkerGlobalScope

/** A URL without its query and fragment, which a static file does not depend on. */
const fileOf = (url: string): string => new URL(url, location.href).href.replace(/[?#].*/, '')

/** The files that can stand in for a page: its own in an app of many pages, else the app's one page. */
function pagesFor(url: string): string[] {
  const path = fileOf(url).replace(/\/$/, '')
  return [path, `${path}.html`, `${path}/index.html`, 'index.html']
}

/**
 * Keeps the built app on the device, and answers for the files whose names hold a hash. Returns the function
 * that adds the offline fallback for all else, to be called after the worker's other `fetch` listeners.
 */
export function installShell(files: ShellFile[]): () => void {
  const byUrl = new Map(files.map((file) => [fileOf(file.url), file]))
  const precache = new PrecacheController({
    // `unregister()` finds it by the prefix. The scope keeps two apps of one origin apart.
    cacheName: `stillfresh-shell-${self.registration.scope}`,
    plugins: [
      {
        // Workbox fails the installation over a response that is refused here.
        cacheWillUpdate: async ({ request, response }) =>
          response.ok || (byUrl.get(fileOf(request.url))?.optional && response.status < 500)
            ? response
            : null,
      },
    ],
  })
  precache.precache(files)

  async function firstStored(urls: string[]): Promise<Response | undefined> {
    for (const url of urls) {
      const response = await precache.matchPrecache(url).catch(() => undefined)
      if (response) return response
    }
    return undefined
  }

  function answer(respond: (request: Request) => Promise<Response> | undefined): void {
    self.addEventListener('fetch', (event) => {
      const { request } = event
      const response = request.method === 'GET' && respond(request)
      if (response) event.respondWith(response)
    })
  }

  answer((request) => {
    const url = fileOf(request.url)
    // Safari refuses a whole file in answer to a media element's range.
    if (byUrl.get(url)?.revision !== null || request.headers.has('range')) return undefined
    return firstStored([url]).then((stored) => stored ?? fetch(request))
  })

  // The network comes first: server routes keep working, and a new page never meets an old public file.
  return () =>
    answer((request) => {
      const url = fileOf(request.url)
      const isPage = request.mode === 'navigate'
      if (!isPage && !byUrl.has(url)) return undefined
      return fetch(request).catch(
        async () => (await firstStored(isPage ? pagesFor(url) : [url])) ?? Response.error(),
      )
    })
}
