// A preflight that hangs keeps its connection when its request is aborted, and over HTTP/1.1 six of them block a host.
import { untilAborted } from '../../../src/base/deadline.js'
import type { IncomingRequest } from '../incoming-request.js'
import { type Outages, originOf } from './outages.js'
import { isReachable } from './reachable.js'

/** Resolves when a read may be sent, and rejects when its signal fires first. */
export type PreflightGate = (read: IncomingRequest, signal: AbortSignal | undefined) => Promise<void>

/** A check that hangs is made again after this long, on a new connection. */
const CHECK_MS = 3000

const needsPreflight = ({ crossOrigin, method, headers }: IncomingRequest): boolean =>
  crossOrigin &&
  (!/^(GET|HEAD|POST)$/.test(method) ||
    Object.keys(headers).some((name) => !/^(accept(-language)?|content-language|range)$/.test(name)))

/** Once an origin has timed out, one such read goes on trial. The others wait for its answer, or for that of a check. */
export function createPreflightGate(outages: Outages): PreflightGate {
  /** By origin, from its trial on: the check that is under way, which is `true` unless it hangs. */
  const checks = new Map<string, Promise<boolean> | undefined>()

  function check(read: IncomingRequest, origin: string): Promise<boolean> {
    const signal = AbortSignal.timeout(CHECK_MS)
    const checking = isReachable(read, read.url, signal).then(() => {
      if (checks.has(origin)) checks.set(origin, undefined)
      return !signal.aborted
    })
    checks.set(origin, checking)
    return checking
  }

  return async (read, signal) => {
    if (!needsPreflight(read)) return
    const origin = originOf(read.url)
    while (outages.hasTimedOut(origin)) {
      if (!checks.has(origin)) return void checks.set(origin, undefined)
      const checking = checks.get(origin) ?? check(read, origin)
      if (await (signal ? untilAborted(checking, signal) : checking)) return
    }
    checks.delete(origin)
  }
}
