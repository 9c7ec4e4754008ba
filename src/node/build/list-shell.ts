import { createHash } from 'node:crypto'
import { isPagePath, type Shell, type ShellFile } from '../../protocol/shell-file.js'
import { type BuiltFile, isCodePath, isHiddenPath } from './built-files.js'
import { hostPathsOf, isServerScript, keptByHost } from './host-files.js'
import type { ShellPlan } from './options.js'
import { nameOf, namesLoadedBy, pageLoads } from './page-loads.js'

/** The worker's name, in the root of the built app. */
export const WORKER_FILE = 'sw.js'

/** The page for a URL that has none of its own, unless `fallback` names another. */
export const DEFAULT_FALLBACK = 'index.html'

/** The reason for leaving out a large file. */
export const TOO_LARGE = 'over 2 MiB'

/** The worker takes control only when all is downloaded, and a video should not hold that up. */
export const MAX_OPTIONAL_BYTES = 2 * 1024 * 1024

const SERVER_SCRIPT = "a server's script"

/** A shell, with the account of how a build's files were sorted. */
export interface ShellListing {
  shell: Shell
  kept: BuiltFile[]
  leftOut: { file: BuiltFile; reason: string }[]
}

/** Whether a base names another host. */
export const isAbsoluteUrl = (base: string): boolean => /^(https?:)?\/\//.test(base)

/** Where a build's file is served under a base. */
export function urlOf(path: string, base: string): string {
  // As a browser spells it: encodeURI would also escape `[`.
  const escaped = path.replace(/[%?#]/g, encodeURIComponent)
  // With a CDN as the base, the pages still come from the worker's own origin.
  return (isAbsoluteUrl(base) && isPagePath(path) ? './' : base) + escaped
}

const hashOf = (content: Buffer | string): string =>
  createHash('sha256').update(content).digest('hex').slice(0, 16)

/** The ways in which `exclude` may name a file. One on a CDN is also named by its path, there or in the build. */
function spellingsOf(path: string, url: string): string[] {
  if (!isAbsoluteUrl(url)) return [url.replace(/^\./, '')]
  return [url, url.replace(/^[^/]*\/\/[^/]*/, ''), urlOf(path, '/')]
}

/** Sorts the files of a build. `base` is where they are served, with a slash at the end: `./` is beside the worker. */
export function listShell(built: BuiltFile[], plan: ShellPlan, base: string): ShellListing {
  const { fallback = DEFAULT_FALLBACK, exclude } = plan
  const paths = new Set(built.map(({ path }) => path))

  const isKeptByHost = keptByHost(built)
  const urlsOf = ({ path, urls }: BuiltFile): string[] => urls ?? [urlOf(path, base)]
  const isExcluded = (url: string): boolean =>
    exclude.some((pattern) =>
      typeof pattern === 'string' ? url.startsWith(pattern) : url.search(pattern) >= 0,
    )

  function whyLeftOut(file: BuiltFile): string | undefined {
    const { path, bytes, hashed, bundled, required } = file
    if (path === fallback) return undefined
    if (isHiddenPath(path) && !hashed && !required) return 'hidden'
    if (path.endsWith('.map')) return 'a source map'
    if (isKeptByHost(path)) return 'for the host'
    if (/\.(gz|br|zst)$/.test(path) && paths.has(path.replace(/\.\w+$/, ''))) return 'a compressed copy'
    if (urlsOf(file).some((url) => spellingsOf(path, url).some(isExcluded))) return 'excluded'
    if (isServerScript(file)) return SERVER_SCRIPT
    return !bundled && !required && bytes > MAX_OPTIONAL_BYTES ? TOO_LARGE : undefined
  }

  const kept: BuiltFile[] = []
  const leftOut: ShellListing['leftOut'] = []
  // In a fixed order, since any change to the worker's bytes is an update.
  for (const file of built.toSorted((a, b) => (a.path < b.path ? -1 : 1))) {
    const reason = whyLeftOut(file)
    if (reason) leftOut.push({ file, reason })
    else kept.push(file)
  }

  const loadsOf = pageLoads(kept)
  const isRequired = ({ path, required }: BuiltFile): boolean => required || path === fallback
  const appPages = kept.filter((file) => isPagePath(file.path) && isRequired(file))
  const loaded = new Set(appPages.flatMap(({ read }) => namesLoadedBy(`${read()}`)))
  const files = kept.flatMap((file) => {
    const { path, hashed } = file
    const content = file.read()
    return urlsOf(file).map((url, index): ShellFile => {
      const optional = index > 0 || !isRequired(file)
      return {
        url,
        revision: hashOf(content),
        hashed: hashed || undefined,
        optional: optional || undefined,
        loadedByPage: (optional && isCodePath(path) && loaded.has(nameOf(path))) || undefined,
        loads: isPagePath(path) ? loadsOf(`${content}`) : undefined,
      }
    })
  })
  // Anyone can read sw.js, so it names no more than the host serves to all.
  const served = leftOut.filter(
    ({ file, reason }) => [TOO_LARGE, SERVER_SCRIPT].includes(reason) || file.path.startsWith('.well-known/'),
  )
  const shell: Shell = {
    ...plan,
    id: hashOf(JSON.stringify(files)),
    files,
    fallback: paths.has(fallback) ? urlOf(fallback, base) : undefined,
    hostPaths: plan.instant
      ? hostPathsOf(
          built,
          served.map(({ file }) => file.path),
        )
      : [],
  }
  return { shell, kept, leftOut }
}

/** What to tell someone whose `fallback` is not among a build's files. */
export function missingFallback(built: BuiltFile[], fallback: string): string {
  const pages = built.map(({ path }) => path).filter(isPagePath)
  const examples = pages.toSorted((a, b) => a.length - b.length).slice(0, 5)
  return `The build has no ${fallback} to fall back on. Set shell: { fallback } to one of its pages: ${examples.join(', ')}`
}
