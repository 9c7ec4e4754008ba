// What an attempt makes of a write, and when the next is due. Pure: no clock, storage or network.

import { backoffMs } from '../../base/async/backoff.js'
import { isHtml, type Message } from '../../base/http/media-types.js'
import { retryAfterMs } from '../../client/send/retry.js'
import { isFromOtherClock } from '../../protocol/call-notes.js'
import type { WriteOutcome } from '../outbox.js'
import { textOf } from '../replies.js'
import type { Problem, Reply, WriteProgress } from '../storage/records.js'

/** How an attempt ended. */
export interface AttemptResult {
  /** Missing if no whole response arrived. */
  reply?: Reply | undefined
  /** What went wrong in that case. */
  failure?: string
  /** What the app's `classify` said. */
  classified?: WriteOutcome | undefined
  /** The request had an `Idempotency-Key`. */
  hadKey: boolean
  /** Whether the origin answered another request afterwards, if it was asked. */
  originAnswers?: boolean
}

/** When something last happened that is a reason to try before a write is due. */
export interface Prompts {
  /** The API seems to be back. */
  onlineAt: number
  signedInAt: number
  flushedAt: number
}

const FIRST_WAIT_MS = 1000
const LONGEST_WAIT_MS = 30_000
const LONGEST_ASKED_WAIT_MS = 3_600_000
const MAX_ERRORS = 4
const PROBE_EVERY_MS = 60_000
const MAX_PROBES_ANSWERED = 15

/** Whether a status says "not now", and nothing of the request itself. */
export const isTransientStatus = (status: number): boolean => /^(408|429|50[234]|52\d)$/.test(`${status}`)

/** Whether a response is what a sign-in page or a captive portal gives. */
export const isHtmlPage = (reply: Message & { status: number }): boolean =>
  reply.status === 200 && isHtml(reply)

/** `error` is tried a few times. `html` is paused until the app decides. */
type Verdict = WriteOutcome | 'error' | 'html'

function judge({ attempts }: WriteProgress, { reply, classified, hadKey }: AttemptResult): Verdict {
  if (!reply) return 'waiting'
  if (classified) return classified
  const { status, headers } = reply
  if (isHtmlPage(reply)) return 'html'
  if (status >= 200 && status < 300) return 'done'
  if (status === 401) return 'paused'
  if (isTransientStatus(status)) return 'waiting'
  if (status === 409 && hadKey) {
    if (headers['retry-after'] || /idempoten/i.test(textOf(reply))) return 'waiting'
    // An earlier attempt may still be running, or this is an ordinary conflict.
    if (attempts > 1) return 'error'
  }
  return status >= 500 ? 'error' : 'failed'
}

/** Whether a reply shows that no attempt under this key was applied. */
function isRefusal({ attempts }: WriteProgress, { status, redirected }: Reply): boolean {
  // These come before a server looks at the key, and so say nothing of an earlier attempt.
  const isAboutLogin = status === 401 || status === 403 || status === 419
  return status < 500 && !redirected && !(isAboutLogin && attempts > 1)
}

function problemOf(
  write: WriteProgress,
  { reply, failure = 'no response' }: AttemptResult,
  verdict: Verdict,
): Problem {
  if (!reply) return { reason: 'network', message: failure }
  const problem: Problem = { reason: 'status', message: `the server answered ${reply.status}`, reply }
  return verdict === 'failed' ? { ...problem, isRefusal: isRefusal(write, reply) } : problem
}

/** Whether to find out if the origin answers other requests, and so whether this write is the trouble. */
export function needsProbe(write: WriteProgress, result: AttemptResult, now: number): boolean {
  return (
    judge(write, result) === 'waiting' && !!write.probedAt && Math.abs(now - write.probedAt) >= PROBE_EVERY_MS
  )
}

/** What becomes of a write after an attempt, which its `attempts` includes. `random` is from 0 to 1. */
export function decideOutcome(
  write: WriteProgress,
  result: AttemptResult,
  now: number,
  random: number,
): 'done' | Partial<WriteProgress> {
  const { reply, originAnswers } = result
  const verdict = judge(write, result)
  if (verdict === 'done') return verdict

  const problem = problemOf(write, result, verdict)
  if (verdict === 'failed') return { state: 'failed', problem }
  if (verdict === 'paused') {
    const message = `${problem.message}. Sign in again, and call setUser or flush`
    return { state: 'paused', problem: { reason: 'sign-in', message, reply } }
  }
  if (verdict === 'html') {
    const message = 'the server answered with a page, which may be a sign-in page. Retry or discard the write'
    return { state: 'paused', problem: { reason: 'html', message, reply } }
  }

  const errors = write.errors + Number(verdict === 'error')
  const probesAnswered = write.probesAnswered + Number(originAnswers === true)
  if (errors >= MAX_ERRORS || probesAnswered >= MAX_PROBES_ANSWERED) return { state: 'failed', problem }

  const askedMs = reply ? retryAfterMs({ headers: new Headers(reply.headers) }) : Number.NaN
  const isDueAtAsked = askedMs > 0
  const failures = verdict === 'error' ? errors : write.attempts
  const waitMs = backoffMs(failures, FIRST_WAIT_MS, LONGEST_WAIT_MS) * (1 - random / 4)
  const dueAt = now + (isDueAtAsked ? Math.min(askedMs, LONGEST_ASKED_WAIT_MS) : waitMs)
  const probedAt = originAnswers === undefined ? write.probedAt || now : now
  return { state: 'waiting', problem, errors, probesAnswered, probedAt, dueAt, isDueAtAsked }
}

/** The progress of a write that was made after a sign-out, for as long as it has not arrived. */
export const failedAfterSignOut = (cause?: Problem): Pick<WriteProgress, 'state' | 'problem'> => ({
  state: 'failed',
  problem: {
    ...cause,
    reason: 'user',
    message: `it was made after a sign-out, and ${cause ? `its one attempt failed (${cause.message})` : 'is not known to have arrived'}. Only retry sends it`,
  },
})

/** What becomes of such a write after its one attempt. */
export function decideAfterSignOut(
  write: WriteProgress,
  result: AttemptResult,
): 'done' | Partial<WriteProgress> {
  const verdict = judge(write, result)
  return verdict === 'done' ? verdict : failedAfterSignOut(problemOf(write, result, verdict))
}

/** How long until the write whose turn it is may be tried. `Infinity` if time alone will not do. */
export function timeUntilDue(write: WriteProgress, prompts: Prompts, now: number): number {
  const { state, problem, triedAt, dueAt, isDueAtAsked } = write
  if (problem?.reason === 'html' && state === 'paused') return Infinity
  const isNews = (time: number): boolean => time > triedAt && !isFromOtherClock(time, now)
  // Whoever asks holds the lock, so a tab that was sending is gone.
  if (state === 'sending' || isFromOtherClock(triedAt, now) || isNews(prompts.flushedAt)) return 0
  if (state === 'paused') return isNews(prompts.signedInAt) ? 0 : Infinity
  return !isDueAtAsked && isNews(prompts.onlineAt) ? 0 : Math.max(0, dueAt - now)
}

/** Whether `retry` gives a write a new key. With the old one, a server would repeat its refusal. */
export function takesNewKey({ state, problem }: WriteProgress, isAmended: boolean): boolean {
  const isConflict = problem?.reply?.status === 409
  return state === 'failed' && (!!problem?.isRefusal || (isConflict && isAmended))
}
