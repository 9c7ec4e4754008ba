import { existsSync } from 'node:fs'
import { transform } from 'esbuild'
import { build, normalizePath, type Plugin, type ResolvedConfig } from 'vite'
import type { Shell } from '../../protocol/shell-file.js'
import type { WorkerPlan } from '../build/options.js'
import { WORKER_BANNER, type WorkerSources, workerSources } from '../build/worker-sources.js'

/** Serves generated modules, and keeps `"sideEffects": false` in the app from dropping the user's worker. */
function workerModules({ entry, generated }: WorkerSources, onFile?: (path: string) => void): Plugin {
  return {
    name: 'stillfresh:worker-modules',
    enforce: 'pre',
    resolveId: (id) => (generated.has(normalizePath(id)) ? normalizePath(id) : undefined),
    load(id) {
      if (existsSync(id)) onFile?.(id)
      return generated.get(id)
    },
    transform: (_code, id) => (id === entry || generated.has(id) ? { moduleSideEffects: true } : undefined),
  }
}

/** Shortens some property names. Vite's minifier comes after this, and renames no properties itself. */
export const shortenNames = (mangleProps: RegExp): Plugin => ({
  name: 'stillfresh:shorten-names',
  renderChunk: async (code) => (await transform(code, { mangleProps })).code,
})

/**
 * Bundles the worker as one classic script, with the app's aliases, defines and environment variables.
 * `onFile` is told of each file that it reads, also when it then fails.
 */
export async function bundleWorker(
  plan: WorkerPlan,
  app: ResolvedConfig,
  { shell, onFile }: { shell?: Shell | undefined; onFile?: (path: string) => void } = {},
): Promise<string> {
  const { root, base, mode, envDir, envPrefix } = app
  const sources = workerSources(plan, { root, shell, isDevelopment: app.command === 'serve' })
  const minify = app.command === 'build' && app.build.minify
  const result = await build({
    ...{ root, base, mode, envDir, envPrefix },
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    resolve: app.resolve,
    // Workbox reads it, and a library build would leave it in place.
    define: { 'process.env.NODE_ENV': app.isProduction ? '"production"' : '"development"', ...app.define },
    plugins: [
      workerModules(sources, onFile),
      minify && sources.mangleProps && shortenNames(sources.mangleProps),
    ],
    build: {
      write: false,
      target: app.build.target,
      minify,
      lib: { entry: sources.main, formats: ['iife'], name: 'worker', fileName: 'sw' },
    },
  })
  const [bundled] = [result].flat()
  if (!bundled || !('output' in bundled)) throw new Error('stillfresh(): Vite built no worker.')
  return `${WORKER_BANNER}\n${bundled.output[0].code}`
}
