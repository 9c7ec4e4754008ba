import { reuseUnchanged } from './reuse-unchanged.js'

type KeyOf<T> = ((item: T) => unknown) | undefined

/** The items whose keys have not been `seen`, which they are from now on. */
function unseen<T>(items: readonly T[], key: KeyOf<T>, seen: Set<unknown>): readonly T[] {
  if (!key) return items
  return items.filter((item) => {
    const id = key(item)
    // Items with no key are not all the same item.
    return id == null || (!seen.has(id) && seen.add(id))
  })
}

/** Rows with no repeats, in which what equals a `shown` row is that row. */
export const tidyRows = <T>(
  items: readonly T[],
  shown: readonly T[],
  key: KeyOf<T>,
  seen = new Set<unknown>(),
): readonly T[] => reuseUnchanged(shown, unseen(items, key, seen), key)

/** Makes a function that does the same for the items of pages. For a page that was added, it looks only at that page. */
export function createRowJoiner<T>(
  key: KeyOf<T>,
): (parts: (readonly T[])[], shown: readonly T[]) => readonly T[] {
  let last: { parts: (readonly T[])[]; rows: readonly T[]; seen: Set<unknown> } | undefined
  return (parts, shown) => {
    const before = last?.rows === shown && last.parts.length ? last : undefined
    // If `key` throws, the keys that were seen are not those of any rows.
    last = undefined
    const keptAt = (offset: number): boolean =>
      !!before?.parts.every((items, index) => items === parts[index + offset])
    const addedCount = parts.length - (before?.parts.length ?? 0)
    const [isAppended, isPrepended] = [keptAt(0), keptAt(addedCount)]
    const seen = before && (isAppended || isPrepended) ? before.seen : new Set()
    let rows: readonly T[]
    if (isAppended || isPrepended) {
      const added = unseen(
        (isAppended ? parts.slice(parts.length - addedCount) : parts.slice(0, addedCount)).flat(),
        key,
        seen,
      )
      rows = added.length ? (isAppended ? shown.concat(added) : added.concat(shown)) : shown
    } else rows = tidyRows(parts.flat(), shown, key, seen)
    last = { parts, rows, seen }
    return rows
  }
}
