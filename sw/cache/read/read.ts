import { OUTAGE_ONLY } from '../../../src/protocol/cache-info.js'
import { type Decision, decide } from '../../controller/decide.js'
import type { Entry } from '../../storage/contract.js'
import type { IncomingRequest } from '../incoming-request.js'
import type { Fetched } from '../network/send.js'
import { type CacheReport, refuse } from '../respond/report.js'
import { respondFromEntry, respondFromSaved } from '../respond/respond.js'
import { save } from '../save/save.js'
import { timelyVerdict } from '../users/provenance.js'
import { askOrigin, endsInTime, equalReadOf, noteFailure } from './ask-origin.js'
import { findFallback, serveAfterTimeout, serveFallback } from './fallback.js'
import type { Read } from './lookup.js'
import { finishInBackground, refreshInBackground } from './refresh.js'
import { lookUpOrBypass } from './slow-storage.js'

/** Answers a read: from what is stored, from the origin, or with a copy in the origin's place. */
export async function answerRead(incoming: IncomingRequest): Promise<Response> {
  // 1. Find what is stored, and let the controller decide.
  const found = await lookUpOrBypass(incoming)
  if ('bypassed' in found) return found.bypassed
  let { read } = found
  let decision = decideOn(read)
  let report = reasonToAsk(read, decision)
  const askedAt = performance.now()

  // 2. If an equal read is on its way to the origin, wait for it and look again.
  const equalRead = report.forwarded && equalReadOf(read, report)
  // RFC 9211 §2.6: a collapsed request is a forwarded one, not a hit.
  const collapsed = equalRead && { forwarded: report.forwarded, collapsed: true }
  if (equalRead) {
    const copy =
      !(await endsInTime(read, equalRead, askedAt)) && (await serveAfterTimeout(read, report, askedAt))
    if (copy) return copy
    await equalRead
    const again = await lookUpOrBypass(incoming)
    if ('bypassed' in again) return again.bypassed
    read = again.read
    decision = decideOn(read)
    report = reasonToAsk(read, decision)
  }

  // 3. Answer without the origin where the decision allows, and a plain request's page has confirmed its user.
  if (decision.action === 'refuse') return refuse(read, read.copy?.outageOnly ? OUTAGE_ONLY : decision.detail)
  if (!report.forwarded && (await timelyVerdict(read)) !== true) return answerUnconfirmed(incoming)
  if (decision.action === 'serve') {
    return respondFromEntry(read, decision.entry, {
      ...collapsed,
      stale: decision.stale,
      detail: decision.detail,
    })
  }
  if (decision.action === 'serve-and-revalidate') {
    refreshInBackground(read)
    return respondFromEntry(read, decision.entry, { stale: true, detail: 'stale-while-revalidate' })
  }

  // 4. Ask the origin. If it takes too long the copy stands in, and the request goes on without its caller.
  const request = askOrigin(read, askedAt)
  const copy = (await request.isOverdue) && (await serveAfterTimeout(read, report, askedAt))
  if (copy) {
    finishInBackground(read, request)
    return copy
  }

  // 5. If the controller's table calls what came back a failure, the copy stands in for that.
  const received = await request.received
  const failure = noteFailure(read, received)
  const fallback = failure && (await findFallback(read, failure))
  if (fallback?.action === 'serve') {
    request.discard(received)
    const originStatus = 'fetched' in received ? received.fetched.status : undefined
    return serveFallback(read, fallback, { ...report, originStatus })
  }
  if ('error' in received) {
    if (fallback) return refuse(read, fallback.detail)
    throw received.error
  }

  // 6. Save the response, and hand it on. One that rests on a copy needs the same confirmation.
  if (restsOnCopy(received.fetched) && (await timelyVerdict(read)) !== true) {
    request.discard(received)
    return answerUnconfirmed(incoming)
  }
  report.revalidated = !!read.entry && read.mode !== 'reload'
  const saved = await save(read, received, report, request.shared, fallback?.detail)
  return respondFromSaved(read, received.fetched, saved)
}

const answerUnconfirmed = (incoming: IncomingRequest): Promise<Response> =>
  answerRead({ ...incoming, isUnconfirmed: true })

const restsOnCopy = ({ validating, status, mayBeCopy }: Fetched): boolean =>
  !!mayBeCopy || (!!validating && status === 304)

const decideOn = (read: Read): Decision<Entry> => decide(read, read.entry, read.settings, read.settings.now())

/** Why a read goes to the origin. Empty if it does not. */
function reasonToAsk({ variants }: Read, decision: Decision<Entry>): CacheReport {
  if (decision.action === 'revalidate') return { forwarded: decision.reason, detail: decision.detail }
  if (decision.action !== 'fetch') return {}
  return { forwarded: variants.some(({ outageOnly }) => !outageOnly) ? 'vary-miss' : 'uri-miss' }
}
