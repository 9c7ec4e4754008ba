// What a build's own files say of how its host will serve it.
import type { BuiltFile } from './built-files.js'

/** What Netlify, Cloudflare and GitHub Pages read, and do not serve. */
const HOST_FILE = /^(_redirects|_headers|_routes\.json|_worker\.js(\/.*)?|CNAME)$/

/** What web servers run, and do not send. */
const SERVER_SCRIPT = /(^|\/)cgi-bin\/|\.(php\d?|phtml?|phar|aspx?|as[hm]x|cshtml|jspx?|cf[mc]|f?cgi|shtml)$/i

/** These run only with a `#!` line. Without one they may be for an interpreter in the page. */
const CGI_LANGUAGE = /\.(pl|py|rb|sh)$/i

const escaped = (text: string): string => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&')

/** The lines of a file in the build's root, without comments. */
function linesOf(built: BuiltFile[], name: string): string[] {
  const text = `${built.find(({ path }) => path === name)?.read() ?? ''}`
  return text
    .split('\n')
    .map((line) => line.trim())
    .filter((line) => line && !line.startsWith('#'))
}

const WILDCARDS: Record<string, string> = { '**/': '(.*/)?', '**': '.*', '*': '[^/]*', '?': '[^/]' }

/** A pattern of `.gitignore`'s kind, which with no slash before its end applies in any folder. */
function ignorePattern(line: string): RegExp {
  const name = line.replace(/\/$/, '')
  const source = name.replace(/^\//, '').replace(/\*\*\/?|./g, (part) => WILDCARDS[part] ?? escaped(part))
  return new RegExp(`${name.includes('/') ? '^' : '(^|/)'}${source}${line.endsWith('/') ? '/' : '(/|$)'}`)
}

/** Makes the test of whether the host keeps a file to itself, as Cloudflare does those in `.assetsignore`. */
export function keptByHost(built: BuiltFile[]): (path: string) => boolean {
  const rules = linesOf(built, '.assetsignore').map((line) => ({
    ignores: !line.startsWith('!'),
    pattern: ignorePattern(line.replace(/^!/, '')),
  }))
  return (path) => HOST_FILE.test(path) || !!rules.findLast(({ pattern }) => pattern.test(path))?.ignores
}

/** Whether a request for a file might run it on the server. */
export function isServerScript({ path, bundled, hashed, read }: BuiltFile): boolean {
  if (bundled && hashed) return false
  return SERVER_SCRIPT.test(path) || (CGI_LANGUAGE.test(path) && read().subarray(0, 2).toString() === '#!')
}

/** The paths that `_redirects` sends everyone away from. A status outside 3xx is a rewrite, and `a=b` a condition. */
function redirectedPaths(built: BuiltFile[]): string[] {
  return linesOf(built, '_redirects').flatMap((line) => {
    const [from = '', ...rest] = line.split(/\s+/)
    const status = rest.find((word) => /^\d{3}!?$/.test(word)) ?? '301'
    if (!from.startsWith('/') || !status.startsWith('3') || rest.some((word) => /^\w+=/.test(word))) return []
    const parts = from.replace(/^\/|\/$/g, '').split(/(\/\*$|\*|:\w+)/)
    const wildcard = (part: string): string => ({ '/*': '(/.*)?', '*': '.*' })[part] ?? '[^/]+'
    return `^${parts.map((part, index) => (index % 2 ? wildcard(part) : escaped(part))).join('')}/?$`
  })
}

/** The paths of a file that a navigation might take for one of the app's routes. No route has an extension. */
function routeLikePaths(path: string): string[] {
  const [, folder] = /^(?:(.+)\/)?index\.\w+$/.exec(path) ?? []
  if (folder) return [`^${escaped(folder)}(/(index(\\.html)?)?)?$`]
  const name = path.replace(/\.html$/i, '')
  return name === path && /[^/]\.[^./]+$/.test(path) ? [] : [`^${escaped(name)}(\\.html|/)?$`]
}

/** A `Shell`'s `hostPaths`. `served` are the files that the host has and the shell lacks. */
export const hostPathsOf = (built: BuiltFile[], served: string[]): string[] => [
  ...redirectedPaths(built),
  ...served.flatMap(routeLikePaths),
]
