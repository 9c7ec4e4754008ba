import { during, type Exchange, type History, overlap, type Sighting, type Span } from './history.js'
import type { Answer, Outcome, Reader } from './page/tab.js'
import { type Collection, collectionOf, hasOffline, type Label, variantOf } from './resources.js'

/** What the model makes of an exchange or a look. Only a verdict that starts with `WRONG` breaks a promise. */
export type Verdict = `${'answered' | 'failed' | 'list' | 'WRONG'}: ${string}`

/** The collections whose copies may be served when the network fails, though their route has no `offline`. */
const USABLE_BY_THE_RFC: Collection[] = ['fresh', 'varied', 'brief', 'expired', 'lenient', 'remote-exposed']

/** The least that a read waits for the origin before it settles for its copy, less the coarseness of a clock. */
const SHORTEST_WAIT_MS = 95

/** A read or a list, with when it went on. */
type Reading = Reader & Span & Partial<Pick<Outcome, 'switchHere'>>

/**
 * Who a read may be answered for. While a switch goes on, that is the user before it or the one after. But once
 * the reader's own tab has made the call, awaited or not, it is no longer the one before.
 */
function usersOf(read: Reading, { switches }: History): string[] {
  if (read.token) return [read.token]
  return switches
    .slice(read.switchHere)
    .filter(({ start }, index, later) => overlap(read, { start, end: later[index + 1]?.end ?? Infinity }))
    .map(({ user }) => user)
}

/** Whose a body is, if it is not the reader's. */
function whyForeign(label: Label, read: Reading, history: History): Verdict | undefined {
  const { language, tenant } = variantOf(read)
  if (label.language !== language) return "WRONG: another variant's body"
  if (label.tenant !== tenant) return "WRONG: another tenant's body"
  return usersOf(read, history).includes(label.user) ? undefined : "WRONG: another user's body"
}

/** Whether an earlier answer came from, or went into, the entry that would stand in for a read. */
function isSameCopy(earlier: Exchange, read: Exchange, history: History): boolean {
  const { answer, token, language, tenant } = earlier
  if (!answer?.label || answer.fromMemory || token !== read.token || whyForeign(answer.label, read, history))
    return false
  // With `offline`, a stale copy is only for the very headers that it was read with.
  if (hasOffline(read.url)) return answer.stored && language === read.language && tenant === read.tenant
  return answer.stored || answer.fromCache
}

/** Whether the worker is sure to have had a copy for a read, going by an earlier answer. */
function hadCopy(read: Exchange, history: History): boolean {
  const { switches, workerStops, flushes } = history
  const isUsable = hasOffline(read.url) || USABLE_BY_THE_RFC.includes(collectionOf(read.url))
  // A read that crosses a change of user gets no copy, and leaves none.
  if (!isUsable || during(switches, read)) return false
  const sameUrl = history.exchangesOf(read.url)
  const removals = [
    ...sameUrl.filter(({ method }) => method === 'DELETE'),
    ...switches.filter((s) => s.signOut),
  ]
  const lastRemoval = Math.max(0, ...removals.filter(({ start }) => start < read.end).map(({ end }) => end))

  return sameUrl.some((earlier) => {
    const { start, end } = earlier
    if (start < lastRemoval || end > read.start || !isSameCopy(earlier, read, history)) return false
    // A copy goes to disk a moment after its response, and until then it dies with the worker.
    const onDisk = Math.min(read.end, flushes.find((flush) => flush.start > end)?.end ?? Infinity)
    return !during(switches, earlier) && !during(workerStops, { start, end: onDisk })
  })
}

function judgeFailure(exchange: Exchange, history: History): Verdict {
  const kind = exchange.method === 'GET' ? 'read' : 'write'
  if (during(history.workerStops, exchange)) return `failed: a ${kind}, as the worker was stopped`
  // Without `offline` a body is passed on as it comes, so no copy can stand in for one that breaks.
  if (!hasOffline(exchange.url) && during(history.cuts, exchange))
    return `failed: a ${kind}, as the origin dropped out`
  if (!during(history.outages, exchange)) return `WRONG: a ${kind} failed with no fault`
  if (kind === 'write') return 'failed: a write, in an outage'
  if (hadCopy(exchange, history)) return 'WRONG: a read failed in an outage, though a copy was stored'
  // With no copy, nothing tells the first pages of a portal from real ones.
  return exchange.answer?.fromCache
    ? "failed: a read, in an outage and with only a portal's page stored"
    : 'failed: a read, in an outage and with no usable copy'
}

function judgeStale(read: Exchange, { detail = '' }: Answer, isOutdated: boolean, history: History): Verdict {
  const outage = history.outages.find((span) => overlap(span, read))
  if (outage) return `answered: stale, in an outage (${outage.kind})`
  if (during(history.workerStops, read)) return 'answered: stale, as the worker was stopped'
  if (hasOffline(read.url) && detail.startsWith('network-timeout') && read.ms >= SHORTEST_WAIT_MS)
    return 'answered: stale, as the origin was slow'
  return collectionOf(read.url) === 'lenient' && !isOutdated
    ? 'answered: stale, while it revalidates'
    : 'WRONG: stale with no fault'
}

function judgeRead(read: Exchange, answer: Answer, history: History): Verdict {
  const { label, whole, stale, fromMemory, fromCache, revalidated } = answer
  if (answer.status !== 200 || !label || !whole) return 'WRONG: not a whole response'
  if (label.url !== read.url) return "WRONG: another URL's body"
  const foreign = whyForeign(label, read, history)
  if (foreign) return foreign

  const isOutdated = label.version < Math.max(read.written, read.writtenHere)
  if (stale) return judgeStale(read, answer, isOutdated, history)
  if (fromMemory) {
    if (label.version < read.toldHere) return "WRONG: older than a write that the page's memory was told of"
    return isOutdated
      ? "answered: from the page's memory, a message behind a write"
      : "answered: from the page's memory"
  }
  if (isOutdated) return 'WRONG: older than a finished write'
  if (!fromCache) return 'answered: from the origin'
  return revalidated ? 'answered: from the cache, after a 304' : 'answered: from the cache'
}

/** The API sends no HTML and no 5xx. Those are an outage's own page, or the cache's word that it has no copy to give. */
const isFailure = ({ status, isHtml, fromCache }: Answer): boolean => isHtml || (status >= 500 && !fromCache)

/** Holds an exchange against all that happened around it. */
export function judge(exchange: Exchange, history: History): Verdict {
  const { answer, method } = exchange
  if (!answer || isFailure(answer)) return judgeFailure(exchange, history)
  if (answer.status === 401 && during(history.switches, exchange)) return 'failed: a read, between two users'
  if (method === 'GET') return judgeRead(exchange, answer, history)
  return answer.status === 204 && answer.version ? 'answered: a write' : 'WRONG: not the answer to a write'
}

/** The same for a look at a list. */
export function judgeList(list: Sighting, history: History): Verdict {
  const { labels, faults, isSettled, written } = list
  if (faults.length) return `WRONG: a list showed ${faults[0]}`
  const foreign = labels.map((label) => whyForeign(label, list, history)).find(Boolean)
  if (foreign) return `${foreign}, in a list`
  if (written === undefined) return "list: whole pages, all its reader's"
  if (!isSettled) return 'WRONG: a list did not recover'
  return labels.every(({ version }) => version >= written)
    ? 'list: it has followed every write'
    : 'WRONG: a list missed a write'
}
