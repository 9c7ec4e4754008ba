import { waitAtMost } from '../../src/base/async/deadline.js'
import { isSafeMethod } from '../../src/base/http/requests.js'
import { isGraphQuery, persistedOperation } from '../controller/graphql.js'
import { isPlainlyWrite } from '../controller/posts.js'
import { type IncomingRequest, isReadByRouteAlone, mustNotFetch } from './incoming-request.js'
import { STORAGE_WAIT_MS } from './queue/write-queue.js'
import { answerRead } from './read/read.js'
import { bypass } from './respond/bypass.js'
import { answerWrite } from './write/write.js'

/** Whether a request may be a read, going by its method and options alone. */
export function mayBeRead({ method, settings, metadata }: IncomingRequest): boolean {
  return settings.methods.includes(method) || (method === 'POST' && !!(settings.bodyKey || metadata.force))
}

/** Whether a request is a read. If it may be and has a body, the body is taken into `incoming`. */
export async function isRead(incoming: IncomingRequest): Promise<boolean> {
  const { method, request, settings, url, headers } = incoming
  if (!mayBeRead(incoming)) return false
  const isGraph = settings.bodyKey === 'graphql'
  if (method === 'GET' || method === 'HEAD') {
    if (isGraph && method === 'GET') incoming.persisted = persistedOperation(url, undefined)
    return true
  }
  // Firefox has no `request.body`, but it can read a clone: https://bugzilla.mozilla.org/show_bug.cgi?id=1387483
  incoming.body = await request.clone().arrayBuffer()
  if (!isGraph && !isReadByRouteAlone(incoming)) return true
  const body = new TextDecoder().decode(incoming.body)
  if (!isGraph) return !isPlainlyWrite(url, headers, body)

  const persisted = persistedOperation(url, body)
  incoming.persisted = persisted
  if (!persisted || persisted.hasText) return isGraphQuery(body)
  // A hash does not tell a query from a mutation, unless its text has been seen.
  const state = await waitAtMost(incoming.provenance.owner, STORAGE_WAIT_MS)
  return typeof state === 'object' && !!state.persistedQueries?.includes(persisted.id)
}

/** Why a read must go to the origin as it is, and leave the cache as it is. */
export function whyUncached({
  engine,
  mode,
  directives,
  headers,
  request,
}: IncomingRequest): string | undefined {
  if (engine.closed) return 'closed'
  if (mode === 'no-store' || directives.has('no-store')) return 'request: it says no-store'
  // RFC 9111 §4.3.2: these two are for the origin alone.
  if (headers['if-match'] || headers['if-unmodified-since']) return 'request: it has a precondition'
  // A 304 has no body to check the digest against.
  return request.integrity ? 'request: it has integrity' : undefined
}

/** Answers any request. */
export async function dispatch(incoming: IncomingRequest): Promise<Response> {
  if (await isRead(incoming)) {
    const detail = whyUncached(incoming)
    return detail ? bypass(incoming, { forwarded: 'bypass', detail }) : answerRead(incoming)
  }
  if (isSafeMethod(incoming.method) || mustNotFetch(incoming)) {
    return bypass(incoming, { forwarded: 'method', detail: 'method: it is not in methods' })
  }
  return answerWrite(incoming, !whyUncached(incoming))
}
