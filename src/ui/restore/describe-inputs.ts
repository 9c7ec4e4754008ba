import { isObject, isPlainObject } from '../../base/data.js'

const names = /* @__PURE__ */ new WeakMap<object, string>()
let count = 0

/** What `name` gave when this value was first asked about. */
function nameOf(value: object, name: () => string): string {
  if (!names.has(value)) names.set(value, name())
  return names.get(value) as string
}

/**
 * Text that is equal for equal inputs of a read. A function equals only itself, since it may close over anything, such
 * as whose token it gives. With `byText` it equals any that is written alike, as one does that each render makes anew.
 */
export function describeInputs(inputs: unknown, byText = false): string {
  const seen = new Map<unknown, number>()
  return JSON.stringify(inputs, (name, value) => {
    if (typeof value === 'bigint') return `${value}n`
    if (!isObject(value) && typeof value !== 'function') return value
    // A schema is often written inline, and may note things on itself when it is used.
    if (name && '~standard' in value) return nameOf(value, () => describeInputs(value, true))
    if (typeof value === 'function' && byText) return `${value}`
    if (seen.has(value)) return `#${seen.get(value)}`
    seen.set(value, seen.size)
    // An iterator would be used up.
    if (Symbol.iterator in value && !('next' in value)) return [...(value as Iterable<unknown>)]
    return byText || isPlainObject(value) ? value : nameOf(value, () => `@${++count}`)
  })
}
