// An `items` function may drop rows, and offsets and totals still count those. To find how many there were, this
// runs the function again on a copy of the body, and watches what it does. The app's own body is left alone.
import { fingerprint } from '../../base/data.js'

type PickItems = (body: unknown) => unknown[]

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
  const keysRead = new Map<unknown[], Set<string | symbol>>()
  const madeFrom = new Map<unknown, number | undefined>()

  function watch(array: unknown[], keys: Set<string | symbol>, rows?: number): unknown[] {
    const watched = new Proxy(array, {
      get(_array, key) {
        if (key !== 'length') keys.add(key)
        const value = Reflect.get(array, key)
        if (typeof value !== 'function' || key === 'constructor') return value
        return (...args: unknown[]) => {
          const result = value.apply(watched, args)
          if (!Array.isArray(result) || madeFrom.has(result)) return result
          if (key === 'splice') return watch(result, new Set(), result.length)
          const before = rows ?? array.length
          return watch(
            result,
            new Set(),
            key === 'slice' ? rowsAfterSlice(before, array, result, args[1]) : before,
          )
        }
      },
    })
    madeFrom.set(watched, rows)
    return watched
  }

  const watchedBody = copyBody(body, (copy, original) => {
    const keys = new Set<string | symbol>()
    keysRead.set(original, keys)
    return watch(copy, keys)
  })
  const rows = madeFrom.get(pick(watchedBody))

  const read: Trace['read'] = new Map()
  const values = new Set([body])
  for (const value of values) {
    const keys = keysRead.get(value as unknown[])
    const parts = Object.entries(typeof value === 'object' && value ? value : {})
      .filter(([key]) => !keys || keys.has(key))
      .map(([, part]) => part)
    if (keys?.size) read.set(value as unknown[], parts)
    // An array within a row is no listing, unless that row was singled out, as in `body.results[0].hits`.
    const isPair = value === body && parts.some(Array.isArray)
    if (!keys || parts.length === 1 || isPair) for (const part of parts) values.add(part)
  }
  return { rows, read }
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
  // With no items, the lowest count is safe: a row that comes again is dropped again.
  if (counts.size && !items.length) return Math.min(...counts)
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
  const lengths = new Map<unknown[], number>()
  const asSent = copyBody(body, (copy, original) => {
    lengths.set(original, original.length)
    return copy
  })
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
