import type { StoredWrite } from '../storage/records.js'
import type { WriteStore } from '../storage/write-store.js'

/** This tab's attempts, which end when any tab discards their write. */
export interface AttemptsUnderWay {
  run<Result>(write: StoredWrite, attempt: (discarded: AbortSignal) => Promise<Result>): Promise<Result>
  /** Aborts those whose write has gone. Only writes with these `ids` may have, if any are given. */
  abortDiscarded(ids?: string[]): void
}

/** Creates those of one outbox. */
export function createAttemptsUnderWay(store: WriteStore): AttemptsUnderWay {
  const running = new Map<AbortController, StoredWrite>()
  return {
    run(write, attempt) {
      const controller = new AbortController()
      running.set(controller, write)
      return attempt(controller.signal).finally(() => running.delete(controller))
    },
    abortDiscarded(ids) {
      for (const [controller, { queue, id }] of running) {
        if (ids && !ids.includes(id)) continue
        store.find(queue, [id]).then(
          ([found]) => found?.write || controller.abort(),
          () => {},
        )
      }
    },
  }
}
