import { waitAtMost } from '../protocol/deadline.js'
import { announce, announceHere, onCacheEvent } from '../protocol/events.js'
import type { UserStamp } from '../protocol/request-metadata.js'
import { call } from './call.js'
import type { Lifecycle } from './lifecycle.js'

/** Who this page takes the user to be. */
export interface PageUser {
  /** `undefined` until the page has set a user or signed out: then the worker's user holds. */
  stamp(): UserStamp | undefined
  setUser(id: string): Promise<void>
  signOut(): Promise<void>
  /** Brings a worker and this page to agree. The later choice wins. */
  sync(worker: ServiceWorker): Promise<void>
}

/** An app waits for `setUser` before it starts, and the stamps protect it while the worker is slow. */
const SET_USER_PATIENCE_MS = 4000

/** The time of a choice that another tab made. It wins only over a worker that has lost its state. */
const LONG_AGO = 1

/** Follows the user. `onSwitch` is called whenever what was read so far may be someone else's. */
export function followUser(lifecycle: Lifecycle, onSwitch: () => void): PageUser {
  let stamp: UserStamp | undefined
  let since = 0
  let callsInFlight = 0

  function follow(user: string | null): void {
    if (stamp?.current === user) return
    if (stamp) stamp = { ...stamp, current: user }
    since = LONG_AGO
    onSwitch()
  }

  // During a call of our own, an event may be about the switch before it.
  onCacheEvent((event) => event.type === 'reset' && !callsInFlight && follow(event.user))

  async function choose(user: string | null, tell: (worker: ServiceWorker) => Promise<void>): Promise<void> {
    const before = stamp?.current
    const isSwitch = before !== user || user === null
    stamp = { current: user, own: user }
    since = Date.now()
    callsInFlight++
    try {
      if (isSwitch) onSwitch()
      // A page that has only just loaded cannot tell a switch. The worker can, if there is one.
      if (isSwitch && (before !== undefined || user === null || !lifecycle.mayExist()))
        announceHere({ type: 'reset', user })
      if (!lifecycle.worker() && lifecycle.mayExist()) await lifecycle.ready
      const worker = lifecycle.worker()
      // A later choice has overtaken this one while it waited. A sign-out still has entries to delete.
      if (worker && (stamp.own === user || user === null)) await tell(worker)
      else if (!worker && isSwitch && (before !== undefined || user === null))
        announce({ type: 'reset', user })
    } finally {
      callsInFlight--
    }
  }

  return {
    stamp: () => stamp,
    setUser: (id) =>
      waitAtMost(
        choose(id, (worker) => call(worker, 'setUser', id)),
        SET_USER_PATIENCE_MS,
      ),
    signOut: () => choose(null, (worker) => call(worker, 'signOut')),
    async sync(worker) {
      const asked = stamp
      if (!asked) return
      const user = await call(worker, 'syncUser', asked.current, since)
      if (stamp === asked && !callsInFlight && user !== asked.current) announceHere({ type: 'reset', user })
    },
  }
}
