import { fileURLToPath } from 'node:url'
import { compile } from 'svelte/compiler'
import { build } from 'vite'
import { SOURCE_ALIASES } from '../../../scripts/entries.js'

const ENTRIES = { React: 'react-app.jsx', Vue: 'vue-app.js', Svelte: 'svelte-app.js' }
type Framework = keyof typeof ENTRIES

export const FRAMEWORKS = Object.keys(ENTRIES) as Framework[]

export const buildApp = (framework: Framework): Promise<string> =>
  buildScript(new URL(ENTRIES[framework], import.meta.url))

/** An app as a classic script. It is a development build: only there does StrictMode run things twice. */
export async function buildScript(source: URL): Promise<string> {
  const entry = fileURLToPath(source)
  const result = await build({
    configFile: false,
    logLevel: 'error',
    resolve: { alias: SOURCE_ALIASES },
    define: {
      'process.env.NODE_ENV': '"development"',
      __VUE_OPTIONS_API__: 'false',
      __VUE_PROD_DEVTOOLS__: 'false',
      __VUE_PROD_HYDRATION_MISMATCH_DETAILS__: 'false',
    },
    plugins: [
      {
        name: 'svelte',
        transform: (code, id) => (id.endsWith('.svelte') ? compile(code, {}).js.code : null),
      },
    ],
    build: { write: false, minify: false, lib: { entry, formats: ['iife'], name: 'app' } },
  })
  const [bundled] = [result].flat()
  if (!bundled || !('output' in bundled)) throw new Error(`Vite built nothing for ${entry}`)
  return bundled.output[0].code
}
