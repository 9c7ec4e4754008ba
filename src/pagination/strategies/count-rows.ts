// An `items` function may drop rows, and offsets and totals still count those. To find how many there were, this
// runs the function again on a copy of the body, and watches what it does. The app's own body is left alone.
import { fingerprint } from '../../base/fingerprint.js'

type PickItems = (body: unknown) => unknown[]

/** The arrays in a body, short of those within rows. A body that is an array may be a pair, as `[meta, rows]`. */
function arraysIn(body: unknown): unknown[][] {
  const values = new Set([body, ...(Array.isArray(body) ? body.filter(Array.isArray) : [])])
  for (const value of values) {
    if (typeof value === 'object' && value && !Array.isArray(value))
      for (const field of Object.values(value)) values.add(field)
  }
  return [...values].filter(Array.isArray)
}

/** A deep copy, also of the instances that a schema made. `replace` gives what stands in for a copied array. */
function copyBody(body: unknown, replace = (copy: unknown[], _original: unknown[]) => copy): unknown {
  const copies = new Map<unknown, unknown>()
  const copyOf = (value: unknown): unknown => {
    if (copies.has(value)) return copies.get(value)
    if (Array.isArray(value)) return replace(value.map(copyOf), value)
    if (Object.prototype.toString.call(value) !== '[object Object]') return value
    const copy = Object.create(Object.getPrototypeOf(value))
    copies.set(value, copy)
    for (const [name, field] of Object.entries(value as object)) copy[name] = copyOf(field)
    return copy
  }
  return copyOf(body)
}

/** What `slice` cuts off, such as a header, is no row. `NaN` where a limit ends somewhere among dropped rows. */
function rowsAfterSlice(rows: number, before: unknown[], after: unknown[], end: unknown): number {
  const cut = before.length - after.length
  return cut && end !== undefined && before.length < rows ? NaN : rows - cut
}

/** What a run of `items` did with a body. */
interface Trace {
  /** How many rows its result was made from, if a chain of array methods made it. */
  rows: number | undefined
  /** For each of the body's arrays that it went through, the rows that it read. */
  read: Map<unknown[], unknown[]>
}

function trace(body: unknown, pick: PickItems): Trace {
  const arrays = new Set(arraysIn(body))
  const indexes = new Map<unknown[], Set<string | symbol>>()
  const madeFrom = new Map<unknown, number>()

  const watch = (array: unknown[], original?: unknown[]): unknown[] =>
    new Proxy(array, {
      get(target, key, watched) {
        if (original && key !== 'length') indexes.set(original, (indexes.get(original) ?? new Set()).add(key))
        const value = Reflect.get(target, key)
        if (typeof value !== 'function' || key === 'constructor') return value
        return (...args: unknown[]) => {
          const result = value.apply(watched, args)
          if (!Array.isArray(result) || result === watched) return result
          const made = watch(result)
          const rows = madeFrom.get(watched) ?? target.length
          madeFrom.set(made, key === 'slice' ? rowsAfterSlice(rows, target, result, args[1]) : rows)
          return made
        }
      },
    })

  const result = pick(
    copyBody(body, (copy, original) => (arrays.has(original) ? watch(copy, original) : copy)),
  )
  const read = [...indexes].map(
    ([array, keys]) => [array, array.filter((_row, at) => keys.has(`${at}`))] as const,
  )
  return { rows: madeFrom.get(result), read: new Map(read) }
}

/** How many rows a loop made its items of. `undefined` if nothing shows it. */
function rowsOfLoop(
  body: unknown,
  pick: PickItems,
  items: unknown[],
  read: Trace['read'],
): number | undefined {
  const counts = new Set<number>()
  const isOneForOne = [...read.values()].some((rows) => rows.length === items.length)
  if (isOneForOne && !items.length) return 0
  for (const [array, rows] of read) {
    if (rows.length <= items.length) continue
    // Given its rows twice, a filter keeps twice as many. Cutting off a header keeps more, and a limit fewer.
    const twice = pick(
      copyBody(body, (copy, original) =>
        original === array ? [...copy, ...(copyBody(rows) as unknown[])] : copy,
      ),
    ).length
    if (twice === 2 * items.length) counts.add(rows.length)
    else if (twice > 2 * items.length) counts.add(items.length)
  }
  if (counts.size) return counts.size === 1 ? [...counts][0] : undefined
  const longer = [...read.values()].filter((rows) => rows.length > items.length)
  if (isOneForOne || !longer.length) return items.length
  // A limit keeps the first rows, and the next page has the rest. Dropping repeats leaves gaps.
  const wanted = items.map(fingerprint)
  const source = longer
    .map((rows) => rows.map(fingerprint))
    .find((rows) => wanted.every((item) => rows.includes(item)))
  return source && (wanted.every((item, at) => item === source[at]) ? items.length : source.length)
}

/** Picks the items out of a body, and counts the rows that the server sent for them, if anything shows that. */
export function countRows<Item>(
  body: unknown,
  pick: (body: unknown) => Item[],
): { items: Item[]; rows: number | undefined } {
  // Taken first, since `items` may change the body.
  const asSent = copyBody(body)
  const lengths = new Map(arraysIn(body).map((array) => [array, array.length]))
  const items = pick(body)
  const isWhole = lengths.get(items) === items.length || [...lengths.values()].every((n) => n <= items.length)
  if (isWhole) return { items, rows: items.length }
  try {
    const { rows, read } = trace(asSent, pick)
    if (rows === undefined) return { items, rows: rowsOfLoop(asSent, pick, items, read) }
    return { items, rows: Number.isNaN(rows) ? undefined : Math.max(rows, items.length) }
  } catch {
    // The function needs what a copy lacks, such as a private field.
    return { items, rows: undefined }
  }
}
