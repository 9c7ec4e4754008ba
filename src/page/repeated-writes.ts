import { isSafeMethod } from '../base/http/requests.js'
import { createLru } from '../base/lru.js'
import type { CallNote } from '../protocol/call-notes.js'
import type { PageUser } from './page-user.js'

const MAX_CALLS = 1000

/**
 * Makes the check for each request that a cache's `fetch` is given. A client signs a retry anew, and cookies change by
 * themselves, so one user's write could otherwise go out again as the next one's.
 */
export function guardRepeatedWrites(pageUser: PageUser): (request: Request, note: CallNote) => void {
  /** By the time of the call, which all of its attempts share. */
  const firstUsers = createLru<string>(MAX_CALLS)
  return ({ method }, { signedAt }) => {
    if (isSafeMethod(method)) return
    const { user, keepsData, suspends } = pageUser.latest ?? {}
    const first = firstUsers.get(`${signedAt}`)
    if (first && (user ? user !== first : keepsData && suspends))
      throw new TypeError(
        'stillfresh: this write is not sent again, since the user has changed after its first attempt',
      )
    if (user) firstUsers.set(`${signedAt}`, user, 1)
  }
}
