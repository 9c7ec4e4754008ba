import { leavesWriteInDoubt } from '../../base/http/responses.js'
import { collectionsOf, pathOf } from '../../base/http/urls.js'
import { callListeners, type SentCall } from '../../client/send/transmit.js'
import { isPageRead } from '../../pagination/observed-call.js'
import { FLAG_HEADERS } from '../../protocol/cache-info.js'
import { channelOf } from '../../protocol/events.js'

function announceWrite({ call, request, response }: SentCall): void {
  if (call.isRead) return
  const wentThroughCache = response && !response.redirected && response.headers.has(FLAG_HEADERS.stored)
  // A cache announces its own writes. And a listing that is read by POST must not set itself off.
  if (wentThroughCache || isPageRead(call)) return
  const isInDoubt = !response || leavesWriteInDoubt(response.status)
  if (!isInDoubt && response.status >= 400 && !response.redirected) return
  const outdated = collectionsOf(request.url).map((url) => ({ path: pathOf(url) }))
  channelOf().announceHere({ type: 'write', outdated, isInDoubt })
}

/** Lets this page's lists and watchers hear of its clients' writes, also where no cache sees them. */
export function followClientWrites(): void {
  callListeners.add(announceWrite)
}
