import type { MemorySample } from './memory.js'
import type { Look } from './page/shown-list.js'
import type { Outcome, Reader } from './page/tab.js'
import type { Operation, OutageKind } from './plan.js'

/** When something was ordered and when it was known to be over, on the history's counter. */
export interface Span {
  start: number
  end: number
}

/** An operation, and what became of it. */
export interface Exchange extends Span, Operation, Outcome {
  tab: number
  /** When it started: the URL's latest version by a write that had finished in any tab. */
  written: number
}

/** A look at one list. */
export interface Sighting extends Span, Reader, Look {
  /** Set at a quiet moment, when the list has had time to follow: the version that all its pages must have. */
  written?: number
}

/** Whether two things may have been going on at once. */
export const overlap = (a: Span, b: Span): boolean => a.start < b.end && b.start < a.end

/** Whether something may have been going on at once with any of some others. */
export const during = (spans: Span[], span: Span): boolean => spans.some((other) => overlap(other, span))

/** All that happened in a soak. One counter in one process orders it, so no clocks are compared. */
export class History {
  readonly exchanges: Exchange[] = []
  readonly sightings: Sighting[] = []
  readonly memory: MemorySample[] = []
  readonly workerStops: Span[] = []
  /** The origin cutting its connections. */
  readonly cuts: Span[] = []
  readonly outages: (Span & { kind: OutageKind })[] = []
  /** The worker writing all that it has to disk. */
  readonly flushes: Span[] = []
  readonly switches: (Span & { user: string; signOut: boolean })[] = []
  /** By the worker's own word, which shows that the stops were real. */
  workerStarts = 0
  readonly #byUrl = new Map<string, Exchange[]>()
  #now = 0

  /** Runs some work as a span in a list. It lasts for ever, until the work is done. */
  async during<Details extends object>(
    list: (Span & Details)[],
    details: Details,
    work: () => Promise<unknown>,
  ): Promise<void> {
    const span = { ...details, start: this.tick(), end: Infinity }
    list.push(span)
    await work()
    span.end = this.tick()
  }

  /** The exchanges of one URL. Call it only when the soak is over. */
  exchangesOf(url: string): Exchange[] {
    const found = this.#byUrl.get(url) ?? this.exchanges.filter((exchange) => exchange.url === url)
    this.#byUrl.set(url, found)
    return found
  }

  /** The next moment. */
  tick(): number {
    return ++this.#now
  }
}
