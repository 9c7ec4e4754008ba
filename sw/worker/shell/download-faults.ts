import { isHtml } from '../../../src/base/media-types.js'
import { isPagePath, type ShellFile } from '../../../src/protocol/shell-file.js'

/** What `/about.html`, `/about/index.html` and `/about/` have in common: hosts redirect one to another. */
const pageName = (url: string): string => url.replace(/(\/index)?(\.html?)?\/?([?#].*)?$/i, '')

function pageFault({ url, loads = [] }: ShellFile, response: Response, html: string): string | undefined {
  const scripts = loads.filter((name) => !name.endsWith('.css'))
  // A host may have moved the styles into the page.
  const missing = (html.includes('.css') ? loads : scripts).find((name) => !html.includes(name))
  if (missing) return `does not name ${missing}, so it is of another release, or a sign-in page`
  const isElsewhere = response.redirected && pageName(response.url) !== pageName(url)
  return isElsewhere && !scripts.length ? `was redirected to ${response.url}` : undefined
}

/**
 * Why a download that differs from the build is not the file at all. Most differences are no fault: hosts fill
 * in config files, add to pages and recompress images.
 */
export function faultOf(file: ShellFile, response: Response, content: ArrayBuffer): string | undefined {
  if (!response.ok) return `was answered with ${response.status}`
  if (isPagePath(file.url)) return pageFault(file, response, new TextDecoder().decode(content))
  // Many hosts send index.html for a file that they lack. Stored, it would stand in for that file for good.
  return isHtml(response) ? 'was answered with an HTML page' : undefined
}
