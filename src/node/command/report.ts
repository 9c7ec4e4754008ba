import { join } from 'node:path'
import type { BuiltFile } from '../build/built-files.js'
import { DEFAULT_FALLBACK, isAbsoluteUrl, type ShellListing, WORKER_FILE } from '../build/list-shell.js'
import type { ShellPlan } from '../build/options.js'
import { relativeScriptUrl } from '../build/page-loads.js'
import type { Arguments } from './arguments.js'

const sizeOf = (bytes: number): string =>
  bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(1)} MB`

function section(title: string, rows: { file: BuiltFile; reason?: string }[]): string[] {
  const total = rows.reduce((sum, { file }) => sum + file.bytes, 0)
  return [
    `${title} ${rows.length} ${rows.length === 1 ? 'file' : 'files'}, ${sizeOf(total)}${rows.length ? ':' : '.'}`,
    ...rows.map(
      ({ file, reason }) => `${sizeOf(file.bytes).padStart(11)}  ${file.path}${reason ? ` (${reason})` : ''}`,
    ),
  ]
}

/** What the command prints when it has written the worker. */
export function reportOf(
  { folder, base, isDevelopment }: Arguments,
  script: string,
  plan: ShellPlan | undefined,
  listing: ShellListing | undefined,
): string {
  const wrote = `Wrote ${join(folder, WORKER_FILE)}, ${sizeOf(Buffer.byteLength(script))}`
  if (isDevelopment) return `${wrote}, for development. It has no shell.`
  if (!listing)
    return `${wrote}. It has no shell: for the app to open offline, add shell: true to the config.`

  const fallback = plan?.fallback ?? DEFAULT_FALLBACK
  const lines = [
    ...section(
      'Kept',
      listing.kept.map((file) => ({ file })),
    ),
    ...section('Left out', listing.leftOut),
    `${wrote}. A URL with no page of its own gets ${fallback}.`,
  ]
  if (base.startsWith('/') && base !== '/' && !isAbsoluteUrl(base)) {
    lines.push(`Register it with registerWorker('${base}${WORKER_FILE}').`)
  }
  const relative = relativeScriptUrl(`${listing.kept.find(({ path }) => path === fallback)?.read()}`)
  if (relative) {
    lines.push(
      `Warning: ${fallback} loads ${relative} by a relative URL, which fails on a deep link. Give your bundler an absolute base, such as webpack's publicPath: '/'.`,
    )
  }
  return lines.join('\n')
}
