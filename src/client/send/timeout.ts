import { LONGEST_TIMER_MS } from '../../base/async/deadline.js'
import type { TimeLimit, TimeLimits } from '../call.js'
import { TimeoutError, type TimeoutPhase } from '../errors.js'
import type { SharedOptions } from '../options.js'
import type { Attempt } from './attempt.js'

/** How long a read waits for headers, and through silence in a whole body. */
export const DEFAULT_LIMIT_MS = 10_000

/** The limits that the `timeout` option stands for. */
export function limitsFor(timeout: SharedOptions['timeout'] = {}, hasDefaults: boolean): TimeLimits {
  if (typeof timeout !== 'object') return { attempt: timeout }
  const fallback = hasDefaults && DEFAULT_LIMIT_MS
  return { ...timeout, response: timeout.response ?? fallback, wholeBody: timeout.idle ?? fallback }
}

type Deadline = [leftMs: number, phase: TimeoutPhase, limitMs: number]

/** The first limit to run out, of this phase's, the attempt's and the whole call's. */
export function nearestDeadline(
  { call, sentAt }: Attempt,
  phase: TimeoutPhase,
  phaseMs: TimeLimit,
): Deadline | undefined {
  const now = performance.now()
  let nearest: Deadline | undefined
  const consider = (name: TimeoutPhase, limitMs: TimeLimit, since = Infinity): void => {
    if (!limitMs || limitMs > LONGEST_TIMER_MS) return
    const leftMs = since - now + limitMs
    if (leftMs < (nearest?.[0] ?? Infinity)) nearest = [leftMs, name, limitMs]
  }
  consider('total', call.limits.total, call.startedAt)
  consider('attempt', call.limits.attempt, sentAt)
  consider(phase, phaseMs, now)
  return nearest
}

/**
 * Waits for `work`, but not past a deadline or an abort, even when the transport ignores its signal. A timer
 * exists only during a wait, so a body that nobody reads keeps no process alive.
 */
export function withinLimits<T>(
  attempt: Attempt,
  work: T | PromiseLike<T>,
  phase: TimeoutPhase = 'total',
  phaseMs?: TimeLimit,
): Promise<T> {
  const { signal, controller } = attempt
  const deadline = nearestDeadline(attempt, phase, phaseMs)
  const expire = (): void =>
    deadline && controller.abort(new TimeoutError(attempt.request, deadline[1], deadline[2]))
  if (deadline && deadline[0] <= 0) expire()

  return new Promise((resolve, reject) => {
    let isSettled = false
    let stopWatching: (() => void) | undefined
    const settleWith =
      <Value>(settle: (value: Value) => void) =>
      (value: Value): void => {
        isSettled = true
        stopWatching?.()
        if (signal.aborted) reject(signal.reason)
        else settle(value)
      }
    const fail = settleWith(reject)
    Promise.resolve(work).then(settleWith(resolve), fail)

    // This runs just after the line above has seen work that was already done, which then costs no timer.
    Promise.resolve().then(() => {
      if (isSettled) return
      if (signal.aborted) return reject(signal.reason)
      const timer = deadline && setTimeout(expire, deadline[0])
      signal.addEventListener('abort', fail)
      stopWatching = () => {
        clearTimeout(timer)
        signal.removeEventListener('abort', fail)
      }
    })
  })
}
