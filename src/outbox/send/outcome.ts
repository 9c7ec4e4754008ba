// What an attempt makes of a write, and when the next is due. Pure: no clock, storage or network.

import { LONGEST_ASKED_WAIT_MS, outageWaitMs } from '../../base/async/backoff.js'
import { retryAfterMs } from '../../client/send/retry.js'
import { isFromOtherClock } from '../../protocol/call-notes.js'
import type { OutboxErrorReason } from '../errors.js'
import type { WriteOutcome } from '../outbox.js'
import {
  type ApiHealth,
  type Problem,
  type Reply,
  type StoredWrite,
  UNTRIED,
  type WriteProgress,
} from '../storage/records.js'
import { isGraphqlFailure, isPage, isSuccess, saysKeyInUse, wasDroppedByRedirect } from './reply-facts.js'

/** How an attempt ended. */
export interface AttemptResult {
  /** Missing if no whole response arrived. */
  reply?: Reply | undefined
  /** What went wrong in that case. */
  failure?: string
  /** A 401 led to a refresh, which threw: for an outage, or for a reason that its error does not give. */
  refresh?: 'outage' | 'unclear' | undefined
  /** What the app's `classify` said. */
  classified?: WriteOutcome | undefined
  /** The request had an `Idempotency-Key`. */
  hadKey: boolean
  /** What a `GET` of the write's URL got, if a redirect may have made the write one. */
  replyToGet?: Reply | undefined
  /** How the API answered another request afterwards, if it was asked. */
  health?: ApiHealth | undefined
}

/** When something last happened that is a reason to try before a write is due. */
export interface Prompts {
  /** The API seems to be back. */
  onlineAt: number
  signedInAt: number
  flushedAt: number
}

const MINUTE_MS = 60_000
const MAX_HEALTHY_TRIES = 4
const MAX_HEALTHY_MINUTES = 15

type Verdict =
  | 'done'
  | 'failed'
  /** Waits for as long as it takes. */
  | 'waits'
  /** Waits, but is failed after so many minutes, or tries, in a row in which the API was otherwise healthy. */
  | 'waits 15 minutes'
  | 'waits 4 tries'
  /** Until the user is named again, or `flush()`. */
  | 'paused for a sign-in'
  /** The same, but it is also tried again by itself. */
  | 'paused for a while'
  | 'paused for a retry'

/** An attempt that got a reply. */
type Answered = AttemptResult & { write: StoredWrite; reply: Reply; status: number }

type Row = [
  applies: (attempt: Answered) => boolean,
  verdict: Verdict,
  reason?: OutboxErrorReason,
  adds?: string,
]

const SIGN_IN = 'Sign in again, and call setUser or flush'

/** What a reply makes of a write. The first row that applies decides, and with none the write has failed. */
const TABLE: Row[] = [
  [({ refresh }) => refresh === 'outage', 'waits', 'network', 'The token cannot be refreshed for now'],

  [({ classified }) => classified === 'done', 'done'],
  [({ classified }) => classified === 'failed', 'failed'],
  [({ classified }) => classified === 'waiting', 'waits'],
  [({ classified }) => classified === 'paused', 'paused for a sign-in', 'sign-in', SIGN_IN],

  [
    ({ write, reply, replyToGet }) => wasDroppedByRedirect(write, reply, replyToGet),
    'paused for a retry',
    'status',
    "That came after a redirect, which may have turned the POST into a GET. Send it to the redirect's URL with retry(id, { url })",
  ],
  [
    ({ reply }) => isPage(reply),
    'paused for a retry',
    'html',
    'That is a page, which may be a sign-in page. Retry or discard the write',
  ],
  [
    ({ write, reply, status }) => isSuccess(status) && isGraphqlFailure(write.json, reply),
    'failed',
    'status',
    'That has GraphQL errors, and no result',
  ],
  [({ status }) => isSuccess(status), 'done'],
  [
    ({ write, status }) =>
      write.method === 'DELETE' && !!write.wasInDoubt && (status === 404 || status === 410),
    'done',
  ],

  [({ refresh }) => refresh === 'unclear', 'paused for a while', 'sign-in', `The refresh failed. ${SIGN_IN}`],
  [({ status }) => status === 401, 'paused for a sign-in', 'sign-in', SIGN_IN],

  [({ status, hadKey, reply }) => status === 409 && hadKey && saysKeyInUse(reply), 'waits 15 minutes'],
  // An earlier attempt may still be running, or this is an ordinary conflict.
  [({ status, hadKey, write }) => status === 409 && hadKey && !!write.wasInDoubt, 'waits 4 tries'],

  [({ status }) => status === 429 || status === 503, 'waits'],
  [({ status }) => status === 500, 'waits 4 tries'],
  [({ status }) => status === 408 || status > 500, 'waits 15 minutes'],
]

