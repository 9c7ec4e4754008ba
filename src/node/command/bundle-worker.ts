import { dirname } from 'node:path'
import { build, type Plugin, transform } from 'esbuild'
import { WORKER_BANNER, type WorkerSources, withSlashes } from '../build/worker-sources.js'

/** Serves generated modules, and keeps `"sideEffects": false` in the app from dropping the user's worker. */
function workerModules({ entry, generated }: WorkerSources): Plugin {
  return {
    name: 'stillfresh:worker-modules',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /./ }, ({ path }) =>
        generated.has(path) || path === entry ? { path, sideEffects: true } : undefined,
      )
      onLoad({ filter: /./ }, ({ path }) => {
        const contents = generated.get(withSlashes(path))
        return contents === undefined ? undefined : { contents, resolveDir: dirname(path) }
      })
    },
  }
}

/** Bundles the worker as one classic script. */
export async function bundleWorker(sources: WorkerSources, isDevelopment: boolean): Promise<string> {
  const { outputFiles } = await build({
    entryPoints: [sources.main],
    bundle: true,
    write: false,
    // Only a module's unused parts go in the second pass, and only a script has `import.meta` refused.
    format: sources.mangleProps ? 'esm' : 'iife',
    target: 'es2022',
    minifySyntax: !isDevelopment,
    // Workbox reads it.
    define: { 'process.env.NODE_ENV': isDevelopment ? '"development"' : '"production"' },
    plugins: [workerModules(sources)],
    logLevel: 'silent',
    // A worker that reads Vite's `import.meta.env` would throw as it starts.
    logOverride: { 'empty-import-meta': 'error' },
  })
  // A second pass, since only now do the constants of `reachable-features` show what can be left out.
  const minified = !isDevelopment && { minify: true, mangleProps: sources.mangleProps }
  const script = outputFiles.map(({ text }) => text).join('')
  return (await transform(script, { format: 'iife', target: 'es2022', banner: WORKER_BANNER, ...minified }))
    .code
}
