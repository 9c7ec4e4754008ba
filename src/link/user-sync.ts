import { createSerialQueue } from '../base/serial-queue.js'
import { PageUser } from '../page/page-user.js'
import { channelOf } from '../protocol/events.js'
import type { UserChoice } from '../protocol/user-choice.js'
import { callWorker } from './call-worker.js'
import { eraseDatabase } from './erase.js'
import type { Lifecycle } from './lifecycle/lifecycle.js'

/** A page's user, kept in agreement with its worker's. */
export interface UserSync {
  user: PageUser
  /** Brings a worker and this page to agree. The later choice wins. */
  sync(worker: ServiceWorker): Promise<void>
}

/** Creates both. `onSwitch` is called whenever what was read so far may be someone else's. */
export function createUserSync(lifecycle: Lifecycle, onSwitch: () => void): UserSync {
  const { announce, announceHere } = channelOf(lifecycle.name)
  const pageUser = new PageUser(lifecycle.name, { tell, deviceUser, onSwitch })
  /** A sign-out that arrived after the next sign-in would delete the wrong user's entries. */
  const inTurn = createSerialQueue()

  function tell(choice: UserChoice, before: UserChoice | undefined): Promise<void> {
    const { user } = choice
    const mayBeSwitch = user === null || user !== before?.user
    // A page that has only just loaded cannot tell a sign-in from a reload. The worker can, if there is one.
    const isSwitch = mayBeSwitch && (user === null || !!before)
    // Queued first, ahead of whatever the listeners below go on to do.
    const told = inTurn(() => tellWorker(choice, isSwitch))
    if (mayBeSwitch) onSwitch()
    if (isSwitch || (mayBeSwitch && !lifecycle.mayExist())) announceHere({ type: 'reset', user })
    return told
  }

  async function tellWorker({ user, at }: UserChoice, isNews: boolean): Promise<void> {
    const worker = await lifecycle.existingWorker()
    if (worker)
      return user === null ? callWorker(worker, 'signOut', at) : callWorker(worker, 'setUser', user, at)
    // A worker that turns up later learns of the user by `sync`.
    if (isNews) announce({ type: 'reset', user })
    if (user === null) await eraseDatabase(lifecycle.name)
  }

  async function sync(worker: ServiceWorker): Promise<void> {
    const asked = pageUser.latest
    // An untold choice is next in turn, and must find the worker's user as it is.
    if (!asked || pageUser.untold) return
    const user = await callWorker(worker, 'syncUser', asked.user, asked.at)
    if (pageUser.latest === asked && user !== asked.user) announceHere({ type: 'reset', user })
  }

  /** With no worker, it is the last that the page knows of. */
  function deviceUser(): Promise<string | null | undefined> {
    const known = pageUser.latest
    return inTurn(async () => {
      const worker = await lifecycle.existingWorker()
      return worker ? callWorker(worker, 'syncUser', known?.user ?? null, known?.at ?? 0) : known?.user
    }).catch(() => known?.user)
  }

  return { user: pageUser, sync: (worker) => inTurn(() => sync(worker)) }
}
