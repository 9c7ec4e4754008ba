import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { join } from 'node:path'
import type { ResolvedConfig, Rollup } from 'vite'
import type { ShellFile } from '../protocol/shell-file.js'
import { isAbsoluteUrl } from './worker-url.js'

/** The worker takes control only when all is downloaded, and a video should not hold that up. */
const MAX_PUBLIC_BYTES = 2 * 1024 * 1024

const belongsToApp = (path: string): boolean => !/(^|\/)\.|\.map$/.test(path)
const hash = (content: string | Uint8Array): string =>
  createHash('sha256').update(content).digest('hex').slice(0, 16)

function urlOf(path: string, base: string): string {
  // As a browser spells it: encodeURI would also escape `[`, and so miss the page's request.
  const escaped = path.replace(/[%?#]/g, encodeURIComponent)
  // With a CDN as the base, the pages still come from the worker's own origin.
  return (isAbsoluteUrl(base) && !path.endsWith('.html') ? base : './') + escaped
}

function filesUnder(folder: string): string[] {
  return readdirSync(folder).flatMap((name) =>
    statSync(join(folder, name)).isDirectory()
      ? filesUnder(join(folder, name)).map((path) => `${name}/${path}`)
      : name,
  )
}

function publicFiles({ base, build, logger, publicDir }: ResolvedConfig): ShellFile[] {
  if (!publicDir || !build.copyPublicDir || !existsSync(publicDir)) return []
  return filesUnder(publicDir)
    .filter(belongsToApp)
    .flatMap((path): ShellFile[] => {
      const file = join(publicDir, path)
      if (statSync(file).size <= MAX_PUBLIC_BYTES) {
        return [{ url: urlOf(path, base), revision: hash(readFileSync(file)), optional: true }]
      }
      logger.warn(`stillfresh: ${path} is over 2 MiB and is left out of the shell. Import it to include it.`)
      return []
    })
}

/** Whether a file's name changes with its content. The look of it is not enough: see `app-settings.json`. */
function hasHashedName(
  file: Rollup.OutputChunk | Rollup.OutputAsset,
  { build }: ResolvedConfig,
  { assetFileNames }: Rollup.NormalizedOutputOptions,
): boolean {
  // The preliminary name has a placeholder where the hash goes.
  if (file.type === 'chunk') return file.preliminaryFileName !== file.fileName
  // An asset with no `names` was named by a plugin, as Vite's web workers are.
  const followsPattern = file.names.length > 0 || file.fileName.startsWith(`${build.assetsDir}/`)
  const patternHasHash = typeof assetFileNames === 'string' && assetFileNames.includes('[hash]')
  return followsPattern && patternHasHash && /-[\w-]{8}\.(?!html$)\w+$/.test(file.fileName)
}

/** Lists what the build makes and what it copies from the public folder. */
export function shellFiles(
  config: ResolvedConfig,
  output: Rollup.NormalizedOutputOptions,
  bundle: Rollup.OutputBundle,
): ShellFile[] {
  const built = Object.values(bundle)
    .filter(({ fileName }) => belongsToApp(fileName))
    .map((file) => {
      const content = file.type === 'chunk' ? file.code : file.source
      const revision = hasHashedName(file, config, output) ? null : hash(content)
      return { url: urlOf(file.fileName, config.base), revision }
    })
  // A built file replaces a public one of the same name, here as on disk.
  const byUrl = new Map([...publicFiles(config), ...built].map((file) => [file.url, file]))
  // In a fixed order, since any change to the worker's bytes is an update.
  return [...byUrl.values()].sort((a, b) => (a.url < b.url ? -1 : 1))
}
