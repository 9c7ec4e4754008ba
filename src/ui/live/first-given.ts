const objectsGivenAt = /* @__PURE__ */ new WeakMap<object, number>()
const primitivesGivenAt = /* @__PURE__ */ new Map<unknown, number>()

/**
 * The `sinceRender` at which an initial value, or any of its rows, was first given. Props outlive a change of user,
 * and a component may pick from them anew at each render.
 */
export function firstGivenAt(initial: unknown, now: number): number {
  // A server has no user, and must keep nothing of its requests.
  if (typeof window === 'undefined') return now
  return [initial, ...(Array.isArray(initial) ? initial : [])].reduce((first: number, part) => {
    const givenAt = typeof part === 'object' && part ? objectsGivenAt : primitivesGivenAt
    if (!givenAt.has(part)) givenAt.set(part, now)
    return Math.min(first, givenAt.get(part) ?? now)
  }, now)
}