/** Whether a reply shows that no attempt under this key was applied. */
function isRefusal({ wasInDoubt }: WriteProgress, { status, redirected }: Reply): boolean {
  // These come before a server looks at the key, and so say nothing of an earlier attempt.
  const isAboutLogin = status === 401 || status === 403 || status === 419
  return status < 500 && !redirected && !(isAboutLogin && wasInDoubt)
}

function judge(write: StoredWrite, result: AttemptResult): [Verdict, Problem] {
  const { reply, failure = 'no response' } = result
  if (!reply) return ['waits 15 minutes', { reason: 'network', message: failure }]
  const answered = { ...result, write, reply, status: reply.status }
  const [, verdict = 'failed', reason = 'status', adds] = TABLE.find(([applies]) => applies(answered)) ?? []
  const message = `the server answered ${reply.status}${adds ? `. ${adds}` : ''}`
  return [verdict, { reason, message, reply, isRefusal: verdict === 'failed' && isRefusal(write, reply) }]
}

/** A 409 comes from the API itself, which needs no further proof. */
const healthOf = ({ reply, health }: AttemptResult): ApiHealth | undefined =>
  reply?.status === 409 ? 'healthy' : health

const isMinuteOver = ({ probedAt }: WriteProgress, now: number): boolean =>
  !!probedAt && Math.abs(now - probedAt) >= MINUTE_MS

/** Whether to find out how the API answers other requests, and so whether this write is the trouble. */
export function needsProbe(write: StoredWrite, result: AttemptResult, now: number): boolean {
  const [verdict] = judge(write, result)
  return (
    !healthOf(result) &&
    (verdict === 'waits 4 tries' || (verdict === 'waits 15 minutes' && isMinuteOver(write, now)))
  )
}

type Evidence = Pick<WriteProgress, 'errors' | 'probedAt' | 'probesAnswered' | 'health'>

/** What speaks against the write itself. Any sign of an outage starts the count again. */
function countEvidence(
  write: WriteProgress,
  verdict: Verdict,
  health: ApiHealth | undefined,
  now: number,
): Evidence {
  const isSuspect = verdict === 'waits 4 tries' || verdict === 'waits 15 minutes'
  if (!isSuspect) return { errors: 0, probedAt: 0, probesAnswered: 0, health: undefined }
  if (health && health !== 'healthy') return { errors: 0, probedAt: now, probesAnswered: 0, health }
  const endsMinute = !!health && isMinuteOver(write, now)
  // Attempts do not fall on the minute, so the next minute starts where this one ended. A long gap counts as one.
  const isOnTime = now > write.probedAt && now < write.probedAt + 2 * MINUTE_MS
  const nextMinute = isOnTime ? write.probedAt + MINUTE_MS : now
  return {
    errors: health && verdict === 'waits 4 tries' ? write.errors + 1 : 0,
    probedAt: endsMinute ? nextMinute : write.probedAt || now,
    probesAnswered: write.probesAnswered + Number(endsMinute),
    health: health ?? write.health,
  }
}

const NO_EVIDENCE =
  'It keeps waiting, since only a read by the client could show whether the API is down or this write is at fault, and none is known'

