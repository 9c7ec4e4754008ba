/** `setTimeout` fires at once when it is given more. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1

/** Resolves after `ms`. */
export const sleep = (ms: number): Promise<undefined> =>
  new Promise((resolve) => setTimeout(() => resolve(undefined), ms))

/** Settles as `work` does, or rejects with a `TimeoutError` after `ms`. The work itself goes on. */
export function withDeadline<Result>(work: Promise<Result>, ms: number, message = ''): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new DOMException(message, 'TimeoutError')), ms)
    work.then(resolve, reject).finally(() => clearTimeout(timer))
  })
}

/** The result of `work`, or `undefined` if it fails or takes more than `ms`. */
export function waitAtMost<Result>(work: Promise<Result>, ms: number): Promise<Result | undefined> {
  return withDeadline(work, ms).catch(() => undefined)
}

/** Settles as `work` does, or rejects with the signal's reason as soon as it fires. */
export function untilAborted<Result>(work: Promise<Result>, signal: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason)
    if (signal.aborted) abort()
    signal.addEventListener('abort', abort)
    work.then(resolve, reject).finally(() => signal.removeEventListener('abort', abort))
  })
}

/** Gives some requests `ms`, as `waitAtMost` does, and then ends them, so that none holds a connection. */
export function tryFor<Result>(
  ms: number,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result | undefined> {
  const stop = new AbortController()
  return waitAtMost(work(stop.signal), ms).finally(() => stop.abort())
}

/** A promise, with the function that resolves it. The oldest supported browsers lack `Promise.withResolvers`. */
export function deferred<Value = void>(): [promise: Promise<Value>, resolve: (value: Value) => void] {
  let resolve!: (value: Value) => void
  const promise = new Promise<Value>((settle) => {
    resolve = settle
  })
  return [promise, resolve]
}
