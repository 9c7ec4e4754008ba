import { type Exchange, type History, overlap, type Span } from './history.js'
import type { Answer } from './page.js'
import { type Collection, collectionOf } from './resources.js'

/** What the model makes of an exchange. Only a verdict that starts with `WRONG` breaks a promise. */
export type Verdict = `${'answered' | 'failed' | 'WRONG'}: ${string}`

/** The collections whose copies are kept, and may be served offline. */
const USABLE_OFFLINE: Collection[] = ['fresh', 'varied', 'brief', 'expired', 'lenient']

const during = (spans: Span[], span: Span): boolean => spans.some((other) => overlap(other, span))

const languageOf = ({ url, language }: Exchange): string | undefined =>
  collectionOf(url) === 'varied' ? language : undefined

/** Who a read may be answered for. While a switch goes on, that is the user before it or the one after. */
function usersOf(read: Exchange, { switches }: History): string[] {
  if (read.token) return [read.token]
  return switches
    .filter(({ start }, index) => overlap(read, { start, end: switches[index + 1]?.end ?? Infinity }))
    .map(({ user }) => user)
}

/** Whether the worker is sure to have had a copy for a read, going by an earlier answer. */
function hadCopy(read: Exchange, history: History): boolean {
  const { exchanges, switches, workerStops, flushes } = history
  if (!USABLE_OFFLINE.includes(collectionOf(read.url)) || during(switches, read)) return false
  const sameUrl = exchanges.filter(({ url }) => url === read.url)
  const removals = [
    ...sameUrl.filter(({ method }) => method === 'DELETE'),
    ...switches.filter((s) => s.signOut),
  ]

  return sameUrl.some((earlier) => {
    const { answer, start, end } = earlier
    if (!answer?.label || answer.fromMemory || !(answer.stored || answer.fromCache) || end > read.start)
      return false
    const isSameEntry =
      earlier.token === read.token &&
      answer.label.user === usersOf(read, history)[0] &&
      answer.label.language === languageOf(read)
    // A copy goes to disk a moment after its response, and until then it dies with the worker.
    const onDisk = Math.min(read.end, flushes.find((flush) => flush.start > end)?.end ?? Infinity)
    return (
      isSameEntry &&
      !during(switches, earlier) &&
      !during(removals, { start, end: read.end }) &&
      !during(workerStops, { start, end: onDisk })
    )
  })
}

function judgeFailure(exchange: Exchange, history: History): Verdict {
  const kind = exchange.method === 'GET' ? 'read' : 'write'
  if (during(history.workerStops, exchange)) return `failed: a ${kind}, as the worker was stopped`
  if (during(history.cuts, exchange)) return `failed: a ${kind}, as the origin dropped out`
  if (!during(history.outages, exchange)) return `WRONG: a ${kind} failed with no fault`
  if (kind === 'write') return 'failed: a write, with the origin down'
  return hadCopy(exchange, history)
    ? 'WRONG: a read failed offline, though a copy was stored'
    : 'failed: a read, with the origin down and no usable copy'
}

function judgeRead(read: Exchange, answer: Answer, history: History): Verdict {
  const { label, whole, stale, fromMemory, fromCache, revalidated } = answer
  if (answer.status !== 200 || !label || !whole) return 'WRONG: not a whole response'
  if (label.url !== read.url) return "WRONG: another URL's body"
  if (label.language !== languageOf(read)) return "WRONG: another variant's body"
  if (!usersOf(read, history).includes(label.user)) return "WRONG: another user's body"

  const isOutdated = label.version < Math.max(read.written, read.writtenHere)
  if (stale) {
    if (during([...history.outages, ...history.workerStops], read)) return 'answered: stale, during a fault'
    return collectionOf(read.url) === 'lenient' && !isOutdated
      ? 'answered: stale, while it revalidates'
      : 'WRONG: stale with no fault'
  }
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

/** Holds an exchange against all that happened around it. */
export function judge(exchange: Exchange, history: History): Verdict {
  const { answer, method } = exchange
  // The API never sends a 504, so that is the cache's word for a copy that it may not use offline.
  if (!answer || answer.status === 504) return judgeFailure(exchange, history)
  if (method === 'GET') return judgeRead(exchange, answer, history)
  return answer.status === 204 && answer.version ? 'answered: a write' : 'WRONG: not the answer to a write'
}
