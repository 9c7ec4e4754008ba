import { hasSameItems, isObject } from '../../base/data.js'
import { pageCacheOf } from '../../page/page-cache.js'
import { changesInAnyCache, type UserChanges } from '../../page/user-changes.js'
import { onCacheEvent } from '../../protocol/events.js'
import { asError, isWithdrawn } from './failures.js'
import { type Page, type State, type Summary, summarize } from './state.js'

/** How a list gets its items, or a watcher its data. */
export interface ValueRecipe<T, Value> {
  /** The value when there is nothing to show. */
  empty: Value
  /** What the server rendered, as the items of a page. */
  initial: { items: readonly T[]; identity: unknown } | undefined
  /** The value that the items of all pages make, tidied. It runs the app's functions, so it may throw. */
  fromPages(parts: (readonly T[])[], shown: Value): Value
  /** Drops repeats, and reuses what has not changed. Likewise. */
  tidy(value: Value, shown: Value): Value
}

/** The state of the pages, with the value that is on screen in their place. */
export interface ShownState<Value> extends Summary {
  value: Value
  previous: boolean
  /** The pages that the value is of, if any. */
  pages: readonly Page<unknown>[]
}

const objectsGivenAt = /* @__PURE__ */ new WeakMap<object, number>()
const primitivesGivenAt = /* @__PURE__ */ new Map<unknown, number>()

/**
 * The `sinceRender` at which an initial value, or any of its rows, was first given. Props outlive a change of user,
 * and a component may pick from them anew at each render.
 */
function firstGivenAt(initial: unknown, now: number): number {
  // A server has no user, and must keep nothing of its requests.
  if (typeof window === 'undefined') return now
  return [initial, ...(Array.isArray(initial) ? initial : [])].reduce((first: number, part) => {
    const givenAt = isObject(part) ? objectsGivenAt : primitivesGivenAt
    if (!givenAt.has(part)) givenAt.set(part, now)
    return Math.min(first, givenAt.get(part) ?? now)
  }, now)
}

/** Decides what is on screen: the pages, else what the server rendered, else what was there before. */
export class ShownValue<T, Value> {
  readonly #recipe: ValueRecipe<T, Value>
  readonly #userChanges: UserChanges
  #initialSeenAt: number | undefined
  /** The user changes that there had been when `#value` was worked out. */
  #valueAt: number
  #value: Value
  #parts: (readonly T[])[] = []
  #error: Error | undefined
  #isPrevious = false
  #pages: readonly Page<T>[] = []

  constructor(recipe: ValueRecipe<T, Value>, transport: object | undefined, before?: ShownValue<T, Value>) {
    this.#recipe = recipe
    // Adding the same listener again does nothing.
    onCacheEvent(changesInAnyCache.hear)
    this.#userChanges = pageCacheOf(transport)?.user.changes ?? changesInAnyCache
    const { all, sinceRender } = this.#userChanges
    this.#valueAt = all
    this.#value = recipe.empty

    this.#initialSeenAt = recipe.initial && firstGivenAt(recipe.initial.identity, sinceRender)

    if (before && (before.#parts.length || before.#isPrevious) && before.#isOfThisUser) {
      this.#value = before.#value
      this.#pages = before.#pages
      this.#isPrevious = true
    }
  }

  /** What the server rendered is there, and may still be shown. */
  get hasInitial(): boolean {
    return this.#initialSeenAt === this.#userChanges.sinceRender
  }

  /** Lays the value over the state. A function of the app's that throws becomes the state's error. */
  show(read: State<T>): ShownState<Value> {
    const { pages } = read.chain
    const state = summarize(read)
    const isGone = !pages.length && (isWithdrawn(state.error) || !state.hasMore)
    if (isGone) this.#initialSeenAt = undefined
    if (isGone || !this.#isOfThisUser) this.#clear()

    const initial = !pages.length && this.hasInitial ? this.#recipe.initial : undefined
    const isAsBefore = pages === this.#pages && this.#parts.length > 0 && pages.length > 0
    const parts = isAsBefore ? this.#parts : (initial ? [initial] : pages).map((page) => page.items)
    if (!isAsBefore && !hasSameItems(parts, this.#parts)) this.#derive(parts)
    if (!this.#isPrevious) this.#pages = pages

    const shown = { ...state, value: this.#value, previous: this.#isPrevious, pages: this.#pages }
    if (this.#error) return { ...shown, status: 'error', error: this.#error }
    return initial && !state.error ? { ...shown, status: 'ready' } : shown
  }

  #derive(parts: (readonly T[])[]): void {
    this.#parts = parts
    this.#error = undefined
    try {
      this.#value = this.#recipe.fromPages(parts, this.#value)
      this.#isPrevious = false
    } catch (thrown) {
      this.#error = asError(thrown)
    }
  }

  #clear(): void {
    this.#valueAt = this.#userChanges.all
    this.#value = this.#recipe.empty
    this.#parts = []
    this.#error = undefined
    this.#isPrevious = false
  }

  get #isOfThisUser(): boolean {
    return this.#valueAt === this.#userChanges.all
  }
}
