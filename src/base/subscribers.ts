/** The listeners of one store. */
export class Subscribers<Snapshot> {
  readonly #entries = new Set<{ listener(snapshot: Snapshot): void }>()

  get size(): number {
    return this.#entries.size
  }

  /** Returns the function that removes the listener. */
  add(listener: (snapshot: Snapshot) => void): () => void {
    const entry = { listener }
    this.#entries.add(entry)
    return () => void this.#entries.delete(entry)
  }

  /** Takes a function, since a listener may change the snapshot before the next one is told. */
  tell(current: () => Snapshot): void {
    for (const { listener } of this.#entries) {
      try {
        listener(current())
      } catch (error) {
        // Reported like that of an event listener, so that the others are still told.
        queueMicrotask(() => {
          throw error
        })
      }
    }
  }

  clear(): void {
    this.#entries.clear()
  }
}
