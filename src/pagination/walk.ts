import { anySignal } from '../base/async/signals.js'
import { PageCounter } from './page-counter.js'
import { type Plan, skipOf, trimPage } from './plan.js'
import { ReadAhead } from './read-ahead.js'
import { type Page, type PagePosition, type PageSource, uncached } from './source.js'

/** Yields a plan's pages in order. Leaving it aborts what is in flight. */
export async function* walkPages<T>(plan: Plan<T>): AsyncGenerator<Page<T>, void> {
  const { source, signal, prefetch = 0 } = plan
  const counter = new PageCounter(plan)
  const reads = new ReadAhead(source)
  const abort = (): void => reads.close(signal?.reason)
  signal?.addEventListener('abort', abort)
  try {
    let position: PagePosition | undefined = plan.from ?? source.first
    while (position && counter.wantsMore) {
      signal?.throwIfAborted()
      counter.check(position)
      const page: Page<T> = trimPage(await reads.get(position), position, counter.itemsLeft)
      signal?.throwIfAborted()
      counter.checkPage(page)
      counter.record(position, page)
      reads.advance({ after: page, pages: Math.min(prefetch, counter.pagesLeft), items: counter.itemsLeft })
      position = page.next
      yield { items: page.items, cache: page.cache, next: position }
    }
    if (!position && !plan.from && counter.itemsLeft > 0) counter.checkEnd()
  } finally {
    signal?.removeEventListener('abort', abort)
    reads.close()
  }
}

/** Yields a plan's items in order. */
export async function* walkItems<T>(plan: Plan<T>): AsyncGenerator<T, void> {
  const { stream } = plan.source
  if (stream && !plan.prefetch && !skipOf(plan.from ?? {})) return yield* walkLazily(plan, stream)
  for await (const page of walkPages(plan)) {
    for (const item of page.items) {
      plan.signal?.throwIfAborted()
      yield item
    }
  }
}

/** Asks the source for no item until the loop wants it. */
async function* walkLazily<T>(
  plan: Plan<T>,
  stream: NonNullable<PageSource<T>['stream']>,
): AsyncGenerator<T, void> {
  const { signal } = plan
  const counter = new PageCounter(plan)
  const controller = new AbortController()
  const stop = signal ? anySignal(signal, controller.signal) : controller.signal
  let items: ReturnType<typeof stream> | undefined
  try {
    let position: PagePosition | undefined = plan.from ?? plan.source.first
    for (let left = plan.maxItems; position && left > 0 && counter.wantsMore; ) {
      signal?.throwIfAborted()
      if (!items) counter.check(position)
      items ??= stream(position, stop)
      const step: IteratorResult<T, PagePosition | undefined> = await items.next()
      signal?.throwIfAborted()
      if (step.done) {
        counter.record(position, { items: [], cache: uncached(), next: step.value })
        position = step.value
        items = undefined
      } else {
        left--
        yield step.value
      }
    }
  } finally {
    controller.abort()
    await items?.return(undefined)
  }
}
