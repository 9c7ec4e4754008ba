// A preflight that hangs keeps its connection when its request is aborted, and over HTTP/1.1 six of them block a host.

import { untilAborted } from '../../../src/base/async/deadline.js'
import { originOf } from '../../../src/base/http/urls.js'
import type { IncomingRequest } from '../incoming-request.js'
import { isReachable } from './reachable.js'

/** A check that hangs is made again after this long, on a new connection. */
const CHECK_MS = 3000

const needsPreflight = ({ method, headers }: IncomingRequest): boolean =>
  !/^(GET|HEAD|POST)$/.test(method) ||
  Object.keys(headers).some((name) => !/^(accept(-language)?|content-language|range)$/.test(name))

/** It asks for the origin's root, since the read's own URL may work only once. */
async function check(read: IncomingRequest, origin: string): Promise<boolean> {
  const { preflightChecks } = read.engine
  const signal = AbortSignal.timeout(CHECK_MS)
  await isReachable(read, origin, signal)
  if (preflightChecks.has(origin)) preflightChecks.set(origin, undefined)
  return !signal.aborted
}

/**
 * Resolves when a read of another origin may be sent. Once that has timed out, one read that needs a preflight goes on
 * trial. The others wait for its answer, or for that of a check.
 */
export async function untilMayPreflight(
  read: IncomingRequest,
  signal: AbortSignal | undefined,
): Promise<void> {
  if (!needsPreflight(read)) return
  const { outages, preflightChecks } = read.engine
  const origin = originOf(read.url)
  while (outages.hasTimedOut(origin)) {
    if (!preflightChecks.has(origin)) return void preflightChecks.set(origin, undefined)
    const checking = preflightChecks.get(origin) ?? check(read, origin)
    preflightChecks.set(origin, checking)
    if (await (signal ? untilAborted(checking, signal) : checking)) return
  }
  preflightChecks.delete(origin)
}
