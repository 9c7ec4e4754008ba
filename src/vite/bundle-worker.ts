import { existsSync, realpathSync } from 'node:fs'
import { resolve } from 'node:path'
import { fileURLToPath } from 'node:url'
import { build, normalizePath, type Plugin, type ResolvedConfig } from 'vite'
import type { ShellFile } from '../protocol/shell-file.js'
import type { WorkerPlan } from './options.js'

const quote = JSON.stringify

/** By path and not by name, because the shell and the codec are not among the package's exports. */
const ownModule = (path: string): string =>
  quote(normalizePath(resolve(fileURLToPath(import.meta.url), '../../..', path)))

function findEntry(root: string, entry: string): string {
  const path = resolve(root, entry)
  if (existsSync(path)) return normalizePath(realpathSync(path))
  throw new Error(`stillfresh(): "entry" is ${quote(entry)}, and there is no file ${path}.`)
}

/** Serves generated modules, and keeps `"sideEffects": false` in the app from dropping the user's worker. */
function workerModules(sources: Map<string, string>, entry: string): Plugin {
  return {
    name: 'stillfresh:worker-modules',
    enforce: 'pre',
    resolveId: (id) => (sources.has(normalizePath(id)) ? normalizePath(id) : undefined),
    load: (id) => sources.get(id),
    transform: (_code, id) => (id === entry || sources.has(id) ? { moduleSideEffects: true } : undefined),
  }
}

/** Bundles the worker as one classic script, with the app's aliases, defines and environment variables. */
export async function bundleWorker(
  plan: WorkerPlan,
  app: ResolvedConfig,
  shell?: ShellFile[],
): Promise<string> {
  const generated = (name: string): string => normalizePath(resolve(app.root, `stillfresh-${name}.ts`))
  const entry = 'entry' in plan ? findEntry(app.root, plan.entry) : generated('cache')
  const main = [`import ${quote(entry)}`]
  const sources = new Map<string, string>()
  if ('config' in plan) {
    sources.set(
      entry,
      `import { decodeConfig } from ${ownModule('src/protocol/config-codec.js')}
       import { installWorker } from ${ownModule('sw/worker/index.js')}
       installWorker(decodeConfig(${quote(plan.config)}))`,
    )
  }
  if (shell) {
    sources.set(
      generated('shell'),
      `import { installShell } from ${ownModule('sw/worker/shell.js')}
       export const addFallback = installShell(${quote(shell)})`,
    )
    // The first listener to respond wins: hashed files, then the routes, then the offline fallback.
    main.unshift(`import { addFallback } from ${quote(generated('shell'))}`)
    main.push('addFallback()')
  }
  // In development an edit should show on the next reload, not when the last tab closes.
  if (app.command === 'serve') main.push(`addEventListener('install', () => skipWaiting())`)
  sources.set(generated('worker'), main.join('\n'))

  const { root, base, mode, envDir, envPrefix } = app
  const result = await build({
    ...{ root, base, mode, envDir, envPrefix },
    configFile: false,
    publicDir: false,
    logLevel: 'warn',
    resolve: app.resolve,
    // Workbox reads it, and a library build would leave it in place.
    define: { 'process.env.NODE_ENV': quote(app.isProduction ? 'production' : 'development'), ...app.define },
    plugins: [workerModules(sources, entry)],
    build: {
      write: false,
      target: app.build.target,
      minify: app.command === 'build' && app.build.minify,
      lib: { entry: generated('worker'), formats: ['iife'], name: 'worker', fileName: 'sw' },
    },
  })
  const [bundled] = [result].flat()
  if (!bundled || !('output' in bundled)) throw new Error('stillfresh(): Vite built no worker.')
  return bundled.output[0].code
}
