import type { Outcome } from './page.js'
import type { Operation } from './plan.js'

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

/** Whether two things may have been going on at once. */
export const overlap = (a: Span, b: Span): boolean => a.start < b.end && b.start < a.end

/** All that happened in a soak. One counter in one process orders it, so no clocks are compared. */
export class History {
  readonly exchanges: Exchange[] = []
  readonly workerStops: Span[] = []
  /** The origin cutting its connections. */
  readonly cuts: Span[] = []
  /** From the start of a cut until the origin listens again. */
  readonly outages: Span[] = []
  /** The worker writing all that it has to disk. */
  readonly flushes: Span[] = []
  readonly switches: (Span & { user: string; signOut: boolean })[] = []
  #now = 0

  /** Starts a span in a list. It lasts for ever, unless it is closed. */
  open<Details extends object>(list: (Span & Details)[], details: Details): Span {
    const span = { ...details, start: this.tick(), end: Infinity }
    list.push(span)
    return span
  }

  /** Runs some work as a span in a list. */
  async during<Details extends object>(
    list: (Span & Details)[],
    details: Details,
    work: () => Promise<unknown>,
  ): Promise<void> {
    const span = this.open(list, details)
    await work()
    span.end = this.tick()
  }

  /** The next moment. */
  tick(): number {
    return ++this.#now
  }
}
