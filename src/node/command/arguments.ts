import { parseArgs } from 'node:util'
import { isAbsoluteUrl } from '../build/list-shell.js'

const USAGE = 'stillfresh build <folder> [--config file] [--base path] [--dev]'

/** What `--help` prints. */
export const HELP = `Usage: ${USAGE}

Writes the service worker, sw.js, into a finished static build.

  <folder>       the folder that you deploy, such as dist, build or out
  --config file  the worker's options. Default: stillfresh.config.js, .mjs or .ts
  --base path    where the folder's files are served, such as /shop/ or a CDN's URL.
                 Default: beside sw.js
  --dev          a worker for development, with no shell. Name the folder that your
                 development server serves as it is, such as public
  -h, --help     print this

A config file:

  export default { routes: ['/api/'], shell: true }`

/** What the command line asks for. */
export interface Arguments {
  folder: string
  config: string | undefined
  /** With a slash at the end. */
  base: string
  isDevelopment: boolean
}

const OPTIONS = {
  config: { type: 'string' },
  base: { type: 'string', default: './' },
  dev: { type: 'boolean', default: false },
  help: { type: 'boolean', short: 'h' },
} as const

const misuse = (problem: string): Error => new Error(`${problem}\nUsage: ${USAGE}`)

function parse(
  args: string[],
): ReturnType<typeof parseArgs<{ options: typeof OPTIONS; allowPositionals: true }>> {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true })
  } catch (error) {
    // Node goes on to explain positional arguments that start with a dash.
    throw misuse((error as Error).message.replace(/(?<=\.) To specify.*/s, ''))
  }
}

/** Reads the command line. Gives `undefined` where it asks for help. */
export function readArguments(args: string[]): Arguments | undefined {
  const { values, positionals } = parse(args)
  const [command, folder, extra] = positionals
  if (values.help || !args.length) return undefined
  if (command !== 'build') throw misuse(command ? `There is no command "${command}".` : 'Name the command.')
  if (!folder) throw misuse('Name the folder of your build, as in: stillfresh build dist')
  if (extra) throw misuse(`It takes one folder, and got "${extra}" too.`)

  const base = values.base.replace(/\/?$/, '/')
  if (!(base === './' || base.startsWith('/') || isAbsoluteUrl(base)) || /[?#]/.test(base)) {
    throw misuse(`--base is "${values.base}". It must be a path such as /shop/, or a URL.`)
  }
  return { folder, config: values.config, base, isDevelopment: values.dev }
}
