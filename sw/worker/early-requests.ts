import { isSafeMethod } from '../../src/base/http/requests.js'
import { withBody } from '../../src/base/http/responses.js'
import type { PastExchange } from '../../src/protocol/calls.js'
import { isRead, whyUncached } from '../cache/dispatch.js'
import type { Route } from '../cache/engine.js'
import { describeRequest } from '../cache/incoming-request.js'
import { asFetched } from '../cache/network/send.js'
import { lookUp } from '../cache/read/lookup.js'
import { saveUnread } from '../cache/save/save.js'
import { invalidateAfter } from '../cache/write/invalidate-after-write.js'

/** Does to the cache what a request would have done, had it come through the worker. */
export async function acceptEarlyRequest(route: Route, past: PastExchange): Promise<void> {
  const work: Promise<unknown>[] = []
  const incoming = describeRequest(route, new Request(past.url, past.request), {
    sentAt: past.requestTime,
    extend: (promise) => work.push(promise),
  })
  incoming.background = true
  // An opaque redirect has the status 0.
  const status = past.response.status || 302
  const response = withBody({ ...past.response, status }, past.body?.size ? past.body : null)
  // The page's times are the device's, and the `now` option may have another clock.
  const offset = route.settings.now() - Date.now()
  const fetched = asFetched(incoming, response, past.requestTime + offset, past.responseTime + offset)

  if (await isRead(incoming)) {
    const read = past.body && !whyUncached(incoming) && (await lookUp(incoming))
    if (typeof read !== 'object' || (read.copy && read.copy.requestTime >= fetched.requestTime)) return
    await saveUnread(read, { type: 'response', fetched }, 'sent before the worker had control')
  } else if (!isSafeMethod(incoming.method)) {
    await invalidateAfter(incoming, fetched)
  }
  await Promise.all(work)
}
