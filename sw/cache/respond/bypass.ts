import { type IncomingRequest, mustNotFetch } from '../incoming-request.js'
import { noteOrigin } from '../network/receive.js'
import { type Fetched, send } from '../network/send.js'
import { type CacheReport, refuse } from './report.js'
import { respondFromNetwork } from './respond.js'

type Transport = (incoming: IncomingRequest, options: { signal: AbortSignal | undefined }) => Promise<Fetched>

/** Answers a request that the cache has no part in. */
export async function bypass(
  incoming: IncomingRequest,
  report: CacheReport,
  transport: Transport = send,
): Promise<Response> {
  if (mustNotFetch(incoming)) return refuse(incoming, `only-if-cached: ${report.detail}`)
  const { response } = await noteOrigin(incoming, transport(incoming, { signal: incoming.signal }))
  return respondFromNetwork(incoming, response, report)
}
