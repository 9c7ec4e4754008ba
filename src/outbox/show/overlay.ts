// Lists and watchers reach this through `CREATE_OVERLAY`, so that only an app with an outbox downloads it.
import { checkOptions, FUNCTION, STRING } from '../../base/check-options.js'
import { fingerprint, hasSameItems, isObject } from '../../base/data.js'
import { isUnder } from '../../base/http/urls.js'
import { StatusError } from '../../client/errors.js'
import type { SharedOptions } from '../../client/options.js'
import { isFromOtherClock, withNoteOf } from '../../protocol/call-notes.js'
import { OutboxError } from '../errors.js'
import type { OutboxWrite } from '../outbox.js'
import { holdsRef, referredIds, withUrlFilled } from '../references.js'
import type { JsonCodec } from '../replies.js'
import type { FinishedWrites } from './finished-writes.js'
import {
  createdRow,
  customPainter,
  type Layer,
  layIncrementally,
  restPainter,
  withoutTrailing,
} from './lay-writes.js'
import { findTwin } from './twins.js'
import type { WriteList } from './write-list.js'

type Transport = NonNullable<SharedOptions['fetch']>

type LoadPage = (position: never, read: never) => Promise<{ url?: string | undefined } | undefined>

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
  /** Whether the URL has a ref that has no value yet. */
  lacksUrl(): boolean
  /** A way to read a page, changed so that it goes to the URL with those values. */
  withRefsFilled<Load extends LoadPage>(load: Load): Load
  /** Starts or stops following the outbox. */
  setActive(isActive: boolean): void
}

/** Makes an overlay of one outbox. */
export type CreateOverlay = <Value>(target: Target<Value>) => Overlay<Value>

interface OutboxParts {
  list: WriteList
  finished: FinishedWrites
  codec: JsonCodec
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

/** When a write may first have reached the server. */
const sentSince = ({ stored, shown }: Layer): number =>
  stored.attempts === 1 ? stored.triedAt : shown.createdAt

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
  const isFilter = (name: string): boolean =>
    !address?.ownParams.includes(name) && !PAGE_SIZE_PARAM.test(name)
  const takesNewRows = !!where || ![...(address?.url.searchParams.keys() ?? [])].some(isFilter)
  const keyOf = (row: unknown): unknown =>
    target.key?.(row as never) ?? (isObject(row) ? Reflect.get(row, idField) : undefined)
  const painter = isCustom
    ? customPainter(apply as (value: unknown, write: OutboxWrite) => unknown)
    : restPainter({
        path: () => address && plainPath(filled(givenUrl)),
        plainPath,
        isList,
        takesNewRows,
        idField,
        addAt,
      })
  const [layFinished, layAll] = [layIncrementally(painter), layIncrementally(painter)]
  const openedAt = Date.now()
  /** The replies that the refs in its URL stand for. They are kept, since the outbox forgets them in time. */
  const replies = new Map<string, Layer['done']>()
  /** By the id of a POST, the last rows that were read before it was sent. */
  let rowsBefore = new Map<string, readonly unknown[]>()
  /** The data has shown the writes that were done by then, so whatever changes their rows later is no lag. */
  let seenUntil = 0
  let lostRef: OutboxError | undefined
  let withoutTwins: { rows: readonly unknown[]; twins: unknown[]; rest: readonly unknown[] } | undefined
  let laid: { inputs: unknown[]; value: Value; unsent: ReadonlySet<unknown> } | undefined
  let writes: Overlay<Value>['writes'] = { areMoving: false, unseenSince: undefined }

  function replyOf(id: string): Layer['done'] {
    if (!replies.get(id))
      replies.set(
        id,
        finished.get().find(({ stored }) => stored.id === id),
      )
    return replies.get(id)
  }

  /** A URL with the values that its refs have so far. */
  function filled(url: string): string {
    try {
      return withUrlFilled(url, replyOf)
    } catch {
      return url
    }
  }

