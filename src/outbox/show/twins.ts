// Data that is read while a POST is on its way may hold its row already, under an id that only the reply will tell.
import { fingerprint, hasSameItems, isObject, isPlainObject } from '../../base/data.js'
import { holdsRef } from '../references.js'
import type { Layer, Painter } from './lay-writes.js'

/** Whether a row has these fields, as far as it has any of them. One that waits for a value says nothing. */
function hasFields(row: unknown, fields: unknown): boolean {
  if (!isPlainObject(fields) || !isObject(row))
    return fields !== undefined && fingerprint(row) === fingerprint(fields)
  const shared = Object.entries(fields).filter(
    ([name, value]) => name in row && !holdsRef(`${fingerprint(value)}`),
  )
  return (
    shared.length > 0 &&
    shared.every(([name, value]) => fingerprint(Reflect.get(row, name)) === fingerprint(value))
  )
}

/** When a write may first have reached the server. */
export const sentSince = ({ stored, shown }: Layer): number =>
  stored.attempts === 1 ? stored.triedAt : shown.createdAt

type Rows = readonly unknown[]

/** What tells rows apart. */
interface RowFacts {
  painter: Painter
  /** New rows are known to come first. */
  addsAtStart: boolean
  keyOf(row: unknown): unknown
  /** The id of each finished write, with that of the row that it has made. */
  idsMade(): [write: string, row: unknown][]
}

/**
 * Makes the function which sees to it that the row of each POST shows once. It gives the rows without the server's own
 * for a write that waits, and the layers without a finished write whose row is there. The rows changed at `changedAt`.
 */
export function createTwinSettler({
  painter,
  addsAtStart,
  keyOf,
  idsMade,
}: RowFacts): (rows: Rows, layers: Layer[], changedAt: number) => [Rows, Layer[]] {
  /** By the id of a POST, the last rows that were read before it was sent. */
  let rowsBefore = new Map<string, Rows>()
  let last: { rows: Rows; twins: unknown[]; rest: Rows } | undefined
  const nameOf = (row: unknown): unknown => keyOf(row) ?? fingerprint(row)

  function findTwin(rows: Rows, layer: Layer, before: Rows): unknown {
    const [row] = painter.lay([], [layer]) as Rows
    if (row === undefined) return undefined
    const key = keyOf(row)
    if (key != null && !holdsRef(`${key}`)) return rows.find((other) => keyOf(other) === key)
    const { id, json } = layer.shown
    const others = new Set([
      ...before.map(nameOf),
      ...idsMade().flatMap(([write, made]) => (write === id ? [] : [made])),
    ])
    return rows.find(
      (other) => (hasFields(other, row) || hasFields(other, json)) && !others.has(nameOf(other)),
    )
  }

  return (rows, all, changedAt) => {
    const twins: unknown[] = []
    const known = last?.rows ?? []
    const isLonger =
      addsAtStart && known.length > 0 && rows[0] === known[0] && rows[known.length - 1] === known.at(-1)
    const furtherPage = isLonger ? rows.slice(known.length) : []
    const earlier = rowsBefore
    rowsBefore = new Map()
    const layers = all.filter((layer) => {
      const { id, method, state, wasInDoubt } = layer.stored
      if (method !== 'POST' || !(layer.done || state === 'sending' || wasInDoubt)) return true
      const isOlder = changedAt < sentSince(layer)
      let before = isOlder ? rows : (earlier.get(id) ?? [])
      // What has been loaded behind a row from before the write is older still, however like the new row it is.
      if (!isOlder && furtherPage.length && before.map(nameOf).includes(nameOf(known.at(-1))))
        before = before.concat(furtherPage)
      rowsBefore.set(id, before)
      const twin = isOlder ? undefined : findTwin(rows, layer, before)
      if (twin !== undefined && !layer.done) twins.push(twin)
      return twin === undefined || !layer.done
    })
    // The same array as before lets the writes that were laid over it stay.
    if (last?.rows !== rows || !hasSameItems(last.twins, twins))
      last = { rows, twins, rest: twins.length ? rows.filter((row) => !twins.includes(row)) : rows }
    return [last.rest, layers]
  }
}
