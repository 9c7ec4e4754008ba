import { isAbsolute } from 'node:path'
import { defineConfig } from 'vite'
import { ENTRIES, READY_BUILT_SOURCE, ROOT } from './scripts/entries.js'
import { IS_PRIVATE_NAME } from './src/node/build/private-names.js'
import { WORKER_BANNER } from './src/node/build/worker-sources.js'
import { shortenNames } from './src/node/vite/bundle-worker.js'

/** Not exported to users: the command, and what it and the Vite plugin import by path into a worker. */
const TOOL_MODULES = [
  'src/node/command/bin.ts',
  'sw/worker/install-worker.ts',
  'sw/worker/shell/index.ts',
  'sw/worker/shell/remove-shell.ts',
  'src/protocol/config-codec.ts',
]

export default defineConfig({
  publicDir: false,
  plugins: [{ ...shortenNames(IS_PRIVATE_NAME), applyToEnvironment: ({ name }) => name === 'readyBuilt' }],
  build: { target: 'es2022', reportCompressedSize: false },
  environments: {
    // One readable file for each source file: an app's bundler drops what it does not import, and minifies.
    modules: {
      consumer: 'client',
      build: {
        minify: false,
        lib: { entry: [...ENTRIES.map(({ source }) => source), ...TOOL_MODULES], formats: ['es'] },
        rolldownOptions: {
          external: (id) => !id.startsWith('.') && !isAbsolute(id),
          // An inlined constant leaves an empty import behind, of which esbuild warns in users' builds.
          optimization: { inlineConst: false },
          output: { preserveModules: true, preserveModulesRoot: ROOT, entryFileNames: '[name].js' },
        },
      },
    },
    readyBuilt: {
      consumer: 'client',
      // Workbox reads it, and no bundler comes after this one.
      define: { 'process.env.NODE_ENV': '"production"' },
      build: {
        emptyOutDir: false,
        rolldownOptions: { output: { postBanner: WORKER_BANNER } },
        lib: { entry: READY_BUILT_SOURCE, formats: ['iife'], name: 'stillfresh', fileName: () => 'sw.js' },
      },
    },
  },
  builder: {
    async buildApp(builder) {
      for (const name of ['modules', 'readyBuilt']) {
        const environment = builder.environments[name]
        if (environment) await builder.build(environment)
      }
    },
  },
})
