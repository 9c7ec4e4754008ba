import { isHtml } from '../../../src/base/http/media-types.js'
import { withoutFragment } from '../../../src/base/http/urls.js'
import { isWebKit } from '../../../src/base/platform.js'
import { folderOf, unescaped } from './stored-build.js'

declare const self: ServiceWorkerGlobalScope

/** What sign-in callbacks and links in emails carry. Each works once, so the server's answer must get through. */
const SERVER_PARAMS = ['code', 'state', 'token', 'ticket']

/** Whether a navigation gets the stored page only when the server cannot be reached at all. */
export function isProbablyServers({ url, referrer }: Pick<Request, 'url' | 'referrer'>): boolean {
  const { origin, pathname, searchParams } = new URL(url)
  const isFromOtherSite = /^https?:/.test(referrer) && new URL(referrer).origin !== origin
  const isFile = /\.(?!html$)[^./]+$/i.test(pathname)
  return isFromOtherSite || isFile || SERVER_PARAMS.some((name) => searchParams.has(name))
}

/** Whether a navigation is a reload. */
export async function isReload(request: Request & { isReloadNavigation?: boolean }): Promise<boolean> {
  if (request.cache === 'no-cache' || request.cache === 'reload') return true
  if (request.isReloadNavigation !== undefined) return request.isReloadNavigation
  // WebKit gives a reload no mark, so any navigation to a page that is open counts as one.
  const open = await self.clients.matchAll({ includeUncontrolled: true })
  const urls = [request.referrer, ...open.map(({ url }) => url)]
  return urls.map(withoutFragment).includes(withoutFragment(request.url))
}

/** Where a static host would look for a URL's own page. */
export function pageUrlsFor(url: string): string[] {
  const path = url.replace(/\/?([?#].*)?$/, '')
  return [path, `${path}.html`, `${path}/index.html`]
}

/** Whether a URL is another than the one at which the host serves its page, so that the host would redirect it. */
export function isRedirected(
  url: string,
  pageUrl: string,
  copy: Pick<Response, 'redirected' | 'url'>,
): boolean {
  return copy.redirected ? unescaped(url) !== unescaped(copy.url) : folderOf(url) !== folderOf(pageUrl)
}

/** The URL with its last slash added or removed, if only that puts it in the folder where the page's relative URLs work. */
export function inFolderOf(pageUrl: string, url: string): string | undefined {
  const other = url.replace(/\/?(?=[?#]|$)/, (slash) => (slash ? '' : '/'))
  return folderOf(url) !== folderOf(pageUrl) && folderOf(other) === folderOf(pageUrl) ? other : undefined
}

/** A navigation that a worker fetches itself loses its `Sec-Fetch-*` headers, so the browser's own is used. */
export async function fetchNavigation(event: FetchEvent): Promise<Response> {
  return (await event.preloadResponse) ?? fetch(event.request)
}

/** Whether a navigation's body may be read before it is handed on. WebKit would at times send the navigation again. */
export const mayHoldPage = (response: Response): boolean => isHtml(response) && !isWebKit()

/** The browser asks for no password when a preloaded navigation is challenged. It does when it is fetched again. */
export async function withPrompt(event: FetchEvent, response: Response): Promise<Response> {
  const challenges = (response.status === 401 && response.headers.get('www-authenticate')) || ''
  const isForBrowser = /(^|,)\s*(basic|digest|ntlm|negotiate)\b/i.test(challenges)
  return isForBrowser && (await event.preloadResponse) ? fetch(event.request) : response
}
