import type { UrlPattern } from './settings.js'

/** One file of the built app, as the Vite plugin or the command lists it for the worker. */
export interface ShellFile {
  /** Relative to the worker's script, or absolute. */
  url: string
  /** How the SHA-256 of its built content starts, in hexadecimal. */
  revision: string
  /** Its name changes with its content, so the server need not be asked. */
  hashed?: true
  /** The app starts and loads its chunks without it, or the host may keep it to itself. */
  optional?: true
  /** Of an optional file: a page runs or links it, so an install does not go on after a failure that may pass. */
  loadedByPage?: true
  /** Of a page: the names of the build's scripts that it runs, and of the hashed stylesheets that it links. */
  loads?: string[]
}

/** All that a worker is told of its shell. */
export interface Shell {
  /** Tells this build's `sw.js` from any other's. */
  id: string
  files: ShellFile[]
  /** The `url` of the page for a URL that has none of its own. */
  fallback: string | undefined
  /** Sources of `RegExp`s for the paths, from the worker's folder, that the host redirects or has its own file for. */
  hostPaths: string[]
  instant: boolean
  exclude: readonly UrlPattern[]
  timeoutMs: number
}

/** The cache that holds a worker's shell. The scope keeps two apps of one origin apart. */
export const shellCacheName = (scope: string): string => `stillfresh-shell-${scope}`

/** Whether a path is that of an HTML file. */
export const isPagePath = (path: string): boolean => /\.html?$/i.test(path)

/** The folders in which SvelteKit, Next, Nuxt and Astro promise that a file never changes. */
const IMMUTABLE_FOLDER = /(^|\/)(_app\/immutable|_next\/static|_nuxt(?!\/builds\/latest)|_astro)\//

/** webpack's kind, as in `main.3f2a9c1b.js`. It needs a letter, or any date would pass. */
const HEX_HASH = /(^|[/._-])(?=\d*[a-f])(?=[a-f]*\d)[\da-f]{8,}\.[^/]+$/

/** Vite's and esbuild's kind, as in `index-B3x_k9Qa.js`. It needs a capital, and must not read as words, like `SemiBold`. */
const BASE64_HASH = /[.-](?=[\w-]{0,7}[A-Z])(?!([A-Z][a-z]{2,})+\d*\.)[\w-]{8}\.\w+$/

/** Whether a path looks as if it changed with the file's content. */
export const looksHashed = (path: string): boolean =>
  !isPagePath(path) && [IMMUTABLE_FOLDER, HEX_HASH, BASE64_HASH].some((pattern) => pattern.test(path))
