// Data that is read while a POST is on its way may hold its row already, under an id that only the reply will tell.
import { fingerprint, isObject, isPlainObject } from '../../base/data.js'
import { holdsRef } from '../references.js'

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

/** What is known of the row that a POST adds. */
export interface Added {
  /** As it is shown. */
  row: unknown
  /** What was posted. */
  json: unknown
  /** The keys of rows that it cannot be: those from before it was sent, and those that other writes have made. */
  others: ReadonlySet<unknown>
}

/** The server's own row for a POST, if these have it. */
export function findTwin(
  rows: readonly unknown[],
  { row, json, others }: Added,
  keyOf: (row: unknown) => unknown,
): unknown {
  const key = keyOf(row)
  if (key != null && !holdsRef(`${key}`)) return rows.find((other) => keyOf(other) === key)
  return rows.find(
    (other) =>
      (hasFields(other, row) || hasFields(other, json)) && !others.has(keyOf(other) ?? fingerprint(other)),
  )
}
