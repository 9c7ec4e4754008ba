import { isAbsoluteUrl, WORKER_FILE } from '../build/list-shell.js'

/** Where the page finds the worker, given `base` as the user wrote it. */
export function workerUrl(base: string, command: 'serve' | 'build'): string {
  if (command === 'build') {
    if (base === '' || base === './') return `./${WORKER_FILE}`
    // A browser takes a worker only from the page's own origin.
    if (isAbsoluteUrl(base)) return `/${WORKER_FILE}`
  }
  // Vite's own reading of every other base: the path alone, and the root for a relative one.
  const path = base.startsWith('.') ? '/' : new URL(base, 'http://localhost').pathname
  return path.replace(/\/?$/, `/${WORKER_FILE}`)
}
