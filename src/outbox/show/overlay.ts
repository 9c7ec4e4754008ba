// Lists and watchers reach this through `CREATE_OVERLAY`, so that only an app with an outbox downloads it.

import { checkOptions, FUNCTION, STRING } from '../../base/check-options.js'
import { hasSameItems, isObject } from '../../base/data.js'
import { saysNotNow } from '../../base/http/responses.js'
import { isUnder, pathOf } from '../../base/http/urls.js'
import { StatusError } from '../../client/errors.js'
import { isFromOtherClock } from '../../protocol/call-notes.js'
import type { OutboxWrite } from '../outbox.js'
import { referredIds } from '../references.js'
import type { FinishedWrite, FinishedWrites } from './finished-writes.js'
import {
  createdRow,
  customPainter,
  type Layer,
  layIncrementally,
  restPainter,
  withoutTrailing,
} from './lay-writes.js'
import { createTwinSettler, sentSince } from './twins.js'
import { followRefs, type UrlRefs } from './url-refs.js'
import type { WriteList } from './write-list.js'

/** What a list or a watcher shows, as far as an overlay cares. */
interface Reading<Value> {
  value: Value
  status: string
  error: Error | undefined
  hasMore: boolean
  unsent: ReadonlySet<unknown>
}

/** When the origin was asked for a page, and when that page last changed, in Unix milliseconds. */
interface PageTimes {
  askedAt: number
  changedAt: number
}

/** What an overlay needs of its list or watcher. */
export interface Target<Value> {
  source: { address?(): { url: URL; ownParams: string[]; trailing: string | undefined } | undefined }
  isList?: boolean
  /** The option, as the app has given it. */
  apply: unknown
  key?: ((row: never) => unknown) | undefined
  /** Drops repeats, and reuses what has not changed. */
  tidy(value: Value, shown: Value): Value
  onChange(): void
}

/** An outbox's writes, over one list or watcher. */
export interface Overlay<Value> {
  /** It runs the app's functions, so it may throw. */
  lay<Read extends Reading<Value>>(read: Read, pages: readonly PageTimes[]): Read
  /** What the last `lay` means for the reading. It is the same object until that changes. */
  readonly writes: { areMoving: boolean; unseenSince: number | undefined }
  /** Whether a write has yet to make its URL, so that there is nothing to read. */
  awaitsUrl(): boolean
  /** Those in its URL, if it has any. */
  refs: UrlRefs | undefined
  /** Starts or stops following the outbox. */
  setActive(isActive: boolean): void
}

/** Makes an overlay of one outbox. */
export type CreateOverlay = <Value>(target: Target<Value>) => Overlay<Value>

interface OutboxParts {
  list: WriteList
  finished: FinishedWrites
}

interface RestOptions {
  idField?: string
  addAt?: 'start' | 'end'
  where?(row: unknown): boolean
}

/** For this long after a write, data that does not show it may be from a server that lags. */
const LAG_MS = 4000

/** A wrong match could only add a row to a list that it is not in, until the next read. */
const PAGE_SIZE_PARAM = /^[$_]?(limit|top|size|(per|max)[-_]?(page|results)|page[-_[]?(size|limit)]?)$/i

