import { createSerialQueue } from '../base/async/queues.js'
import { PageUser } from '../page/page-user.js'
import { channelOf } from '../protocol/events.js'
import type { UserStamp } from '../protocol/request-metadata.js'
import { isSignOut, type UserChoice } from '../protocol/user-choice.js'
import { callWorker } from './call-worker.js'
import { eraseDatabase } from './erase.js'
import type { Lifecycle } from './lifecycle/lifecycle.js'
import { answerForPlainRequests } from './plain-requests.js'

/** A page's user, kept in agreement with its worker's. */
export interface UserSync {
  user: PageUser
  /** Brings a worker and this page to agree. The later choice wins. */
  sync(worker: ServiceWorker): Promise<void>
}

const OLD_WORKER =
  "stillfresh: the worker is of an older release, which cannot hide a user's stored responses, and has deleted them. Call applyUpdate()."

/** Creates both. `onSwitch` is called whenever what was read so far may be someone else's. */
export function createUserSync(lifecycle: Lifecycle, onSwitch: () => void): UserSync {
  const events = channelOf(lifecycle.name)
  const { announce, announceHere } = events
  const pageUser = new PageUser(lifecycle.name, { tell, deviceUser, onSwitch })
  const plainRequests = answerForPlainRequests(events, settledStamp)
  /** A sign-out that arrived after the next sign-in would delete the wrong user's entries. */
  const inTurn = createSerialQueue()
  let toldUser: string | null | undefined

  function tell(choice: UserChoice, before: UserChoice | undefined): Promise<void> {
    const { user, at, suspends } = choice
    const isSwitch =
      isSignOut(choice) || !suspends !== !before?.suspends || (!!before && user !== before.user)
    // A page that has only just loaded cannot tell a sign-in from a reload. The worker can, if there is one.
    const mayBeSwitch = isSwitch || (!before && user !== null)
    plainRequests.openPort()
    // Queued first, ahead of whatever the listeners below go on to do.
    const told = inTurn(() => tellDevice(choice, isSwitch))
    if (isSwitch || !before) onSwitch()
    if (isSwitch || (mayBeSwitch && !lifecycle.mayExist())) announceHere({ type: 'reset', user, at })
    return told
  }

  async function tellDevice(choice: UserChoice, isSwitch: boolean): Promise<void> {
    const { user, at } = choice
    const worker = await lifecycle.existingWorker()
    if (!worker) {
      // A worker that turns up later learns of the user by `sync`.
      if (isSwitch) announce({ type: 'reset', user, at })
      if (isSignOut(choice)) await eraseDatabase(lifecycle.name)
      return
    }
    const userSince = await (user === null
      ? callWorker(worker, 'signOut', at, choice)
      : callWorker(worker, 'setUser', user, at, choice))
    // This page's token may also change after another tab has told the worker.
    if (userSince === at || (userSince && user !== toldUser && toldUser !== undefined))
      await plainRequests.markSwitch(worker)
    toldUser = user
    if (!userSince && choice.keepsData) console.warn(OLD_WORKER)
  }

  async function settledStamp(): Promise<UserStamp | undefined> {
    while (pageUser.untold) await inTurn(async () => {})
    return pageUser.stamp
  }

  async function sync(worker: ServiceWorker): Promise<void> {
    const asked = pageUser.latest
    // An untold choice is next in turn, and must find the worker's user as it is.
    if (!asked || pageUser.untold) return
    const user = await callWorker(worker, 'syncUser', asked.user, asked.at, asked)
    if (pageUser.latest === asked && user !== asked.user) announceHere({ type: 'reset', user })
  }

  /** With no worker, it is the last that the page knows of. */
  function deviceUser(): Promise<string | null | undefined> {
    const known = pageUser.latest
    return inTurn(async () => {
      const worker = await lifecycle.existingWorker()
      return worker ? callWorker(worker, 'syncUser', known?.user ?? null, known?.at ?? 0, known) : known?.user
    }).catch(() => known?.user)
  }

  return { user: pageUser, sync: (worker) => inTurn(() => sync(worker)) }
}
