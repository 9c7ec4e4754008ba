import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'

/** The folder that holds package.json. */
export const ROOT = fileURLToPath(new URL('..', import.meta.url))

/** The source of `stillfresh/sw.js`. */
export const READY_BUILT_SOURCE = join(ROOT, 'sw/worker/ready-built.ts')

/** A module that users can import. */
export interface Entry {
  /** What users write, such as `stillfresh/cache`. */
  specifier: string
  /** The absolute path of its TypeScript source. */
  source: string
}

const manifest: { name: string; exports: Record<string, string | { default: string }> } = JSON.parse(
  readFileSync(join(ROOT, 'package.json'), 'utf8'),
)

/** The package's modules. `exports` in package.json is the one list of them, and dist mirrors the source. */
export const ENTRIES: Entry[] = Object.entries(manifest.exports).flatMap(([subpath, target]) => {
  if (typeof target === 'string') return []
  const source = join(ROOT, target.default.replace('./dist/', '').replace(/\.js$/, '.ts'))
  return { specifier: manifest.name + subpath.slice(1), source }
})

/** Vite aliases that lead the package's own names to its source, so that nothing has to be built first. */
export const SOURCE_ALIASES = ENTRIES.map(({ specifier, source }) => ({
  find: new RegExp(`^${specifier}$`),
  replacement: source,
}))
