import { waitAtMost } from '../../src/protocol/deadline.js'
import { decide } from '../controller/decide.js'
import { freshnessOf } from '../controller/freshness.js'
import { foreignRange } from '../controller/range.js'
import type { Exchange } from './exchange.js'
import { type Account, refuse } from './explain.js'
import { finishInBackground, forward, standIn } from './forward.js'
import { STORAGE_PATIENCE_MS } from './invalidate.js'
import { lookUp, type Read } from './lookup.js'
import { send, sendRead } from './network.js'
import { respondFromEntry, respondFromNetwork } from './respond.js'

/** While one lookup hangs, the next is unlikely to do better. */
const STALLED_PATIENCE_MS = 100

/** With the network gone as well, a slow storage is the only hope. */
const LAST_PATIENCE_MS = 5000

/** Why a read would have gone to the origin, had it not waited for an equal one. It will not wait again. */
type Waited = Account['forwarded']

/** Answers a read. */
export async function read(exchange: Exchange, waited?: Waited): Promise<Response> {
  const { engine } = exchange
  const lookup = lookUp(exchange).catch(
    (error: unknown) => `storage: it failed with ${(error as Error | null)?.name?.replace(/\W/g, '')}`,
  )
  const patience = engine.stalledLookups ? STALLED_PATIENCE_MS : STORAGE_PATIENCE_MS
  const found = await waitAtMost(lookup, patience)
  if (found) return typeof found === 'string' ? bypassRead(exchange, found) : act(found, waited)

  engine.stalledLookups++
  const late = waitAtMost(lookup, LAST_PATIENCE_MS).then((last) => last ?? 'storage: it did not answer')
  late.then(() => engine.stalledLookups--)
  if (mustNotFetch(exchange))
    return late.then((last) => (typeof last === 'string' ? bypassRead(exchange, last) : act(last)))
  return bypassRead(exchange, 'storage: it did not answer in time').catch(async (error: unknown) => {
    const last = await late
    const copy = typeof last === 'object' && (await standIn(last, 'offline', { forwarded: 'bypass' }))
    if (copy) return copy
    throw error
  })
}

/** Whether a request rules the network out. */
export const mustNotFetch = ({ mode, directives }: Exchange): boolean =>
  mode === 'only-if-cached' || directives.has('only-if-cached')

/** Sends a request that the cache has no part in. `transport` sends it. */
export async function bypass(
  exchange: Exchange,
  account: Account,
  transport = () => send(exchange, { signal: exchange.signal }),
): Promise<Response> {
  if (mustNotFetch(exchange)) return refuse(exchange, `only-if-cached: ${account.detail}`)
  return respondFromNetwork(exchange, (await transport()).response, account)
}

/** The browser's own cache stays out of it too: it cannot tell users apart, and has not seen the writes. */
function bypassRead(exchange: Exchange, detail: string): Promise<Response> {
  exchange.engine.misses++
  return bypass(exchange, { forwarded: 'bypass', detail }, () => sendRead(exchange, exchange.signal))
}

function act(found: Read, waited?: Waited): Response | Promise<Response> {
  const decision = decide(found, found.entry, found.settings, found.settings.now())
  switch (decision.action) {
    case 'serve':
      return respondFromEntry(found, decision.entry, {
        stale: decision.stale,
        detail: decision.detail,
        // RFC 9211 §2.6: a collapsed request is a forwarded one, not a hit.
        forwarded: waited,
        collapsed: !!waited,
      })
    case 'serve-and-revalidate':
      revalidateBehind(found)
      return respondFromEntry(found, decision.entry, { stale: true, detail: 'stale-while-revalidate' })
    case 'revalidate':
      return askWithin(found, { forwarded: decision.reason, detail: decision.detail }, waited)
    case 'fetch':
      return ask(found, { forwarded: found.variants.length ? 'vary-miss' : 'uri-miss' }, waited)
    case 'refuse':
      return refuse(found, decision.detail)
  }
}

/** RFC 5861 §3. The caller's range and conditions are about its own answer, not this one. */
function revalidateBehind(found: Read): void {
  if (found.engine.flights.has(found.keyFor())) return
  const stop = new AbortController()
  const isCallers = (name: string): boolean =>
    name.startsWith('if-') || (name === 'range' && !foreignRange(found.headers))
  const headers = Object.fromEntries(Object.entries(found.headers).filter(([name]) => !isCallers(name)))
  const behind: Read = { ...found, headers, signal: stop.signal, background: true }
  finishInBackground(found, forward(behind, { forwarded: 'stale', detail: 'in the background' }), stop)
}

/** Waits for an equal read that is in flight, if its response may serve this one too. Else asks the origin. */
function ask(found: Read, account: Account, waited: Waited): Promise<Response> {
  const { entry, settings } = found
  const isNeverFresh = entry && !freshnessOf({ ...entry, invalid: false }, settings, entry.responseTime).fresh
  const goesAlone =
    waited || isNeverFresh || account.forwarded === 'request' || /^(reload|no-cache)$/.test(found.mode)
  const landed = goesAlone ? undefined : found.engine.flights.follow(found.keyFor())
  return landed ? landed.then(() => read(found, account.forwarded)) : forward(found, account)
}

/** Asks, but settles for the stored copy after `networkTimeoutMs`. The request then goes on behind. */
async function askWithin(found: Read, account: Account, waited: Waited): Promise<Response> {
  const { signal, settings } = found
  const { networkTimeoutMs = Infinity } = settings
  if (waited || networkTimeoutMs >= 2 ** 31) return ask(found, account, waited)

  signal?.throwIfAborted()
  const stop = new AbortController()
  const passOnAbort = (): void => stop.abort(signal?.reason)
  signal?.addEventListener('abort', passOnAbort)
  const asking: Read = { ...found, signal: stop.signal }
  const answer = ask(asking, account, waited)
  const inTime = await waitAtMost(Promise.allSettled([answer]), networkTimeoutMs)
  const copy = !inTime && (await standIn(found, 'network-timeout', account))
  if (!copy) return answer

  signal?.removeEventListener('abort', passOnAbort)
  asking.background = true
  finishInBackground(found, answer, stop)
  return copy
}
