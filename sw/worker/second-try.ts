import { sleep } from '../../src/base/async/deadline.js'
import { createLru } from '../../src/base/lru.js'
import type { IncomingRequest } from '../cache/incoming-request.js'
import { firstAnswerTo } from '../cache/network/send.js'

/** Whether the browser should try for itself at a subresource that the worker has failed to load. */
export type MayBrowserTry = (incoming: IncomingRequest) => Promise<boolean>

const REPORT_MS = 50
const MAX_URL_BYTES = 64 * 1024

/** Makes that test. The browser may answer from its own cache, which must then not hold another user's copy. */
export function createMayBrowserTry(): MayBrowserTry {
  const forbidden = createLru<true>(MAX_URL_BYTES)
  addEventListener('securitypolicyviolation', (event) => {
    const { blockedURI } = event as SecurityPolicyViolationEvent
    forbidden.set(blockedURI, true, blockedURI.length)
  })

  return async (incoming) => {
    const { engine, request, url } = incoming
    if (!request.destination || engine.outages.isDown(url)) return false
    if (!(await engine.session.get()).userSince) return true
    // If the URL redirects, this puts the current user's redirect in the place of whatever the browser has kept.
    const type = await firstAnswerTo(incoming, { cache: 'reload' })
    if (type) return type === 'opaqueredirect'
    // The report of a violation comes a moment after the failure.
    await sleep(REPORT_MS)
    return !!forbidden.get(url)
  }
}
