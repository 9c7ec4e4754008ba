import { existsSync } from 'node:fs'
import type { ResolvedConfig, Rollup } from 'vite'
import { isPagePath, type Shell } from '../../protocol/shell-file.js'
import { type BuiltFile, isCodePath, readFolder } from '../build/built-files.js'
import {
  DEFAULT_FALLBACK,
  isAbsoluteUrl,
  listShell,
  missingFallback,
  TOO_LARGE,
  urlOf,
} from '../build/list-shell.js'
import type { ShellPlan } from '../build/options.js'
import { commandAdvice } from './frameworks.js'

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

/** Whether the app needs a file to start or to load a chunk. What else a plugin emits may never be served. */
function isRequired(file: Rollup.OutputChunk | Rollup.OutputAsset, hashed: boolean): boolean {
  if (file.type === 'chunk') return true
  // An asset that Vite made from the app's sources has their names.
  const isFromSources = hashed || file.names.length > 0 || file.originalFileNames.length > 0
  return isFromSources && (isCodePath(file.fileName) || isPagePath(file.fileName))
}

/** Where `experimental.renderBuiltUrl` has the app ask for a file. What a page says comes first: imports follow it. */
function renderedUrls(app: ResolvedConfig, { path, bundled }: BuiltFile, base: string): string[] | undefined {
  const { renderBuiltUrl } = app.experimental
  if (!renderBuiltUrl || isPagePath(path)) return undefined
  const answers = (['html', 'js', 'css'] as const).map((hostType) =>
    renderBuiltUrl(path, {
      type: bundled ? 'asset' : 'public',
      hostId: `index.${hostType}`,
      hostType,
      ssr: false,
    }),
  )
  const urls = answers.filter((answer) => typeof answer === 'string' && answer !== '') as string[]
  const underBase = urlOf(path, base)
  if (urls[0] !== answers[0]) urls.unshift(underBase)
  // Code may ask for a public file by a URL that Vite never sees.
  if (!bundled) urls.push(underBase)
  return [...new Set(urls)]
}

/** What the build makes, and what it copies from the public folder. */
function builtFiles(
  app: ResolvedConfig,
  output: Rollup.NormalizedOutputOptions,
  bundle: Rollup.OutputBundle,
): BuiltFile[] {
  const { publicDir, build } = app
  const copied = publicDir && build.copyPublicDir && existsSync(publicDir) ? readFolder(publicDir) : []
  const made = Object.values(bundle).map((file): BuiltFile => {
    const content = Buffer.from(file.type === 'chunk' ? file.code : file.source)
    const hashed = hasHashedName(file, app, output)
    const required = isRequired(file, hashed)
    return {
      path: file.fileName,
      bytes: content.length,
      read: () => content,
      hashed,
      bundled: true,
      required,
    }
  })
  // A built file replaces a public one of the same name, here as on disk.
  return [...new Map([...copied, ...made].map((file) => [file.path, file])).values()]
}

/** The shell of a Vite build. Where it has no page to open, there is none, and a warning says what to do. */
export function shellOf(
  plan: ShellPlan,
  app: ResolvedConfig,
  output: Rollup.NormalizedOutputOptions,
  bundle: Rollup.OutputBundle,
): Shell | undefined {
  const warn = (message: string): void => app.logger.warn(`stillfresh: ${message}`)
  const base = isAbsoluteUrl(app.base) || app.base.startsWith('/') ? app.base : './'
  const built = builtFiles(app, output, bundle).map((file) => ({
    ...file,
    urls: renderedUrls(app, file, base),
  }))
  const { shell, leftOut } = listShell(built, plan, base)

  if (!shell.fallback && !Object.keys(bundle).some(isPagePath)) {
    warn(`sw.js has no shell, since this build has no HTML yet. ${commandAdvice(app)}`)
    return undefined
  }
  if (!shell.fallback) {
    const problem = missingFallback(built, plan.fallback ?? DEFAULT_FALLBACK)
    // An app of several pages can do without one, unless it asked for it.
    if (plan.fallback) throw new Error(`stillfresh(): ${problem}`)
    warn(problem)
  }
  for (const { file, reason } of leftOut) {
    if (reason === TOO_LARGE)
      warn(`${file.path} is ${reason} and is left out of the shell. Import it to include it.`)
  }
  return shell
}
