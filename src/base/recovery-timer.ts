const FIRST_WAIT_MS = 1000
const LONGEST_WAIT_MS = 30_000

/**
 * Says when to try the origin again: as soon as the browser is back online, and otherwise after ever longer
 * waits, because a server can be down, and come back, without the browser noticing.
 */
export class RecoveryTimer {
  readonly #onDue: () => void
  #timer: ReturnType<typeof setTimeout> | undefined
  #waitMs = FIRST_WAIT_MS

  constructor(onDue: () => void) {
    this.#onDue = onDue
  }

  /** Starts the next wait, unless one is under way. */
  start(): void {
    globalThis.addEventListener?.('online', this.#onOnline)
    this.#timer ??= setTimeout(() => this.#fire(this.#waitMs * 2), this.#waitMs)
  }

  stop(): void {
    globalThis.removeEventListener?.('online', this.#onOnline)
    this.#reset(FIRST_WAIT_MS)
  }

  /** Ends the wait that is under way, if any: the origin answers again. */
  hurry(): void {
    if (this.#timer) this.#fire(this.#waitMs * 2)
  }

  readonly #onOnline = (): void => this.#fire(FIRST_WAIT_MS)

  #fire(nextWaitMs: number): void {
    this.#reset(nextWaitMs)
    this.#onDue()
  }

  #reset(waitMs: number): void {
    clearTimeout(this.#timer)
    this.#timer = undefined
    this.#waitMs = Math.min(waitMs, LONGEST_WAIT_MS)
  }
}