/** Creates an overlay. What it shows follows from the data, the times of its pages, and the outbox's writes. */
export function createOverlay<Value>({ list, finished }: OutboxParts, target: Target<Value>): Overlay<Value> {
  const { apply, tidy, isList = false } = target
  const isCustom = typeof apply === 'function'
  const options: RestOptions = isCustom ? {} : (apply ?? {})
  checkOptions('apply', options, {
    idField: STRING,
    addAt: [(value) => value === 'start' || value === 'end', "'start' or 'end'"],
    where: FUNCTION,
  })
  const { idField = 'id', addAt = 'start', where } = options
  const address = target.source.address?.()
  const givenUrl = address?.url.href ?? ''
  const plainPath = withoutTrailing(address?.trailing)
  const refs = followRefs(givenUrl, list, finished)
  const pathNow = (): string | undefined => address && plainPath(refs?.url() ?? givenUrl)
  const isFilter = (name: string): boolean =>
    !address?.ownParams.includes(name) && !PAGE_SIZE_PARAM.test(name)
  const takesNewRows = !!where || ![...(address?.url.searchParams.keys() ?? [])].some(isFilter)
  const keyOf = (row: unknown): unknown =>
    target.key?.(row as never) ?? (isObject(row) ? Reflect.get(row, idField) : undefined)
  const painter = isCustom
    ? customPainter(apply as (value: unknown, write: OutboxWrite) => unknown)
    : restPainter({
        path: pathNow,
        plainPath,
        isList,
        takesNewRows,
        idField,
        addAt,
      })
  const [layFinished, layAll] = [layIncrementally(painter), layIncrementally(painter)]
  const openedAt = Date.now()
  const settleTwins = createTwinSettler({
    painter,
    addsAtStart: !isCustom && addAt === 'start',
    keyOf,
    idsMade: () => finished.get().map(({ stored, data }) => [stored.id, Object(data)[idField]]),
  })
  /** The data has shown the writes that were done by then, so whatever changes their rows later is no lag. */
  let seenUntil = 0
  let laid: { inputs: unknown[]; value: Value; unsent: ReadonlySet<unknown> } | undefined
  let writes: Overlay<Value>['writes'] = { areMoving: false, unseenSince: undefined }

  /** Whether a write is the POST that makes the row at this very URL, which names it by a ref or by the app's own id. */
  function makesUrl({ id, method, url, json }: OutboxWrite): boolean {
    if (method !== 'POST' || isList) return false
    const path = plainPath(givenUrl)
    const ownId = Object(json)[idField]
    if (ownId && path === `${plainPath(url)}/${encodeURIComponent(ownId)}`) return true
    return !!refs && referredIds({ url: path.replace(/.*\//, '') })[0] === id
  }

  const awaitsUrl = (): boolean =>
    refs
      ? refs.areOpen()
      : !isList && list.snapshot.writes.some((write) => write.state !== 'failed' && makesUrl(write))

  /** That row, which stands in until the URL has been read. */
  function queuedRow(layers: Layer[]): unknown {
    const post = layers.find(({ shown }) => makesUrl(shown))
    return post && createdRow(post, idField)
  }

  /** Data that lacks the row of such a POST does not lag. */
  function wasDeleted({ stored: { method, url }, data, at }: FinishedWrite): boolean {
    return method === 'POST' && (finished.deletedAt(`${pathOf(url)}/${Object(data)[idField]}`) ?? 0) >= at
  }

  /** The finished writes that the data may lack, and then those that wait. */
  function layersFor({ askedAt, changedAt }: PageTimes): Layer[] {
    const layers: Layer[] = []
    for (const done of finished.get()) {
      const mayLag = done.at <= askedAt
      if (isFromOtherClock(done.at) || (mayLag && (askedAt - done.at >= LAG_MS || done.at <= seenUntil)))
        continue
      if (wasDeleted(done)) continue
      // The app's function may count, so it is not run over data that has changed since the write.
      if (!mayLag || !isCustom || changedAt <= sentSince(done))
        layers.push({ stored: done.stored, shown: done.shown, done, mayLag })
    }
    for (const { stored, shown } of list.writes) if (shown.state !== 'failed') layers.push({ stored, shown })
    return layers
  }

  /** Takes out the rows that a write has added or changed, and that the list's filter does not pass. */
  function filtered(value: unknown, data: unknown): Value {
    if (!where || value === data || !Array.isArray(value)) return value as Value
    const untouched = new Set(data as unknown[])
    return value.filter((row) => untouched.has(row) || where(row)) as Value
  }

  /** The keys of the rows that differ from those `under` the waiting writes, or that one of those has gone to. */
  function unsentKeys(value: Value, under: Value, painted: unknown): ReadonlySet<unknown> {
    const same = new Set(value === under ? [] : [under].flat())
    const changed = value === under ? [] : [value].flat().filter((row) => !same.has(row))
    const written = painted ? [painted].flat().filter((row) => list.has(painter.lastWriteTo?.(row))) : []
    const keys = new Set([...changed, ...written].flatMap((row) => keyOf(row) ?? []))
    return laid && hasSameItems([...laid.unsent], [...keys]) ? laid.unsent : keys
  }

  function layOver(given: Value, times: PageTimes, unsent: ReadonlySet<unknown>): NonNullable<typeof laid> {
    const inputs = [given, times.askedAt, times.changedAt, list.snapshot, finished.get()]
    if (laid && hasSameItems(laid.inputs, inputs)) return laid
    laid ??= { inputs: [], value: given, unsent }
    const all = layersFor(times)
    const created = given === undefined ? queuedRow(all) : undefined
    const [data, layers] = Array.isArray(given)
      ? settleTwins(given, all, times.changedAt)
      : [created ?? given, all]
    const done = layers.filter((layer) => layer.done)
    const tidied = (value: unknown, under: Value): Value =>
      value === under ? under : tidy(filtered(value, data), under)
    const sent = tidied(layFinished(data, done), data as Value)
    const painted = layers.length > done.length ? layAll(data, layers) : sent
    const value = tidied(painted, sent)

    const lastDoneAt = done.at(-1)?.done?.at
    if (sent === data) seenUntil = Math.max(seenUntil, Math.min(lastDoneAt ?? 0, times.askedAt))
    const unseenSince = sent === data ? undefined : lastDoneAt
    const path = pathNow()
    const areMoving = list.moving.some(({ url }) => value !== sent || (path && isUnder(plainPath(url), path)))
    if (areMoving !== writes.areMoving || unseenSince !== writes.unseenSince)
      writes = { areMoving, unseenSince }
    const isUnsentRow = created && awaitsUrl()
    laid = {
      inputs,
      value: value === given ? given : tidy(value, laid.value),
      unsent: unsentKeys(value, isUnsentRow ? given : sent, painted !== data && painted),
    }
    return laid
  }

  return {
    lay(read, pages) {
      // With no data, any write that has been done since it opened is missing. So is all of a row that a ref stands for.
      const times = { askedAt: pages.length ? Infinity : refs ? 0 : openedAt, changedAt: 0 }
      for (const { askedAt, changedAt } of pages) {
        times.askedAt = Math.min(times.askedAt, askedAt)
        times.changedAt = Math.max(times.changedAt, changedAt)
      }
      // The server has refused the real URL, so the queued row must not stand in for it.
      const isRefused = read.error instanceof StatusError && !saysNotNow(read.error.status)
      if (read.value === undefined && isRefused && !awaitsUrl()) return read
      const { value, unsent } = layOver(read.value, times, read.unsent)
      const showsQueuedRow = read.value === undefined && value !== undefined && !read.error
      if (!awaitsUrl()) return { ...read, value, unsent, status: showsQueuedRow ? 'ready' : read.status }
      const error = refs?.areOpen() ? refs.problem() : undefined
      const status = error ? 'error' : finished.areKnown() ? 'ready' : 'loading'
      return { ...read, value, unsent, hasMore: false, status, error }
    },
    get writes() {
      return writes
    },
    awaitsUrl,
    refs,
    setActive(isActive) {
      if (isActive) finished.listeners.add(target.onChange)
      else finished.listeners.delete(target.onChange)
    },
  }
}
