// A request by XHR or plain `fetch` has no stamp, and it and a message reach the worker in either order. So the worker
// asks the page that sent it.
import type { UserStamp } from './request-metadata.js'

/** Brings the worker a port to ask on. A page sends one at a roll call, and in the very task of each choice of user. */
export const PORT_MESSAGE = 'stillfresh:port'

/** A page's answer to any message on that port. */
export interface PageAnswer {
  /** Missing if the page has chosen no user. */
  stamp?: UserStamp | undefined
  /** The worker's `preciseNow` from which the page's requests are that user's. */
  since: number
}
