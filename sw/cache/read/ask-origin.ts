import { deferred, LONGEST_TIMER_MS, waitAtMost } from '../../../src/base/async/deadline.js'
import { cancelBody } from '../../../src/base/http/responses.js'
import type { Failure } from '../../../src/protocol/cache-info.js'
import { freshnessOf } from '../../controller/freshness.js'
import type { HeaderFields } from '../../controller/model.js'
import { type WaitLimits, waitLimitsFor } from '../../controller/outage.js'
import { differingHeader } from '../../controller/sent-headers.js'
import { validatorsFor } from '../../controller/validation.js'
import { judgeReceived, type Received, receive } from '../network/receive.js'
import { isPlayers } from '../network/send.js'
import type { CacheReport } from '../respond/report.js'
import { mayFallBack } from './fallback.js'
import type { Read } from './lookup.js'
import type { SharedRequest } from './shared-requests.js'
import { isAnonymous, readViaBrowserCache } from './via-browser-cache.js'

// Times in this file are those of `performance.now`. `askedAt` is when a read began to wait for the origin.

/** A read's request to the origin. */
export interface OriginRequest {
  shared: SharedRequest
  received: Promise<Received>
  /** Settles when something has come back, or as soon as the read has waited long enough for it. */
  isOverdue: Promise<boolean>
  /** From now on this signal ends the request, and the caller's does not. */
  endWith(signal: AbortSignal): void
  /** Lets go of what came back. */
  discard(received: Received): void
}

/** The share of a caller's own time limit after which it gets the copy. */
const SHARE_OF_DEADLINE = 0.8

/** What most clients allow for the headers. It bounds the holding of a body for one that does not say. */
const USUAL_DEADLINE_MS = 10_000

/** For a read that takes no copy, however long the origin needs. */
export const NO_LIMITS: WaitLimits = { forHeaders: Infinity, forBody: Infinity }

function waitLimitsOf(read: Read): WaitLimits {
  const { engine, settings, copy, url } = read
  return mayFallBack(read, 'network-timeout')
    ? waitLimitsFor(copy, settings, engine.outages.isHanging(url))
    : NO_LIMITS
}

/** What is left of a wait that began at `from`. A client's time limit must not cost it a copy that is there. */
function timeLeft({ arrivedAt, deadlineMs }: Read, from: number, waitMs: number): number {
  if (waitMs > LONGEST_TIMER_MS) return Infinity
  return Math.max(0, Math.min(from + waitMs, arrivedAt + SHARE_OF_DEADLINE * deadlineMs) - performance.now())
}

/** An equal read that is on its way, if its response may serve this one too. Resolves when that has ended. */
export function equalReadOf(read: Read, { forwarded }: CacheReport): Promise<unknown> | undefined {
  const { engine, entry, copy, settings, mode } = read
  const isNeverFresh = entry
    ? !freshnessOf({ ...entry, invalid: false }, settings, entry.responseTime).fresh
    : copy?.outageOnly
  const goesAlone = isNeverFresh || forwarded === 'request' || /^(reload|no-cache)$/.test(mode)
  return goesAlone ? undefined : engine.sharedRequests.waitFor(read.keyFor())
}

/** Whether an equal read ends before this one would settle for its copy. */
export async function endsInTime(read: Read, equalRead: Promise<unknown>, askedAt: number): Promise<boolean> {
  const waitMs = timeLeft(read, askedAt, waitLimitsOf(read).forHeaders)
  return waitMs === Infinity || !!(await waitAtMost(Promise.all([equalRead]), waitMs))
}

function validatorsOf(read: Read): HeaderFields | undefined {
  const { entry, copy, settings } = read
  // A player's own request could get another user's copy from the browser's cache.
  if (!entry) return isPlayers(read) && !isAnonymous(read) ? {} : undefined
  // A read that has a copy of its own is one of several tenants, and the entry is another's.
  return copy && differingHeader(read, entry, settings) ? {} : validatorsFor(read, entry)
}

/** Sends a read to the origin, with the validators of its entry. */
export function askOrigin(read: Read, askedAt: number, limits = waitLimitsOf(read)): OriginRequest {
  const { engine, settings, signal } = read
  signal?.throwIfAborted()
  const shared = engine.sharedRequests.start(read.keyFor())
  const abandon = ({ target }: Event): void => shared.abandon((target as AbortSignal).reason)
  signal?.addEventListener('abort', abandon)

  let timer: ReturnType<typeof setTimeout> | undefined
  const [isOverdue, settle] = deferred<boolean>()
  function waitFrom(from: number, limitMs: number): void {
    clearTimeout(timer)
    const waitMs = timeLeft(read, from, limitMs)
    if (waitMs < Infinity) timer = setTimeout(() => settle(true), waitMs)
  }
  waitFrom(askedAt, limits.forHeaders)

  const callerWaitsMs = Math.max(USUAL_DEADLINE_MS, limits.forBody < Infinity ? 2 * limits.forBody : 0)
  const hold = {
    onProgress: () => waitFrom(performance.now(), limits.forBody),
    onCancel: shared.abandon,
    releaseAt: read.arrivedAt + Math.min(read.deadlineMs, callerWaitsMs) / 2,
    // With no copy to stand in there is no need to hold it, but only a whole body shows that an outage is over.
    watchOnly: !mayFallBack(read, 'broken-body'),
  }
  const received = receive(read, {
    signal: shared.signal,
    validators: validatorsOf(read),
    viaBrowserCache: (send) => readViaBrowserCache(read, send),
    hold: settings.offline && (!hold.watchOnly || engine.outages.isDown(read.url)) ? hold : undefined,
  })
  received.then(({ type }) => {
    clearTimeout(timer)
    settle(false)
    if (type !== 'response') shared.finish()
  })

  return {
    shared,
    received,
    isOverdue,
    endWith(other) {
      signal?.removeEventListener('abort', abandon)
      other.addEventListener('abort', abandon)
    },
    discard(outcome) {
      if ('fetched' in outcome) cancelBody(outcome.fetched.response)
      shared.finish()
    },
  }
}

/** Takes in what came back as news of its origin, and gives the failure that it is, if any. */
export function noteFailure(read: Read, received: Received): Failure | undefined {
  const { outages, background } = read.engine
  // A request that was ended says nothing of its origin.
  if (received.type !== 'response') read.signal?.throwIfAborted()
  const { failure, origin } = judgeReceived(read, received)
  function note(): void {
    outages.note(read, origin, true)
    const repeats = origin === 'up' && background.resume(read.url)
    if (repeats) read.waitUntil(repeats)
  }
  if ('fetched' in received && received.isWhole) received.isWhole.then((isWhole) => isWhole && note())
  else note()
  return failure
}
