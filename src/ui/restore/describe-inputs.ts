import { isObject, isPlainObject } from '../../base/data.js'

const ids = /* @__PURE__ */ new WeakMap<object, string>()
let count = 0

function idOf(value: object): string {
  if (!ids.has(value)) ids.set(value, `@${++count}`)
  return ids.get(value) as string
}

/**
 * Text that is equal for equal inputs of a read. A function or a schema may close over anything, such as whose token
 * it gives. So it is given to `nameOf`, by which it equals only itself, and so is any object that cannot be looked into.
 */
export function describeInputs(inputs: unknown, nameOf: (opaque: object) => unknown = idOf): string {
  const seen = new Map<unknown, number>()
  return JSON.stringify(inputs, (_name, value) => {
    if (typeof value === 'bigint') return `${value}n`
    if (!isObject(value)) return typeof value === 'function' ? nameOf(value) : value
    if (seen.has(value)) return `#${seen.get(value)}`
    seen.set(value, seen.size)
    // An iterator would be used up.
    if (Symbol.iterator in value && !('next' in value)) return [...(value as Iterable<unknown>)]
    return isPlainObject(value) && !('~standard' in value) ? value : nameOf(value)
  })
}
