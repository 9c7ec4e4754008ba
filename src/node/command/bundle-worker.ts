import { dirname } from 'node:path'
import { build, type Plugin } from 'esbuild'
import { WORKER_BANNER, type WorkerSources } from '../build/worker-sources.js'

/** Serves generated modules, and keeps `"sideEffects": false` in the app from dropping the user's worker. */
function workerModules({ entry, generated }: WorkerSources): Plugin {
  return {
    name: 'stillfresh:worker-modules',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /./ }, ({ path }) => {
        if (generated.has(path)) return { path, namespace: 'generated' }
        return path === entry ? { path, sideEffects: true } : undefined
      })
      onLoad({ filter: /./, namespace: 'generated' }, ({ path }) => ({
        contents: generated.get(path),
        resolveDir: dirname(path),
      }))
    },
  }
}

/** Bundles the worker as one classic script. */
export async function bundleWorker(sources: WorkerSources, isDevelopment: boolean): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [sources.main],
    bundle: true,
    write: false,
    format: 'iife',
    target: 'es2022',
    minify: !isDevelopment,
    banner: { js: WORKER_BANNER },
    // Workbox reads it.
    define: { 'process.env.NODE_ENV': isDevelopment ? '"development"' : '"production"' },
    plugins: [workerModules(sources)],
    logLevel: 'silent',
    // A worker that reads Vite's `import.meta.env` would throw as it starts.
    logOverride: { 'empty-import-meta': 'error' },
  })
  return outputFiles.map(({ text }) => text).join('')
}
