// An `items` function may drop rows, and offsets and totals still count those. To find how many there were, this gives
// the function a stand-in for the body, with the same rows, and watches what it makes of the arrays.

/** The methods through which an array stays a selection of the same rows. `slice` chooses which are rows at all. */
const SELECTING = ['filter', 'flatMap', 'map', 'slice', 'toReversed', 'toSorted']
const LOOPING = [Symbol.iterator, 'entries', 'forEach', 'reduce']

type Holder = Record<string, unknown>

/** A page's items, and how many rows the server sent for them. */
export interface RowCount<Item> {
  items: Item[]
  rows: number
  /** The body's arrays as they came, if the items cannot be traced to one, so that `rows` may be wrong. */
  untraced?: unknown[][] | undefined
}

/** Copies a body's objects and arrays, short of those within rows. An array may be a pair, as `[meta, rows]`. */
function copyOutline(body: unknown): Map<unknown, Holder> {
  const copies = new Map<unknown, Holder>()
  const copyOf = (value: unknown): unknown => {
    if (copies.has(value)) return copies.get(value)
    const isArray = Array.isArray(value)
    if (!isArray && Object.prototype.toString.call(value) !== '[object Object]') return value
    const copy = isArray
      ? [...value]
      : Object.setPrototypeOf({ ...Object(value) }, Object.getPrototypeOf(value))
    copies.set(value, copy)
    if (isArray && value !== body) return copy
    for (const name of Object.keys(copy))
      if (!isArray || Array.isArray(copy[name])) copy[name] = copyOf(copy[name])
    return copy
  }
  copyOf(body)
  return copies
}

/** Makes in the body the changes that were made in its stand-in, as by `shift`, for the other selectors to see. */
function applyChanges(copies: Map<unknown, Holder>): void {
  for (const [original, copy] of copies as Map<Holder, Holder>) {
    for (const name of Object.getOwnPropertyNames(copy))
      if (copy[name] !== (copies.get(original[name]) ?? original[name]))
        Reflect.set(original, name, copy[name])
  }
}

/** Runs `pick`. `madeFrom` has, for each array that it made from one of `arrays`, how many rows that stands for. */
function watch<Item>(
  arrays: unknown[][],
  pick: () => Item[],
): { items: Item[]; madeFrom: Map<unknown[], number>; hasLooped: boolean } {
  const madeFrom = new Map<unknown[], number>()
  let hasLooped = false
  const watching = Object.create(Array.prototype)
  const follow = (array: unknown[], rows: number): unknown =>
    madeFrom.set(array, rows) && Reflect.setPrototypeOf(array, watching)
  for (const name of [...SELECTING, ...LOOPING]) {
    function value(this: unknown[], ...args: unknown[]): unknown {
      const result = Reflect.get(Array.prototype, name).apply(this, args)
      if (LOOPING.includes(name)) hasLooped = true
      else
        follow(
          result,
          name === 'slice' && result.length < this.length ? result.length : (madeFrom.get(this) as number),
        )
      return result
    }
    Object.defineProperty(watching, name, { value })
  }
  try {
    for (const array of arrays) follow(array, array.length)
    return { items: pick(), madeFrom, hasLooped }
  } finally {
    for (const array of madeFrom.keys()) Reflect.setPrototypeOf(array, Array.prototype)
  }
}

/** For items that were picked in some other way: the length of the array that holds them, if it has gaps. */
function rowsAround(items: unknown[], arrays: unknown[][]): number {
  const source = items.length ? arrays.find((array) => array.includes(items[0])) : undefined
  if (!source) return 0
  // One row less at either end is a header, or a row that only shows that there is more.
  const isTrimmed = [0, 1].some((skipped) => items.every((item, at) => item === source[at + skipped]))
  return isTrimmed && source.length === items.length + 1 ? 0 : source.length
}

/** Picks the items out of a body, and counts the rows that the server sent for them. */
export function countRows<Item>(body: unknown, pick: (body: unknown) => Item[]): RowCount<Item> {
  const copies = copyOutline(body)
  const arrays = [...copies.values()].filter(Array.isArray) as unknown as unknown[][]
  const untraced = arrays.map((array) => [...array])
  let run: ReturnType<typeof watch<Item>>
  try {
    run = watch(arrays, () => pick(copies.get(body) ?? body))
    applyChanges(copies)
  } catch (error) {
    // A schema may have made an instance with private fields, which no copy has.
    if (!(error instanceof TypeError)) throw error
    run = watch([], () => pick(body))
  }
  const { items, madeFrom, hasLooped } = run
  // An array that was changed in place, as by `shift`, has the rows that are left.
  const traced = arrays.includes(items) ? undefined : madeFrom.get(items)
  if (traced !== undefined) return { items, rows: Math.max(items.length, traced) }

  // A loop may have dropped a whole page. If it only went over a lookup table, the next page shows that.
  const [only = [], another] = untraced
  if (!items.length && hasLooped && only.length > 1 && !another) return { items, rows: only.length, untraced }
  return { items, rows: Math.max(items.length, rowsAround(items, arrays)), untraced }
}
