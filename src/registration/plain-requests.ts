import { waitAtMost } from '../base/async/deadline.js'
import { withoutQuery } from '../base/http/urls.js'
import { preciseNow } from '../protocol/call-notes.js'
import type { Channel } from '../protocol/events.js'
import { type PageAnswer, PORT_MESSAGE } from '../protocol/plain-requests.js'
import { type UserStamp, writeMetadata } from '../protocol/request-metadata.js'
import { serviceWorkers } from './lifecycle/registration.js'

/** Tells the worker whose this page's plain requests are. */
export interface PlainRequests {
  /** Lets the worker know that this page has to be asked, even if its script now runs on for a long time. */
  openPort(): void
  /** After a change of user: sets apart the requests that may have left before it. Never rejects. */
  markSwitch(worker: ServiceWorker): Promise<void>
}

const MARKER_MS = 2000

/** Starts answering. `settledStamp` gives the page's stamp once the worker has heard all of its choices. */
export function answerForPlainRequests(
  events: Channel,
  settledStamp: () => Promise<UserStamp | undefined>,
): PlainRequests {
  let port: MessagePort | undefined
  let since = 0

  function openPort(): void {
    const controller = serviceWorkers()?.controller
    if (!controller) return
    const { port1, port2 } = new MessageChannel()
    port?.close()
    port = port1
    port1.onmessage = async () =>
      port1.postMessage({ stamp: await settledStamp(), since } satisfies PageAnswer)
    controller.postMessage(PORT_MESSAGE, [port2])
  }

  /** A request does not say when it left. The marker takes the same way, so the earlier ones arrive before it. */
  async function markSwitch(worker: ServiceWorker): Promise<void> {
    if (serviceWorkers()?.controller !== worker) return
    const headers = new Headers()
    writeMetadata(headers, { isMarker: true })
    const sendMarker = async (): Promise<string> =>
      (await fetch(withoutQuery(worker.scriptURL), { headers })).text()
    // A page's CSP may forbid it.
    since = Number(await waitAtMost(sendMarker(), MARKER_MS)) || preciseNow()
  }

  events.listen(({ type }) => type === 'roll-call' && openPort())
  return { openPort, markSwitch }
}
