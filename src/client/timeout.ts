import type { Attempt } from './attempt.js'
import { TimeoutError, type TimeoutPhase } from './errors.js'
import type { SharedOptions } from './options.js'

/** A call's limits in milliseconds. `wholeBody` is the idle limit while a body is taken whole. */
export type Limits = Partial<Record<TimeoutPhase | 'wholeBody', number | false>>

/** How long a read waits for headers, and through silence in a whole body. */
export const DEFAULT_LIMIT_MS = 10_000

// setTimeout fires at once when it is given more.
const LONGEST_TIMER_MS = 2 ** 31 - 1

/** The limits that the `timeout` option stands for. */
export function limitsFor(timeout: SharedOptions['timeout'] = {}, hasDefaults: boolean): Limits {
  if (typeof timeout !== 'object') return { attempt: timeout }
  const fallback = hasDefaults && DEFAULT_LIMIT_MS
  return { ...timeout, response: timeout.response ?? fallback, wholeBody: timeout.idle ?? fallback }
}

/**
 * Waits for `work`, but not past the phase's limit, the call's deadlines or an abort, even when the transport
 * ignores its signal. A timer exists only during a wait, so a body that nobody reads keeps no process alive.
 */
export function within<T>(
  attempt: Attempt,
  work: T | PromiseLike<T>,
  phase: TimeoutPhase = 'total',
  phaseMs: number | false = false,
): Promise<T> {
  const { call, signal, sentAt } = attempt
  const now = performance.now()
  let leftMs = LONGEST_TIMER_MS
  let nearest: [TimeoutPhase, number] | undefined
  const consider = (name: TimeoutPhase, limitMs: number | false | undefined, since: number): void => {
    if (!limitMs || since + limitMs - now >= leftMs) return
    leftMs = since + limitMs - now
    nearest = [name, limitMs]
  }
  consider('total', call.limits.total, call.startedAt)
  consider('attempt', call.limits.attempt, sentAt ?? Infinity)
  consider(phase, phaseMs, now)

  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void => {
      stopWatching()
      reject(error)
    }
    const onAbort = (): void => fail(signal.reason)
    const onTimeout = (): void => {
      const error = nearest && new TimeoutError(attempt.request, ...nearest)
      fail(error)
      attempt.controller.abort(error)
    }
    const timer = nearest && setTimeout(onTimeout, leftMs)
    const stopWatching = (): void => {
      clearTimeout(timer)
      if (call.settings.options.signal) signal.removeEventListener('abort', onAbort)
    }

    if (call.settings.options.signal) signal.addEventListener('abort', onAbort)
    Promise.resolve(work).then((value) => {
      stopWatching()
      resolve(value)
    }, fail)
    if (signal.aborted) onAbort()
    else if (leftMs <= 0) onTimeout()
  })
}
