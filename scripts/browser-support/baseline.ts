import { createRequire } from 'node:module'
import type { CompatData, Identifier } from '@mdn/browser-compat-data'

/** The oldest browsers that the package supports: Vite's default target. docs/guides/get-started.md states them. */
export const OLDEST_BROWSERS = {
  chrome: '111',
  edge: '111',
  firefox: '114',
  safari: '16.4',
  safari_ios: '16.4',
} as const

const data: CompatData = createRequire(import.meta.url)('@mdn/browser-compat-data')

/** MDN's records of the platform's and the language's globals, each with its members. */
export const GLOBALS: Record<string, Identifier | undefined> = { ...data.api, ...data.javascript.builtins }

const isAtMost = (version: string, limit: string): boolean =>
  version.replace('≤', '').localeCompare(limit, 'en', { numeric: true }) <= 0

/** Those of the oldest browsers that lack a feature, as in `safari 16.4`. */
export function browsersWithout({ __compat }: Identifier): string[] {
  return Object.entries(OLDEST_BROWSERS)
    .filter(([browser, oldest]) => {
      const records = [__compat?.support[browser as keyof typeof OLDEST_BROWSERS] ?? []].flat()
      const hasIt = records.some(
        ({ version_added: added, version_removed: removed, flags, prefix, alternative_name: otherName }) =>
          added &&
          isAtMost(added, oldest) &&
          !(removed && isAtMost(removed, oldest)) &&
          !flags &&
          !prefix &&
          !otherName,
      )
      return records.length > 0 && !hasIt
    })
    .map((browser) => browser.join(' '))
}
