import { pathOf, type UrlFilter, withoutParams } from '../../src/base/http/urls.js'
import type { CacheChange, EntryFilter } from '../../src/protocol/events.js'
import type { Selector } from '../../src/protocol/management.js'
import { canonicalUrl } from '../controller/no-vary-search.js'
import type { Entry, EntryQuery, EntrySummary } from '../storage/contract.js'

/** The tags of an entry. They are part of the stored format. */
export const TAGS = {
  path: (url: string): string => `path ${pathOf(url)}`,
  group: (name: string): string => `group ${name}`,
  customKey: (key: string): string => `key ${key}`,
  route: (name: string): string => `route ${name}`,
  ignoredParam: (name: string): string => `ignore ${name}`,
  redirect: (url: string): string => `redirect ${url}`,
  searchRule: (rule: string): string => `search ${rule}`,
}

/** The entries with one tag. */
export const tagged = (tag: string): EntryFilter => ({ from: tag, to: tag })

/** The entries whose URL starts with a prefix: by default, all. */
export function underPrefix(prefix = ''): EntryFilter {
  const from = TAGS.path(prefix)
  // A URL is ASCII. So is the worker's script, which Chromium starts a millisecond later if one character is not.
  return { from, to: `${from}\x7f`, prefix }
}

/** One entry. */
export const onlyEntry = ({ id, url }: EntrySummary): EntryFilter => ({ ...tagged(TAGS.path(url)), id })

/** The entries that a selector names. */
export function selected(selector: Selector): EntryFilter {
  if ('url' in selector) return { ...tagged(TAGS.path(selector.url)), url: selector.url }
  return 'prefix' in selector ? underPrefix(selector.prefix) : tagged(TAGS.group(selector.group))
}

/** What follows the word of each tag that `tagOf` makes. */
export function tagValues(tags: string[], tagOf: (value: string) => string): string[] {
  const start = tagOf('')
  return tags.filter((tag) => tag.startsWith(start)).map((tag) => tag.slice(start.length))
}

/** The paths that some filters are confined to. `undefined` if they may reach any. */
export function pathsOf(filters: EntryFilter[]): string[] | undefined {
  const paths = filters.flatMap(({ from, to }) => (from === to ? tagValues([from], TAGS.path) : []))
  return paths.length === filters.length ? paths : undefined
}

/** The URLs that a filter names, whether or not they have entries. None for one that goes by anything else. */
export function urlsOf({ from, to, id, url, prefix, users }: EntryFilter): UrlFilter[] {
  const [path] = tagValues([from], TAGS.path)
  if (path === undefined || id || users) return []
  if (url) return [{ url }]
  return [from === to ? { path } : { prefix: prefix ?? '' }]
}

/** The query that finds a filter's candidates. */
export const queryFor = ({ from, to }: EntryFilter): EntryQuery => ({ by: 'tags', from, to })

/** Whether an entry is for a URL: its own, where it was redirected to, or one that `ignoreParams` or `No-Vary-Search` makes the same. */
function answersUrl({ url: own, tags }: EntrySummary, url: string): boolean {
  if (tags.includes(TAGS.redirect(url))) return true
  const [rule] = tagValues(tags, TAGS.searchRule)
  return (
    canonicalUrl(own, rule) === canonicalUrl(withoutParams(url, tagValues(tags, TAGS.ignoredParam)), rule)
  )
}

/** The path of an entry that answers other queries than its own. Whoever shows any of them must hear of it. */
export function sharedPathOf({ url, tags }: EntrySummary): UrlFilter[] {
  const isShared = [TAGS.searchRule, TAGS.ignoredParam].some((tagOf) => tagValues(tags, tagOf).length)
  return isShared ? [{ path: pathOf(url) }] : []
}

/** Whether an entry passes a filter. */
export function matches(summary: EntrySummary, filter: EntryFilter): boolean {
  const { from, to, id, url, prefix, users, storedSince } = filter
  return (
    summary.tags.some((tag) => tag >= from && tag <= to) &&
    (!id || summary.id === id) &&
    (!url || answersUrl(summary, url)) &&
    (!prefix || summary.url.startsWith(prefix)) &&
    (!users || users.includes(summary.user)) &&
    (!storedSince || summary.storedAt >= storedSince)
  )
}

/** What an invalidation of these filters does to an entry. */
export function effectOn(
  summary: EntrySummary,
  filters: EntryFilter[],
): Exclude<CacheChange['reason'], 'updated'> | undefined {
  const hits = filters.filter((filter) => matches(summary, filter))
  if (!hits.length) return undefined
  return hits.some(({ remove }) => remove) ? 'deleted' : 'invalidated'
}

/** An entry as an invalidation of these filters leaves it. */
export function afterInvalidation(entry: Entry, filters: EntryFilter[]): Entry | undefined {
  const fate = effectOn(entry, filters)
  if (fate === 'deleted') return undefined
  return fate ? { ...entry, invalid: true } : entry
}
