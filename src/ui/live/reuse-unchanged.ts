import { hasSameItems, isPlainObject } from '../../base/data.js'

type Fields = Record<string, unknown>
type KeyOf = (item: never) => unknown

const idOf = (item: unknown): unknown => (isPlainObject(item) ? item.id : undefined)

/**
 * The new data, in which each part that equals its old counterpart is the old object, so that a memoised
 * component skips it. An array's items are paired by `key`, else by `id`, else by place.
 */
export function reuseUnchanged<T>(before: unknown, after: T, key?: KeyOf): T {
  // Only ever the objects above the current one: a schema may have made a cycle.
  const ancestors = new Set<unknown>()

  function reuse(old: unknown, fresh: unknown, keyOf: KeyOf = idOf): unknown {
    if (old === fresh || ancestors.has(fresh)) return fresh
    if (old instanceof Date && fresh instanceof Date) return +old === +fresh ? old : fresh
    ancestors.add(fresh)
    let result = fresh
    if (Array.isArray(old) && Array.isArray(fresh)) result = reuseItems(old, fresh, keyOf)
    else if (isPlainObject(old) && isPlainObject(fresh)) result = reuseFields(old, fresh)
    ancestors.delete(fresh)
    return result
  }

  function reuseItems(old: unknown[], fresh: unknown[], keyOf: KeyOf): unknown[] {
    const byKey = new Map(old.map((item) => [keyOf(item as never), item]))
    const items = fresh.map((item, index) => {
      const id = keyOf(item as never)
      return reuse(id == null ? old[index] : byKey.get(id), item)
    })
    return hasSameItems(old, items) ? old : items
  }

  function reuseFields(old: Fields, fresh: Fields): Fields {
    const names = Object.keys(fresh)
    const fields = Object.fromEntries(names.map((name) => [name, reuse(old[name], fresh[name])]))
    const isSame = hasSameItems(Object.keys(old), names) && names.every((name) => old[name] === fields[name])
    return isSame ? old : fields
  }

  return reuse(before, after, key) as T
}
