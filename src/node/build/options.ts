import { LONGEST_TIMER_MS } from '../../base/async/deadline.js'
import { AMOUNT, BOOLEAN, checkOptions, type Rule, STRING } from '../../base/check-options.js'
import { encodeConfig } from '../../protocol/config-codec.js'
import { PATTERNS, type UrlPattern, type WorkerConfig } from '../../protocol/settings.js'
import { isPagePath } from '../../protocol/shell-file.js'

/**
 * How the stored app answers navigations.
 *
 * @example
 * ```ts
 * import { stillfresh } from 'stillfresh/vite'
 *
 * export default { plugins: [stillfresh({ routes: ['/api/'], shell: { instant: true, exclude: ['/auth/'] } })] }
 * ```
 */
export interface ShellOptions {
  /** Answer a navigation from the device at once. A new release then arrives through `on('update')`. */
  instant?: boolean
  /** The page for a URL that has no HTML file of its own, from the build's root. Default: `index.html`. */
  fallback?: string
  /** Path prefixes or `RegExp`s that belong to the server, and are never answered with the app. */
  exclude?: UrlPattern | readonly UrlPattern[]
  /** How long a navigation waits for the server before it gets the stored page. Default: 3000. */
  timeoutMs?: number
}

interface ShellOption {
  /** Keep the built app on the device, so that it opens offline. It has no effect in development. */
  shell?: boolean | ShellOptions
}

/** The cache's options, or the path of your own worker file, from Vite's root, that sets them. */
export type PluginOptions = ShellOption &
  ((WorkerConfig & { entry?: never }) | ({ entry: string } & { [Name in keyof WorkerConfig]?: never }))

/** `ShellOptions`, with their defaults. `fallback` is there only if the app named one. */
export interface ShellPlan {
  instant: boolean
  fallback: string | undefined
  exclude: UrlPattern[]
  timeoutMs: number
}

/** What goes into the worker: the user's file, or options as `encodeConfig` writes them. */
export type WorkerPlan = { shell: ShellPlan | undefined } & ({ entry: string } | { config: string })

const SHELL: Rule = [
  (value) => typeof value === 'boolean' || value?.constructor === Object,
  'true or false, or an object of options',
]
const PAGE: Rule = [
  (value) => typeof value === 'string' && isPagePath(value),
  "the path of an HTML file in the build, such as '200.html'",
]

function planShell(owner: string, options: ShellOptions): ShellPlan {
  checkOptions(`${owner} shell`, options, {
    instant: BOOLEAN,
    fallback: PAGE,
    exclude: PATTERNS,
    timeoutMs: AMOUNT,
  })
  const { instant = false, fallback, timeoutMs = 3000 } = options
  const exclude = [options.exclude ?? []].flat()
  const wildcard = exclude.find((pattern) => typeof pattern === 'string' && /\*|\/:/.test(pattern))
  if (wildcard) {
    throw new TypeError(
      `${owner} shell: "exclude" has ${wildcard}, but a string is a prefix, with no * or :name. Shorten it, or use a RegExp`,
    )
  }
  return {
    instant,
    fallback: fallback?.replace(/^\.?\//, ''),
    exclude,
    timeoutMs: Math.min(timeoutMs, LONGEST_TIMER_MS),
  }
}

/** Checks the options of the plugin or of a config file, and throws a `TypeError` that names a wrong one. */
export function planWorker(owner: string, options: PluginOptions): WorkerPlan {
  if (!options) throw new TypeError(`${owner}: "routes" is required, as in stillfresh({ routes: ['/api/'] })`)
  const { shell: shellOption = false, entry, ...config } = options
  checkOptions(owner, { shell: shellOption, entry }, { shell: SHELL, entry: STRING })
  const shell = shellOption ? planShell(owner, shellOption === true ? {} : shellOption) : undefined
  if (entry === undefined) {
    const remedy = 'Call installWorker in a worker file of your own, and name that file as "entry".'
    return { shell, config: encodeConfig(owner, config as WorkerConfig, remedy) }
  }
  const [misplaced] = Object.entries(config).find(([, value]) => value !== undefined) ?? []
  if (!misplaced) return { shell, entry }
  throw new TypeError(
    `${owner}: "${misplaced}" has no effect beside "entry". Pass it to installWorker in ${entry}.`,
  )
}
