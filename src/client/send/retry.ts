import { backoffMs } from '../../base/async/backoff.js'
import { LONGEST_TIMER_MS } from '../../base/async/deadline.js'
import { isFromCache, refusalReason } from '../../protocol/cache-info.js'
import type { Call } from '../call.js'
import { NetworkError, StatusError, type StillfreshError, TimeoutError } from '../errors.js'
import type { RetryOptions } from '../options.js'
import { isStream } from '../request/encode-body.js'
import { matchesStatus } from '../response/status.js'
import { openAttempt } from './attempt.js'
import { withinLimits } from './timeout.js'

/** Whether sending the call twice is as safe as sending it once. `headers` may have been added to by a hook. */
export function isRepeatable(call: Call, { methods }: RetryOptions, headers: Headers | undefined): boolean {
  if (isStream(call.body)) return false
  if (methods) return methods.some((method) => method.toUpperCase() === call.method)
  return call.isRead || /^(PUT|DELETE)$/.test(call.method) || !!headers?.has('idempotency-key')
}

/** Whether another attempt could end differently. */
export function isTransient(error: unknown, call: Call, options: RetryOptions): error is StillfreshError {
  if (error instanceof TimeoutError) return error.phase !== 'total' && error.phase !== 'queue'
  if (error instanceof NetworkError) {
    const isLoopback = /(^|\.)localhost$|^127(\.\d+){3}$|^\[::1]$/.test(call.url.hostname)
    // A response as the cause is the cache's refusal to serve its copy.
    return !(error.cause instanceof Response) && (!error.offline || isLoopback)
  }
  return (
    error instanceof StatusError &&
    matchesStatus(error.status, options.statuses ?? [408, 429, 500, 502, 503, 504]) &&
    !refusalReason(error.response) &&
    !isFromCache(error.response)
  )
}

/** An HTTP date in any of its three forms (RFC 9110 §5.6.7), or `NaN`. The oldest does not say that it is in GMT. */
const parseDate = (text: string | null): number =>
  text && /^[a-z].*:/i.test(text) ? Date.parse(text.replace(/-/g, ' ').replace(/ \d{4}$/, '$& GMT')) : NaN

/** `Retry-After` in milliseconds, or `NaN`. A date is compared with the server's own clock where that shows. */
export function retryAfterMs({ headers }: Pick<Response, 'headers'>): number {
  const value = headers.get('retry-after') ?? ''
  // A comma joins the values of a header that a proxy has added again.
  if (/^\d[\d., ]*$/.test(value))
    return 1000 * value.split(',').reduce((most, each) => Math.max(most, +each), 0)
  return parseDate(value) - (parseDate(headers.get('date')) || Date.now())
}

/** What `Retry-After` asks for, or else a backoff that doubles. `undefined` if it asks for more than is allowed. */
export function retryDelay(
  attempt: number,
  error: StillfreshError,
  options: RetryOptions,
): number | undefined {
  const { initialMs = 1000, maxMs = 60_000, jitterMs = 1000 } = options
  const longestMs = Math.min(maxMs, LONGEST_TIMER_MS)
  const askedMs = error instanceof StatusError ? retryAfterMs(error.response) : NaN
  if (askedMs >= 0) return askedMs > longestMs ? undefined : askedMs
  return Math.min(longestMs, backoffMs(attempt, initialMs, longestMs) + Math.random() * jitterMs)
}

/** Runs `before`, then waits. An abort or the call's total limit ends either. */
export async function waitToRetry(call: Call, delayMs: number, before: () => unknown): Promise<void> {
  const waiting = openAttempt(call)
  let timer: ReturnType<typeof setTimeout> | undefined
  try {
    await withinLimits(waiting, before())
    await withinLimits(waiting, new Promise((resolve) => (timer = setTimeout(resolve, delayMs))))
  } finally {
    clearTimeout(timer)
  }
}
