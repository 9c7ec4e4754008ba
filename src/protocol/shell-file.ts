/** One file of the built app, as the Vite plugin lists it for the worker. */
export interface ShellFile {
  /** Relative to the worker's script, or absolute. */
  url: string
  /** A hash of the content, or `null` where the file's name already holds one. */
  revision: string | null
  /** It comes from the public folder, so the host may keep it to itself, as it does `_redirects`. */
  optional?: true
}

/** The cache that holds a worker's shell. The scope keeps two apps of one origin apart. */
export const shellCacheName = (scope: string): string => `stillfresh-shell-${scope}`
