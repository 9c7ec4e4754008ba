// One page: what a reply makes of it, what a change does to it, and which reads bring it up to date. All pure.
import { fingerprint } from '../../base/data.js'
import { matchesUrl } from '../../base/http/urls.js'
import type { LoadedPage, PagePosition, ReadMode } from '../../pagination/source.js'
import { failureOf } from '../../protocol/cache-info.js'
import { isOutage } from './failures.js'
import type { Change, Page, Read } from './state.js'

/**
 * How a task gets its pages. Each function gives the answer to a read or throws its error, and where there is no
 * answer yet, it ends the task for now. So a task reads as a plain sequence, and is run again at each answer.
 */
export interface Reader<T> {
  read(position: PagePosition, mode: ReadMode): Page<T>
  /** The stored copy, if there is one. A transport that is no cache gives the real page. */
  copy(position: PagePosition): Page<T> | undefined
  /** Starts a read that will probably be asked for. */
  start(position: PagePosition, mode: ReadMode): void
  isRecovery: boolean
  /** What the server rendered is on screen, and a stored copy may be older than that. */
  hasInitial: boolean
}

/** From the least to the most thorough. */
const MODES = [undefined, 'stored', 'normal', 'validate'] as const

/** Whether a change says that the data at a URL may be another now. */
export const outdates = ({ kind, urls }: Change, url: string | undefined): boolean =>
  kind !== 'updated' && !!urls && !!url && matchesUrl(urls, url)

/** A page after a change. It is the same object if the change is not its concern. */
export function withChange<T>(page: Page<T>, { kind, urls }: Change): Page<T> {
  if (urls && !(page.url && matchesUrl(urls, page.url))) return page
  const { fromCache, stored, detail } = page.cache
  const due = {
    // A normal read of a `no-cache` response would be a request, which could cause the next update.
    updated: page.skipsUpdates ? undefined : 'stored',
    outdated: 'normal',
    check: 'normal',
    // A normal read could be answered by a cache that knows nothing of the write, such as the browser's own.
    written: 'validate',
    'maybe-written': fromCache || stored || detail ? undefined : 'validate',
    refresh: 'validate',
  } as const
  if (!due[kind]) return page
  return {
    ...page,
    due: MODES[Math.max(MODES.indexOf(page.due), MODES.indexOf(due[kind]))],
    isOutdated: page.isOutdated || (!!urls && kind !== 'updated'),
  }
}

/** The page that a read has brought. It shares what is unchanged with `old`, the one on screen at its position. */
export function toPage<T>(
  read: Read<T>,
  loaded: LoadedPage<T>,
  old: Page<T> | undefined,
  now: number,
): Page<T> {
  const { position, key, mode, beganAt } = read
  const { stale, age, fromCache, revalidated } = loaded.cache
  const confirmedAt = now - age * 1000
  const isCopy = fromCache && !revalidated
  const { storedAt = 0, body, items } = loaded
  const page: Page<T> = {
    ...loaded,
    position,
    key,
    stale,
    confirmedAt,
    // An age is in whole seconds.
    askedAt: isCopy && (stale || mode !== 'validate') ? Math.max(storedAt, confirmedAt - 1000) : beganAt,
    changedAt: fromCache ? storedAt : now,
  }
  if (mode === 'copy' && fromCache) Object.assign(page, { isProvisional: true, due: 'normal' })
  if (mode === 'stored') {
    // The origin has only just sent this copy, even if its headers make it stale from the start.
    page.stale = !!failureOf(loaded.cache)
    page.skipsUpdates = page.stale || !isCopy
  }
  if (old && body !== undefined && fingerprint(body) === fingerprint(old.body)) {
    Object.assign(page, {
      body: old.body,
      changedAt: old.changedAt,
      askedAt: Math.max(page.askedAt, old.askedAt),
    })
    if (items.length === old.items.length) page.items = old.items
  }
  return read.changes.reduce(withChange, page)
}

/** Whether two reads of a page gave the same thing. Unknowable, so `false`, for a source that has no bodies. */
export const isSame = (old: Page<unknown>, page: Page<unknown>): boolean =>
  old.body !== undefined && old.body === page.body

/** A page from the origin. Only in an outage does `fallBack` stand in, if it has something. */
export function readLatest<T>(
  reader: Reader<T>,
  position: PagePosition,
  fallBack: () => Page<T> | undefined,
): Page<T> {
  try {
    return reader.read(position, 'validate')
  } catch (error) {
    const page = isOutage(error) && fallBack()
    if (!page) throw error
    return page
  }
}

/** A page that is not on screen: its stored copy if there is one, so that it shows at once. */
export const readNew = <T>(reader: Reader<T>, position: PagePosition): Page<T> =>
  reader.copy(position) ?? reader.read(position, 'normal')

/** The first page. */
export const readFirst = <T>(reader: Reader<T>, position: PagePosition): Page<T> =>
  reader.hasInitial ? readLatest(reader, position, () => reader.copy(position)) : readNew(reader, position)

/** The page that takes the place of one on screen, which is read in this mode, if in any. */
export function readAgain<T>(
  reader: Reader<T>,
  old: Page<T>,
  position: PagePosition,
  mode: ReadMode | undefined,
): Page<T> {
  if (reader.isRecovery && old.stale && mode !== 'validate') {
    // Another tab, or the cache behind a stale-while-revalidate answer, may have asked the origin already.
    const copy = reader.copy(position)
    return copy && !copy.stale ? copy : reader.read(position, 'validate')
  }
  if (!mode) return old
  const page = reader.read(position, mode)
  if (mode !== 'stored') return page
  // News goes by URL, so it may have been of another user's or tenant's entry.
  if (isSame(old, page)) return old.stale ? { ...page, stale: true, cache: old.cache } : page
  // What is on screen may never have reached the disk.
  return (page.storedAt ?? Infinity) < (old.storedAt ?? 0) ? reader.read(position, 'validate') : page
}
