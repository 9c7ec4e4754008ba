import { deferred, waitAtMost } from './deadline.js'

/** Runs work once all that was given before it has settled. */
export type SerialQueue = <Result>(work: () => Promise<Result>) => Promise<Result>

/** Creates an empty queue. */
export function createSerialQueue(): SerialQueue {
  let last: Promise<unknown> = Promise.resolve()
  return (work) => {
    const result = last.then(work)
    last = result.catch(() => {})
    return result
  }
}

/** Waits for its turn, and gives the function that ends it. After `maxMs` it gives up, with `undefined`. */
export type Lock = (maxMs?: number) => Promise<(() => void) | undefined>

/** Creates a lock that all tabs share. Where the browser has no Web Locks, or refuses them, it holds in this page. */
export function createLock(name: string): Lock {
  const inTurn = createSerialQueue()
  return async (maxMs) => {
    const [released, release] = deferred()
    const [granted, grant] = deferred<() => void>()
    function hold(): Promise<void> {
      grant(release)
      return released
    }
    void inTurn(() => globalThis.navigator?.locks?.request(name, hold).catch(hold) ?? hold())
    const turn = await (maxMs === undefined ? granted : waitAtMost(granted, maxMs))
    if (!turn) release()
    return turn
  }
}

/** Works on a few values at a time. After a failure it starts no more, and rejects when the rest have ended. */
export async function mapLimited<Value, Result>(
  values: readonly Value[],
  atOnce: number,
  work: (value: Value) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = []
  let next = 0
  async function takeTurns(): Promise<void> {
    try {
      for (let index = next++; index < values.length; index = next++)
        results[index] = await work(values[index] as Value)
    } finally {
      next = values.length
    }
  }
  const turns = Array.from({ length: atOnce }, takeTurns)
  await Promise.allSettled(turns)
  await Promise.all(turns)
  return results
}
