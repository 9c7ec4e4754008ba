import { readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'

/** A file of a finished build. */
export interface BuiltFile {
  /** From the build's root, with forward slashes. */
  path: string
  bytes: number
  read(): Buffer
  /** Its name changes with its content. */
  hashed: boolean
  /** The bundler made it, so it is kept at any size. */
  bundled: boolean
  /** The app needs it to start or to load a chunk, so the server must have it. */
  required: boolean
  /** Where the app asks for it, if not under the base alone. */
  urls?: string[] | undefined
}

/** Whether a path is that of a script, a stylesheet or WebAssembly. */
export const isCodePath = (path: string): boolean => /\.(m?js|css|wasm)$/.test(path)

/** Whether a file, or a folder above it, has a name that starts with a dot. */
export const isHiddenPath = (path: string): boolean => /(^|\/)\./.test(path)

function pathsUnder(folder: string): string[] {
  return readdirSync(folder).flatMap((name) => {
    // There is nothing behind a broken link.
    const stats = statSync(join(folder, name), { throwIfNoEntry: false })
    if (stats?.isDirectory()) return pathsUnder(join(folder, name)).map((path) => `${name}/${path}`)
    return stats?.isFile() ? name : []
  })
}

/** The files under a folder, none of them taken to be hashed, bundled or required. */
export function readFolder(folder: string): BuiltFile[] {
  return pathsUnder(folder).map((path) => ({
    path,
    bytes: statSync(join(folder, path)).size,
    read: () => readFileSync(join(folder, path)),
    hashed: false,
    bundled: false,
    required: false,
  }))
}
