/** Those who want to be told of something. One that throws keeps the news from no other. */
export class Listeners<News extends unknown[] = []> {
  readonly #all = new Set<(...news: News) => void>()

  get size(): number {
    return this.#all.size
  }

  /** Adds a listener, unless it is there. Returns the function that removes it. */
  add(listener: (...news: News) => void): () => void {
    this.#all.add(listener)
    return () => this.delete(listener)
  }

  delete(listener: (...news: News) => void): void {
    this.#all.delete(listener)
  }

  /** Tells those who listen now, and still do when their turn comes. */
  tell(...news: News): void {
    for (const listener of [...this.#all]) {
      try {
        if (this.#all.has(listener)) listener(...news)
      } catch (error) {
        // Reported as that of an event listener is. Node has no `reportError`.
        queueMicrotask(() => {
          throw error
        })
      }
    }
  }

  clear(): void {
    this.#all.clear()
  }
}