/** What becomes of a write after an attempt, which its `attempts` includes. `random` is from 0 to 1. */
export function decideOutcome(
  write: StoredWrite,
  result: AttemptResult,
  now: number,
  random: number,
): 'done' | Partial<WriteProgress> {
  const [verdict, problem] = judge(write, result)
  if (verdict === 'done') return verdict

  const evidence = countEvidence(write, verdict, healthOf(result), now)
  const history = { ...evidence, wasInDoubt: write.wasInDoubt || leavesDoubt(result) }
  const isAtFault = evidence.errors >= MAX_HEALTHY_TRIES || evidence.probesAnswered >= MAX_HEALTHY_MINUTES
  if (verdict === 'failed' || isAtFault) return { ...history, state: 'failed', problem }
  if (verdict === 'paused for a sign-in' || verdict === 'paused for a retry')
    return { ...history, state: 'paused', problem, dueAt: Infinity }

  const askedMs = retryAfterMs({ headers: new Headers(result.reply?.headers) })
  const isDueAtAsked = askedMs > 0
  const waitMs = outageWaitMs(evidence.errors || write.attempts) * (1 - random / 4)
  return {
    ...history,
    state: verdict === 'paused for a while' ? 'paused' : 'waiting',
    problem:
      evidence.health === 'unknown' ? { ...problem, message: `${problem.message}. ${NO_EVIDENCE}` } : problem,
    dueAt: now + (isDueAtAsked ? Math.min(askedMs, LONGEST_ASKED_WAIT_MS) : waitMs),
    isDueAtAsked,
  }
}

/** Only a 4xx that the write itself got shows that it was not applied. Even a 503 may be a proxy's timeout. */
const leavesDoubt = ({ reply }: AttemptResult): boolean =>
  !reply || reply.redirected || reply.status < 400 || reply.status >= 500

/** A tab that left a write as `sending` has gone. A record that does not say is in doubt once it has been tried. */
const isInDoubt = ({ state, wasInDoubt, attempts }: WriteProgress): boolean =>
  state === 'sending' || (wasInDoubt ?? attempts > 0)

/** The progress of a write whose attempt begins. */
export const progressAtAttempt = (write: WriteProgress, now: number): Partial<WriteProgress> => ({
  attempts: write.attempts + 1,
  triedAt: now,
  wasInDoubt: isInDoubt(write),
})

/** The progress of a write at a `retry`. After a refusal it takes the new key, or the server would repeat itself. */
export function progressAtRetry(
  write: StoredWrite,
  isAmended: boolean,
  newKey: string,
): Partial<StoredWrite> {
  const { state, problem, attempts } = write
  const wasRefused =
    state === 'failed' && (problem?.isRefusal || (problem?.reply?.status === 409 && isAmended))
  return {
    ...UNTRIED,
    ...(wasRefused ? { key: newKey, wasInDoubt: false } : { attempts, wasInDoubt: isInDoubt(write) }),
  }
}

/** A write that has failed for something other than a reply. */
export const failedWith = (write: StoredWrite, problem: Problem): StoredWrite => ({
  ...write,
  state: 'failed',
  problem,
  wasInDoubt: isInDoubt(write),
})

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
  write: StoredWrite,
  result: AttemptResult,
): 'done' | Partial<WriteProgress> {
  const [verdict, problem] = judge(write, result)
  if (verdict === 'done') return verdict
  return { ...failedAfterSignOut(problem), wasInDoubt: write.wasInDoubt || leavesDoubt(result) }
}

/** How long until the write whose turn it is may be tried. `Infinity` if time alone will not do. */
export function timeUntilDue(write: WriteProgress, prompts: Prompts, now: number): number {
  const { state, problem, triedAt, dueAt, isDueAtAsked, errors } = write
  if (state === 'paused' && problem?.reason !== 'sign-in') return Infinity
  const isNews = (time: number): boolean => time > triedAt && !isFromOtherClock(time, now)
  // Whoever asks holds the lock, so a tab that was sending is gone.
  if (state === 'sending' || isFromOtherClock(triedAt, now) || isNews(prompts.flushedAt)) return 0
  // That the API is back is no news to a write that fails while it is healthy, and would use up its tries at once.
  const isPrompted =
    state === 'paused' ? isNews(prompts.signedInAt) : !isDueAtAsked && !errors && isNews(prompts.onlineAt)
  return isPrompted ? 0 : Math.max(0, dueAt - now)
}
