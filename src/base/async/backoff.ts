/** The wait after this many failures in a row: `firstMs` after one, and twice as long after each further one. */
export const backoffMs = (failures: number, firstMs: number, longestMs: number): number =>
  Math.min(longestMs, firstMs * 2 ** (failures - 1))

const FIRST_WAIT_MS = 1000
const LONGEST_WAIT_MS = 30_000

/** A longer `Retry-After` counts as this. */
export const LONGEST_ASKED_WAIT_MS = 3_600_000

/** The backoff of whatever waits out an outage. */
export const outageWaitMs = (failures: number): number => backoffMs(failures, FIRST_WAIT_MS, LONGEST_WAIT_MS)

/**
 * Says when to try the origin again: as soon as the browser is back online, and otherwise after ever longer
 * waits, because a server can be down, and come back, without the browser noticing.
 */
export class RecoveryTimer {
  readonly #onDue: () => void
  #timer: ReturnType<typeof setTimeout> | undefined
  #failures = 1

  constructor(onDue: () => void) {
    this.#onDue = onDue
  }

  /** Starts the next wait, unless one is under way. */
  start(): void {
    globalThis.addEventListener?.('online', this.#onOnline)
    this.#timer ??= setTimeout(() => this.#fire(this.#failures + 1), outageWaitMs(this.#failures))
  }

  stop(): void {
    globalThis.removeEventListener?.('online', this.#onOnline)
    this.#reset(1)
  }

  /** Ends the wait that is under way, if any: the origin answers again. */
  hurry(): void {
    if (this.#timer) this.#fire(this.#failures + 1)
  }

  readonly #onOnline = (): void => this.#fire(1)

  #fire(failures: number): void {
    this.#reset(failures)
    this.#onDue()
  }

  #reset(failures: number): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#failures = failures
  }
}
