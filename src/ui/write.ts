import { Listeners } from '../base/async/listeners.js'
import { preciseNow } from '../protocol/call-notes.js'
import { type CacheEvent, listenWeakly } from '../protocol/events.js'
import { asError } from './live/failures.js'
import type { Store } from './store.js'

/** What became of the last call of a write. */
export interface WriteSnapshot<Result> {
  status: 'idle' | 'pending' | 'success' | 'error'
  data: Result | undefined
  error: Error | undefined
}

/** An async function, with the state that a save button needs. It is a valid Svelte store. */
export interface Writer<Args extends unknown[], Result>
  extends Pick<Store<WriteSnapshot<Result>>, 'getSnapshot' | 'subscribe'> {
  /**
   * Calls the function, and settles as it does. Left unawaited, it raises no unhandled rejection.
   *
   * @example
   * ```ts
   * import { createWriter } from 'stillfresh'
   *
   * await createWriter((id: number) => api.delete(['issues', id])).run(7)
   * ```
   */
  run(...args: Args): Promise<Result>
  /**
   * Goes back to `'idle'`. A call that is under way goes on, but no longer shows.
   *
   * @example
   * ```ts
   * import { createWriter } from 'stillfresh'
   *
   * const remove = createWriter((id: number) => api.delete(['issues', id]))
   * document.querySelector('#dismiss')?.addEventListener('click', remove.reset)
   * ```
   */
  reset(): void
}

const IDLE = { status: 'idle', data: undefined, error: undefined } as const

/**
 * Keeps the state of an async write. When calls overlap, that of the last one shows.
 *
 * @example
 * ```ts
 * import { createWriter } from 'stillfresh'
 *
 * const rename = createWriter((title: string) => api.patch('issues/7', { json: { title } }).json())
 * rename.subscribe(({ status, error }) => console.log(status, error))
 * rename.run('A better title')
 * ```
 */
export function createWriter<Args extends unknown[], Result>(
  write: (...args: Args) => Result | PromiseLike<Result>,
): Writer<Args, Result> {
  if (typeof write !== 'function') throw new TypeError('createWriter: expected the function that writes')
  const subscribers = new Listeners()
  let snapshot: WriteSnapshot<Result> = IDLE
  let changedAt = 0
  let lastCall: Promise<Result> | undefined

  function publish(next: WriteSnapshot<Result>): void {
    if (next.status === snapshot.status) return
    snapshot = next
    changedAt = preciseNow()
    subscribers.tell()
  }

  function reset(): void {
    lastCall = undefined
    publish(IDLE)
  }

  // A reply is its user's. A call that is under way is left alone, as it may be the sign-in itself.
  const userWatch = {
    hear(event: CacheEvent) {
      // The news of a change that the call made may come after its end.
      if (event.type === 'reset' && snapshot.status !== 'pending' && (event.at ?? Infinity) > changedAt)
        reset()
    },
  }
  let isWatching = false

  return {
    getSnapshot: () => snapshot,
    subscribe(listener) {
      listener(snapshot)
      return subscribers.add(() => listener(snapshot))
    },
    run(...args) {
      const call = new Promise<Result>((resolve) => resolve(write(...args)))
      if (!isWatching) listenWeakly(userWatch)
      isWatching = true
      lastCall = call
      publish({ ...IDLE, status: 'pending' })
      call.then(
        (data) => call === lastCall && publish({ ...IDLE, status: 'success', data }),
        (thrown) => call === lastCall && publish({ ...IDLE, status: 'error', error: asError(thrown) }),
      )
      return call
    },
    reset,
  }
}
