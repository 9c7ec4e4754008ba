/** A clock for several frames, which moves on to the next timer whenever none of them has work under way. */
export class Clock {
  readonly #start = Date.now()
  #elapsed = 0
  #lastId = 0
  #timers = new Map<number, { at: number; everyMs?: number | undefined; run(): void; frame: Window }>()
  #transactions = new Map<IDBTransaction, Window>()
  /** Rises with each sign of work. */
  #activity = 0

  /** Takes over a frame's time, before its script runs. */
  install(frame: Window & typeof globalThis): void {
    const add = (run: () => void, ms: number, everyMs?: number): number => {
      this.#timers.set(++this.#lastId, { at: this.#elapsed + ms, everyMs, run, frame })
      return this.#lastId
    }
    const clear = (id: number): boolean => this.#timers.delete(id)
    Object.assign(frame, {
      setTimeout: (run: () => void, ms = 0) => add(run, ms),
      setInterval: (run: () => void, ms: number) => add(run, ms, ms),
      clearTimeout: clear,
      clearInterval: clear,
    })
    frame.Date.now = () => this.#start + Math.floor(this.#elapsed)
    frame.performance.now = () => this.#elapsed

    const { transaction } = frame.IDBDatabase.prototype
    const watch = (opened: IDBTransaction): IDBTransaction => {
      this.#transactions.set(opened, frame)
      const end = (): void => {
        this.#activity++
        this.#transactions.delete(opened)
      }
      for (const event of ['complete', 'abort']) opened.addEventListener(event, end)
      return opened
    }
    frame.IDBDatabase.prototype.transaction = function (...args) {
      return watch(transaction.apply(this, args))
    }
  }

  /** Forgets a frame that has gone. */
  remove(frame: Window): void {
    this.#timers = new Map([...this.#timers].filter(([, timer]) => timer.frame !== frame))
    this.#transactions = new Map([...this.#transactions].filter(([, owner]) => owner !== frame))
  }

  /** Waits for the work under way. Locks and messages show no sign of it, so a few quiet round trips stand for them. */
  async settle(): Promise<void> {
    for (let quiet = 0; quiet < 3; ) {
      const before = this.#activity
      await navigator.locks.query()
      quiet = before === this.#activity && !this.#transactions.size ? quiet + 1 : 0
    }
  }

  /** Lets this much time pass, or less once `isOver`. */
  async advance(ms: number, isOver = (): boolean => false): Promise<void> {
    const end = this.#elapsed + ms
    for (await this.settle(); !isOver() && this.#elapsed < end; await this.settle()) {
      this.#elapsed = Math.min(end, ...[...this.#timers.values()].map(({ at }) => at))
      for (const [id, timer] of [...this.#timers]) {
        if (timer.at > this.#elapsed || !this.#timers.has(id)) continue
        if (timer.everyMs) timer.at += timer.everyMs
        else this.#timers.delete(id)
        timer.run()
      }
    }
  }
}
