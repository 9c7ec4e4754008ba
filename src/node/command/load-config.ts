import { existsSync, readFileSync, rmSync } from 'node:fs'
import { basename, dirname, resolve } from 'node:path'
import { pathToFileURL } from 'node:url'
import { build, type Plugin } from 'esbuild'
import { type PluginOptions, planWorker, type WorkerPlan } from '../build/options.js'

const DEFAULT_NAMES = ['js', 'mjs', 'cjs', 'ts'].map((extension) => `stillfresh.config.${extension}`)
const EXAMPLE = "export default { routes: ['/api/'], shell: true }"

/** The absolute path of the config file: the one that was named, or the default in the current folder. */
export function findConfig(named: string | undefined): string {
  const path = (named ? [named] : DEFAULT_NAMES).find((name) => existsSync(name))
  if (path) return resolve(path)
  if (named) throw new Error(`There is no file ${resolve(named)}. Check the path after --config.`)
  throw new Error(
    `There is no stillfresh.config.js in ${resolve()}. Name another file with --config, or create it with:\n  ${EXAMPLE}`,
  )
}

/** What tells a module where it is, with the constant that stands for each in a bundle. */
const PLACES = {
  __dirname: 'stillfresh$folder',
  __filename: 'stillfresh$file',
  'import.meta.dirname': 'stillfresh$folder',
  'import.meta.filename': 'stillfresh$file',
  'import.meta.url': 'stillfresh$url',
}

/** Gives each module of the config those constants, on its first line, so that errors keep their line numbers. */
const ownPlaces: Plugin = {
  name: 'stillfresh:own-places',
  setup({ onLoad }) {
    onLoad({ filter: /\.[cm]?[jt]s$/ }, ({ path }) => {
      const [folder, file, url] = [dirname(path), path, pathToFileURL(path).href].map((text) =>
        JSON.stringify(text),
      )
      const constants = `const stillfresh$folder = ${folder}, stillfresh$file = ${file}, stillfresh$url = ${url};`
      const source = readFileSync(path, 'utf8').replace(/^\uFEFF?(#!.*)?/, '')
      return { contents: constants + source, loader: path.endsWith('ts') ? 'ts' : 'js' }
    })
  },
}

/** Compiles it first, since Node 20 runs no TypeScript, nor `export` in a CommonJS project. */
async function importConfig(path: string): Promise<{ default?: unknown }> {
  // Beside the original, so that it finds the same packages.
  const outfile = `${path}.${process.pid}.mjs`
  try {
    await build({
      entryPoints: [path],
      outfile,
      bundle: true,
      packages: 'external',
      platform: 'node',
      format: 'esm',
      banner: { js: `const require = (await import("node:module")).createRequire(import.meta.url)` },
      define: PLACES,
      plugins: [ownPlaces],
      logLevel: 'silent',
    })
    return await import(pathToFileURL(outfile).href)
  } catch (cause) {
    throw new Error(`${basename(path)} could not be loaded. Correct this: ${cause}`, { cause })
  } finally {
    rmSync(outfile, { force: true })
  }
}

/** Runs a config file, and checks its options. */
export async function loadConfig(path: string): Promise<WorkerPlan> {
  const { default: options } = await importConfig(path)
  if (options?.constructor === Object) return planWorker(basename(path), options as PluginOptions)
  throw new Error(`${basename(path)} must export its options as the default, as in:\n  ${EXAMPLE}`)
}