  const hasRefs = holdsRef(givenUrl)
  const lacksUrl = (): boolean => hasRefs && holdsRef(filled(givenUrl))

  /** Why the URL will never have its values, if that is so. */
  function brokenRef(): Error | undefined {
    const [id] = referredIds({ url: filled(givenUrl) })
    const write = list.snapshot.writes.find((other) => other.id === id)
    if (write) return write.state === 'failed' ? write.error : undefined
    if (!finished.areKnown()) return undefined
    lostRef ??= new OutboxError(
      'reference',
      'The path has a ref to a write that was discarded or is long done, or whose reply lacks that field',
    )
    return lostRef
  }

  /** The row that a POST makes at this very URL, which stands in until that has been read. */
  function queuedRow(layers: Layer[]): unknown {
    const [id] = referredIds({ url: plainPath(givenUrl).replace(/.*\//, '') })
    const post = layers.find(({ shown }) => shown.id === id && shown.method === 'POST')
    return post && createdRow(post, idField)
  }

  /** The finished writes that the data may lack, and then those that wait. */
  function layersFor({ askedAt, changedAt }: PageTimes): Layer[] {
    const layers: Layer[] = []
    for (const done of finished.get()) {
      const mayLag = done.at <= askedAt
      if (isFromOtherClock(done.at) || (mayLag && (askedAt - done.at >= LAG_MS || done.at <= seenUntil)))
        continue
      // The app's function may count, so it is not run over data that has changed since the write.
      if (!mayLag || !isCustom || changedAt <= sentSince(done))
        layers.push({ stored: done.stored, shown: done.shown, done, mayLag })
    }
    for (const { stored, shown } of list.writes) if (shown.state !== 'failed') layers.push({ stored, shown })
    return layers
  }

  /** Sees to it that the row of each POST shows once: the server's own if the write is done, and otherwise the write's. */
  function settleTwins(
    rows: readonly unknown[],
    all: Layer[],
    changedAt: number,
  ): [readonly unknown[], Layer[]] {
    const twins: unknown[] = []
    const earlier = rowsBefore
    rowsBefore = new Map()
    const layers = all.filter((layer) => {
      const { id, method, json } = layer.shown
      const mayHaveArrived = layer.done || layer.stored.state === 'sending' || layer.stored.wasInDoubt
      if (method !== 'POST' || !mayHaveArrived) return true
      const isOlder = changedAt < sentSince(layer)
      rowsBefore.set(id, isOlder ? rows : (earlier.get(id) ?? []))
      const [row] = isOlder ? [] : (painter.lay([], [layer]) as unknown[])
      if (row === undefined) return true
      const made = finished
        .get()
        .flatMap(({ stored, data }) => (stored.id === id ? [] : [Object(data)[idField]]))
      const others = new Set([
        ...made,
        ...(rowsBefore.get(id) ?? []).map((other) => keyOf(other) ?? fingerprint(other)),
      ])
      const twin = findTwin(rows, { row, json, others }, keyOf)
      if (twin !== undefined && !layer.done) twins.push(twin)
      return twin === undefined || !layer.done
    })
    if (withoutTwins?.rows !== rows || !hasSameItems(withoutTwins.twins, twins))
      withoutTwins = { rows, twins, rest: twins.length ? rows.filter((row) => !twins.includes(row)) : rows }
    return [withoutTwins.rest, layers]
  }

  /** Takes out the rows that a write has added or changed, and that the list's filter does not pass. */
  function filtered(value: unknown, data: unknown): Value {
    if (!where || value === data || !Array.isArray(value)) return value as Value
    const untouched = new Set(data as unknown[])
    return value.filter((row) => untouched.has(row) || where(row)) as Value
  }

  /** The keys of the rows that differ from those `under` the waiting writes, or that one of those has gone to. */
  function unsentKeys(value: Value, under: Value, painted: unknown, waiting: Layer[]): ReadonlySet<unknown> {
    const same = new Set(value === under ? [] : [under].flat())
    const changed = value === under ? [] : [value].flat().filter((row) => !same.has(row))
    const ids = new Set<unknown>(painted ? waiting.map(({ shown }) => shown.id) : [])
    const written = painted ? [painted].flat().filter((row) => ids.has(painter.lastWriteTo?.(row))) : []
    const keys = new Set([...changed, ...written].flatMap((row) => keyOf(row) ?? []))
    return laid && hasSameItems([...laid.unsent], [...keys]) ? laid.unsent : keys
  }

  function layOver(given: Value, times: PageTimes, unsent: ReadonlySet<unknown>): NonNullable<typeof laid> {
    const inputs = [given, times.askedAt, times.changedAt, list.snapshot, finished.get()]
    if (laid && hasSameItems(laid.inputs, inputs)) return laid
    laid ??= { inputs: [], value: given, unsent }
    const all = layersFor(times)
    const created = given === undefined && hasRefs ? queuedRow(all) : undefined
    const [data, layers] = Array.isArray(given)
      ? settleTwins(given, all, times.changedAt)
      : [created ?? given, all]
    const done = layers.filter((layer) => layer.done)
    const tidied = (value: unknown, under: Value): Value =>
      value === under ? under : tidy(filtered(value, data), under)
    const sent = tidied(layFinished(data, done), data as Value)
    const waiting = layers.slice(done.length)
    const painted = waiting.length ? layAll(data, layers) : sent
    const value = tidied(painted, sent)

    const lastDoneAt = done.at(-1)?.done?.at
    if (sent === data) seenUntil = Math.max(seenUntil, Math.min(lastDoneAt ?? 0, times.askedAt))
    const unseenSince = sent === data ? undefined : lastDoneAt
    const path = address && plainPath(filled(givenUrl))
    const areMoving = list.moving.some(({ url }) => value !== sent || (path && isUnder(plainPath(url), path)))
    if (areMoving !== writes.areMoving || unseenSince !== writes.unseenSince)
      writes = { areMoving, unseenSince }
    const isUnsentRow = created && lacksUrl()
    laid = {
      inputs,
      value: value === given ? given : tidy(value, laid.value),
      unsent: unsentKeys(value, isUnsentRow ? given : sent, painted !== data && painted, waiting),
    }
    return laid
  }

  return {
    lay(read, pages) {
      // With no data, any write that has been done since it opened is missing. So is all of a row that a ref stands for.
      const times = { askedAt: pages.length ? Infinity : hasRefs ? 0 : openedAt, changedAt: 0 }
      for (const { askedAt, changedAt } of pages) {
        times.askedAt = Math.min(times.askedAt, askedAt)
        times.changedAt = Math.max(times.changedAt, changedAt)
      }
      if (read.error instanceof StatusError && read.value === undefined) return read
      const { value, unsent } = layOver(read.value, times, read.unsent)
      const showsQueuedRow = read.value === undefined && value !== undefined && !read.error
      if (!lacksUrl()) return { ...read, value, unsent, status: showsQueuedRow ? 'ready' : read.status }
      const error = brokenRef()
      const status = error ? 'error' : finished.areKnown() ? 'ready' : 'loading'
      return { ...read, value, unsent, hasMore: false, status, error }
    },
    get writes() {
      return writes
    },
    lacksUrl,
    withRefsFilled<Load extends LoadPage>(load: Load): Load {
      const redirect =
        (transport: Transport): Transport =>
        (request, init) =>
          transport(withNoteOf(request, new Request(filled(request.url), request)), init)
      const loadFilled = async (
        position: never,
        read: { through(transport: Transport): Transport },
      ): Promise<unknown> => {
        const page = await load(position, {
          ...read,
          through: (own: Transport) => redirect(read.through(own)),
        } as never)
        return page && { ...page, url: page.url && filled(page.url) }
      }
      return hasRefs ? (loadFilled as unknown as Load) : load
    },
    setActive(isActive) {
      if (isActive) finished.listeners.add(target.onChange)
      else finished.listeners.delete(target.onChange)
    },
  }
}
