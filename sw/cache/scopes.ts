import type { CacheChange } from '../../src/protocol/events.js'
import type { Selector } from '../../src/protocol/management.js'
import { pathOf } from '../../src/protocol/urls.js'
import type { Entry, EntryQuery, EntrySummary } from '../storage/contract.js'

/** A set of entries: those with a tag in a range, and of those the ones that pass a test. */
export interface Scope {
  from: string
  to: string
  test?: ((summary: EntrySummary) => boolean) | undefined
  /** Whether a sweep removes them, or only marks them stale. */
  remove?: boolean
}

/** The tags of an entry. They are part of the stored format. */
export const TAGS = {
  path: (url: string): string => `path ${pathOf(url)}`,
  group: (name: string): string => `group ${name}`,
  customKey: (key: string): string => `key ${key}`,
  route: (name: string): string => `route ${name}`,
}

/** The entries with one tag. */
export const tagged = (tag: string, test?: Scope['test']): Scope => ({ from: tag, to: tag, test })

/** The entries whose URL starts with a prefix: by default, all. */
export function underPrefix(prefix = ''): Scope {
  const from = TAGS.path(prefix)
  return { from, to: `${from}\uffff`, test: ({ url }) => url.startsWith(prefix) }
}

/** The entries that a selector names. */
export function selected(selector: Selector): Scope {
  if ('url' in selector) return tagged(TAGS.path(selector.url), ({ url }) => url === selector.url)
  return 'prefix' in selector ? underPrefix(selector.prefix) : tagged(TAGS.group(selector.group))
}

/** The paths that some scopes are confined to. `undefined` if they may reach any. */
export function pathsOf(scopes: Scope[]): string[] | undefined {
  const prefix = TAGS.path('')
  const isOnePath = ({ from, to }: Scope): boolean => from === to && from.startsWith(prefix)
  return scopes.every(isOnePath) ? scopes.map(({ from }) => from.slice(prefix.length)) : undefined
}

/** The query that finds a scope's candidates. */
export const queryFor = ({ from, to }: Scope): EntryQuery => ({ by: 'tags', from, to })

/** Whether an entry is in a scope. */
export function inScope(summary: EntrySummary, { from, to, test }: Scope): boolean {
  return summary.tags.some((tag) => tag >= from && tag <= to) && (test?.(summary) ?? true)
}

/** What a sweep of these scopes does to an entry. */
export function fateOf(
  summary: EntrySummary,
  scopes: Scope[],
): Exclude<CacheChange['reason'], 'updated'> | undefined {
  const hits = scopes.filter((scope) => inScope(summary, scope))
  if (!hits.length) return undefined
  return hits.some(({ remove }) => remove) ? 'deleted' : 'invalidated'
}

/** An entry as a sweep of these scopes leaves it. */
export function afterSweep(entry: Entry, scopes: Scope[]): Entry | undefined {
  const fate = fateOf(entry, scopes)
  if (fate === 'deleted') return undefined
  return fate ? { ...entry, invalid: true } : entry
}
