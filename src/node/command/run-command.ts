import { existsSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import { isPagePath, looksHashed } from '../../protocol/shell-file.js'
import { type BuiltFile, isCodePath, isHiddenPath, readFolder } from '../build/built-files.js'
import {
  DEFAULT_FALLBACK,
  listShell,
  MAX_OPTIONAL_BYTES,
  missingFallback,
  type ShellListing,
  WORKER_FILE,
} from '../build/list-shell.js'
import type { ShellPlan } from '../build/options.js'
import { nameOf } from '../build/page-loads.js'
import { WORKER_BANNER, workerSources } from '../build/worker-sources.js'
import { HELP, readArguments } from './arguments.js'
import { bundleWorker } from './bundle-worker.js'
import { findConfig, loadConfig } from './load-config.js'
import { reportOf } from './report.js'

/** A host that serves these would go on sending the worker that they were made from. */
const COMPRESSED_WORKERS = ['gz', 'br', 'zst'].map((extension) => `${WORKER_FILE}.${extension}`)

/** Hosts treat error pages in ways of their own. */
const ERROR_PAGE = /(^|\/)([45]\d\d|_not-found)(\/index)?\.html$/

function checkFolder(folder: string): void {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
    throw new Error(
      `There is no folder ${resolve(folder)}. Build the app first, and name the folder that you deploy.`,
    )
  }
  const worker = join(folder, WORKER_FILE)
  if (existsSync(worker) && !readFileSync(worker, 'utf8').startsWith(WORKER_BANNER)) {
    throw new Error(
      `${worker} was not made by stillfresh, and is left as it is. Delete it, or move it to your sources, call installWorker in it, and name it as "entry" in the config.`,
    )
  }
}

/** No bundler says here which files it made, so their kinds have to, and whether the app's code names them. */
function classify(files: BuiltFile[]): BuiltFile[] {
  const sources = files.filter(({ path }) => /\.(m?js|css|html?)$/.test(path))
  let texts: string[] | undefined
  function isNamed({ path }: BuiltFile): boolean {
    texts ??= sources.map(({ read }) => `${read()}`)
    const name = nameOf(path)
    return texts.some((text, index) => sources[index]?.path !== path && text.includes(name))
  }

  return files.map((file) => {
    const { path } = file
    // A tool's own file, such as .eslintrc.js, unless the app loads it.
    if (isHiddenPath(path) && !((isCodePath(path) || looksHashed(path)) && isNamed(file))) return file
    const hashed = looksHashed(path)
    const isAppPage = isPagePath(path) && !ERROR_PAGE.test(path) && file.read().includes('<script')
    const required = isAppPage || isCodePath(path)
    const isLarge = file.bytes > MAX_OPTIONAL_BYTES
    return { ...file, hashed, required, bundled: hashed && (!isLarge || isNamed(file)) }
  })
}

function listFolder(folder: string, plan: ShellPlan, base: string): ShellListing {
  const built = classify(
    readFolder(folder).filter(({ path }) => path !== WORKER_FILE && !COMPRESSED_WORKERS.includes(path)),
  )
  if (!built.some(({ path }) => isPagePath(path))) {
    throw new Error(
      `${resolve(folder)} has no HTML file, so no app could open from it. Name the folder of a static build. If a server renders your pages, add an offline page to it, and set shell: { fallback: 'offline.html' }.`,
    )
  }
  const listing = listShell(built, plan, base)
  if (!listing.shell.fallback) throw new Error(missingFallback(built, plan.fallback ?? DEFAULT_FALLBACK))
  return listing
}

/** Runs `stillfresh`, and gives the text to print. It writes only when nothing can go wrong any more. */
export async function runCommand(args: string[]): Promise<string> {
  const options = readArguments(args)
  if (!options) return HELP
  const { folder, base, isDevelopment } = options
  checkFolder(folder)
  const config = findConfig(options.config)
  const plan = await loadConfig(config)
  const listing = plan.shell && !isDevelopment ? listFolder(folder, plan.shell, base) : undefined
  const sources = workerSources(plan, { root: dirname(config), shell: listing?.shell, isDevelopment })
  const script = await bundleWorker(sources, isDevelopment)

  writeFileSync(join(folder, WORKER_FILE), script)
  for (const name of COMPRESSED_WORKERS) rmSync(join(folder, name), { force: true })
  return reportOf(options, script, plan.shell, listing)
}
