// Lists and watchers reach this through `CREATE_OVERLAY`, so that only an app with an outbox downloads it.
import { hasSameItems } from '../../base/data.js'
import type { OutboxWrite } from '../outbox.js'
import { withRefsFilled } from '../references.js'
import { dataOf, type JsonCodec } from '../replies.js'
import type { Reply } from '../storage/records.js'
import type { DoneWrite, WriteList } from './write-list.js'

/** What a list or a watcher has read, as far as an overlay cares. */
interface Reading<Value> {
  value: Value
  status: string
  stale: boolean
  previous: boolean
  confirmedAt: number | undefined
}

/** What an overlay needs of its list or watcher. */
export interface Target<Value> {
  apply(value: Value, write: OutboxWrite): Value
  /** Drops repeats, and reuses what has not changed. */
  tidy(value: Value, shown: Value): Value
  refresh(): Promise<void>
  onChange(): void
}

/** An outbox's writes, over one list or watcher. */
export interface Overlay<Value> {
  /** It runs the app's functions, so it may throw. */
  lay<Latest extends Reading<Value>>(latest: Latest, pageCount: number): Latest
  /** Starts or stops following the outbox. */
  setActive(isActive: boolean): void
}

/** Makes an overlay of one outbox. */
export type CreateOverlay = <Value>(target: Target<Value>) => Overlay<Value>

/** Whether the server may have applied a write that still waits. */
const mayHaveArrived = ({ state, error }: OutboxWrite): boolean =>
  state === 'sending' || (state === 'waiting' && !!error && (error.status ?? 500) >= 500)

const isSame = (a: unknown, b: unknown): boolean =>
  a === b || (Array.isArray(a) && Array.isArray(b) && hasSameItems(a, b))

/**
 * Data that is read while a write is on its way may hold that write or not, and nothing tells which. So the
 * data from before stays on screen, under the write, until a read that began after it has come back.
 */
export function createOverlay<Value>(
  list: WriteList,
  codec: JsonCodec,
  target: Target<Value>,
): Overlay<Value> {
  /** The reading whose data lies under the writes. */
  let base: Reading<Value> | undefined
  /** The writes that are done, and that `base` is too old to hold. */
  let done: DoneWrite[] = []
  /** What was laid last, from what, and which of the waiting writes made a difference. */
  let laid: { inputs: unknown[]; value: Value; visible: OutboxWrite[] } | undefined
  let ownRefreshes = 0
  let wasAsked = false
  let lastPageCount = 0

  function applyOne(value: Value, write: OutboxWrite, reply?: Reply): Value {
    const next = value === undefined ? value : target.apply(value, write)
    if (next === undefined && Array.isArray(value)) throw new TypeError('"apply" must return the items')
    // Later writes name the row by its real id from now on.
    return reply ? withRefsFilled(next, write.id, dataOf(reply, codec)) : next
  }

  function layWrites(data: Value): NonNullable<typeof laid> {
    const inputs = [data, done, list.snapshot]
    if (laid && isSame(laid.inputs, inputs)) return laid
    let value = done.reduce((under, { write, reply }) => applyOne(under, write, reply), data)
    const visible: OutboxWrite[] = []
    for (const write of list.snapshot.writes) {
      const next = write.state === 'failed' ? value : applyOne(value, write)
      if (isSame(next, value)) continue
      visible.push(write)
      value = next
    }
    laid = { inputs, value: target.tidy(value, laid ? laid.value : data), visible }
    return laid
  }

  const hasData = ({ confirmedAt, previous }: Reading<Value>): boolean =>
    confirmedAt !== undefined && !previous

  function followWrites(completed: DoneWrite[]): void {
    const shown = completed.filter(({ write }) => laid?.visible.some(({ id }) => id === write.id))
    if (shown.length) {
      done = [...done, ...shown]
      ownRefreshes++
      // The write may have gone from another tab, or to a URL that says nothing of this one.
      void target.refresh().finally(() => {
        ownRefreshes--
        target.onChange()
      })
    }
    target.onChange()
  }

  return {
    lay(latest, pageCount) {
      const status = ownRefreshes && latest.status === 'refreshing' ? 'ready' : latest.status
      const isFresh = !ownRefreshes && status === 'ready' && !latest.stale
      const isSettled =
        (isFresh || !done.length) && !(base && layWrites(base.value).visible.some(mayHaveArrived))
      // A further page, or the app's own refresh, must show even if a write stays in doubt for hours.
      if (
        !base ||
        !hasData(base) ||
        !hasData(latest) ||
        isSettled ||
        wasAsked ||
        pageCount !== lastPageCount
      ) {
        base = latest
        // Data goes when the user changes, or the origin withdraws it.
        if (done.length && (isFresh || !hasData(latest))) done = []
      }
      lastPageCount = pageCount
      wasAsked = status === 'loading' || status === 'refreshing'
      return { ...latest, status, value: layWrites(base.value).value }
    },
    setActive(isActive) {
      if (isActive) list.listeners.add(followWrites)
      else list.listeners.delete(followWrites)
      if (isActive) target.onChange()
    },
  }
}
