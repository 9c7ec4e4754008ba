import { BOOLEAN, checkOptions, type Rule } from '../base/check-options.js'
import { isObject } from '../base/data.js'
import { createPaginator, type Paginator } from './paginator.js'
import { type PagingOptions, pagingRules } from './plan.js'
import { type PagePosition, type PageSource, uncached } from './source.js'

/** What a paginated function is told about the page that it should return. */
export interface Pagination<Context = unknown> {
  /** The number of this page. */
  readonly page: number
  /** How many items came before: it grows with each item that is given out. */
  readonly offset: number
  /** `finish()` was called. */
  readonly finished: boolean
  /** Yours, to carry a cursor to the next call. Assign a new value rather than changing the old one. */
  context: Context
  /** Aborts when the loop is left. Pass it to whatever does the I/O. */
  readonly signal: AbortSignal
  /** Makes this page the last. Its items are still given out. */
  finish(): void
}

/** The options of `paginated`. */
export interface PaginatedOptions<Context = unknown> extends PagingOptions {
  /** The number of the first page. Default: 0. */
  page?: number
  /** The offset of the first item. Default: 0. */
  offset?: number
  /** The `context` of the first call. */
  context?: Context
  /** End at a page with no items. Default: `true`. */
  stopWhenEmpty?: boolean
}

type Items<T> = Iterable<T> | AsyncIterable<T>

const INTEGER: Rule = [(value) => Number.isInteger(value), 'a whole number']

/**
 * Turns a function or method that returns one page into one that returns a `Paginator` over them all.
 *
 * @example
 * ```ts
 * import { paginated } from 'stillfresh'
 *
 * const search = paginated(({ page, signal }, text: string) =>
 *   api.get('search', { params: { text, page }, signal }).json<string[]>(),
 * )
 * const titles = await search('cache').toArray()
 * ```
 */
export function paginated<T, Args extends unknown[] = [], Context = unknown, This = unknown>(
  fn: (this: This, pagination: Pagination<Context>, ...args: Args) => Items<T> | PromiseLike<Items<T>>,
  options: PaginatedOptions<Context> = {},
): (this: This, ...args: Args) => Paginator<T> {
  if (typeof fn !== 'function') throw new TypeError('paginated: the first argument must be a function')
  checkOptions('paginated', options, {
    ...pagingRules(),
    page: INTEGER,
    offset: INTEGER,
    context: [() => true, 'anything'],
    stopWhenEmpty: BOOLEAN,
  })
  const { page = 0, offset = 0, context, stopWhenEmpty = true, from } = options
  if (from && !(Number.isInteger(from.page) && Number.isInteger(from.offset))) {
    throw new TypeError('paginated: "from" must be the `next` of a page of this function')
  }

  return function (...args) {
    const call = (pagination: Pagination<Context>): unknown => fn.call(this, pagination, ...args)
    const source = functionSource<T, Context>(call, { page, offset, context }, stopWhenEmpty)
    return createPaginator({ ...source, inputs: [fn, this, args, source.first, stopWhenEmpty] }, options)
  }
}

function functionSource<T, Context>(
  call: (pagination: Pagination<Context>) => unknown,
  first: PagePosition,
  stopWhenEmpty: boolean,
): PageSource<T> {
  async function* stream(
    position: PagePosition,
    signal: AbortSignal,
  ): AsyncGenerator<T, PagePosition | undefined> {
    const page = position.page as number
    let offset = position.offset as number
    let finished = false
    const pagination: Pagination<Context> = {
      get page() {
        return page
      },
      get offset() {
        return offset
      },
      get finished() {
        return finished
      },
      context: position.context as Context,
      signal,
      finish() {
        finished = true
      },
    }
    for await (const item of asItems<T>(await call(pagination))) {
      signal.throwIfAborted()
      offset++
      yield item
    }
    if (finished || (stopWhenEmpty && offset === position.offset)) return undefined
    return { page: page + 1, offset, context: pagination.context }
  }

  return {
    first,
    stream,
    identify: ({ page, offset }) => `${page} ${offset}`,
    async load(position, { signal }) {
      const items: T[] = []
      for (const steps = stream(position, signal); ; ) {
        const step = await steps.next()
        if (step.done) return { items, cache: uncached(), next: step.value }
        items.push(step.value)
      }
    },
  }
}

function asItems<T>(result: unknown): Items<T> {
  if (isObject(result) && (Symbol.iterator in result || Symbol.asyncIterator in result)) {
    return result as Items<T>
  }
  throw new TypeError('paginated: the function must return an array or another iterable; [] for no items')
}
