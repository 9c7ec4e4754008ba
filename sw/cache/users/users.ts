import { waitAtMost } from '../../../src/base/async/deadline.js'
import {
  type CacheEvent,
  type Channel,
  type EntryFilter,
  MAX_EVENT_DELAY_MS,
} from '../../../src/protocol/events.js'
import { isSignOut, type UserChoice } from '../../../src/protocol/user-choice.js'
import type { CacheState } from '../../storage/contract.js'
import { sharesStorage } from '../../storage/identity.js'
import { underPrefix } from '../filters.js'
import { STORAGE_WAIT_MS } from '../queue/write-queue.js'
import type { Invalidator } from '../write/invalidator.js'
import type { Session } from './session.js'

type Leaving = NonNullable<CacheState['deleting']>

/** Changes of user. */
export interface Users {
  /**
   * It holds at once, and is saved when the storage allows: a sign-in must not fail for that. A sign-out resolves when
   * the entries are deleted, and rejects if those may still be on disk. `quiet`: the page has reset its own lists.
   */
  choose(choice: UserChoice, quiet?: boolean): Promise<void>
  /** Deletes what a sign-out has to, and then notes that nothing is left. Readers stop seeing it at once. */
  deleteEntries(users: Leaving): Promise<void>
  /** Follows the changes that other caches on the same storage make. */
  hear(event: CacheEvent, elsewhere: boolean): void
}

/** What a change of user touches. */
export interface UserParts {
  session: Session
  invalidator: Invalidator
  channel: Channel
  /** The identity of the storage that holds the session. */
  storage: string
  /** Erases what is kept of a user outside the storages. `isFirstUser`: nobody has left. */
  eraseUserData(isFirstUser?: boolean): Promise<unknown>
  /** A count that rises for as long as the storages get on with their work. */
  answeredCalls(): number
}

/** How long a storage may be silent during a sign-out: short enough for someone who is leaving to wait. */
const SILENCE_MS = 8000

/** Whether a choice is of another user than a session's, or begins or ends a suspension. */
export const differs = (state: CacheState, { user, suspends }: UserChoice): boolean =>
  state.user !== user || !state.suspended !== !suspends

/** A sign-out always starts a new session, so that what was on its way for no user is not stored after it. */
function withChoice(state: CacheState, choice: UserChoice): CacheState {
  if (state.userSince && !differs(state, choice) && !isSignOut(choice)) return state
  const { user, at, keepsData, suspends } = choice
  const hiddenUser = keepsData ? (state.user ?? state.hiddenUser) : undefined
  return { ...state, user, userSince: at, hiddenUser, suspended: suspends, turns: undefined }
}

/** Whose entries a sign-out deletes: the user's, those of no user, and what an earlier one has left. */
function leavingUsers({ user, hiddenUser, userSince, deleting = [] }: CacheState): Leaving {
  // With the state unreadable or never saved, any entry may be the user's.
  return !userSince || deleting === 'all'
    ? 'all'
    : [...new Set([null, user ?? hiddenUser ?? null, ...deleting])]
}

const entriesOf = (users: Leaving, storedSince?: number): EntryFilter[] => [
  { ...underPrefix(), users: users === 'all' ? undefined : users, storedSince, remove: true },
]

/** Waits for work of any length, but not for a storage that has gone silent. */
async function whileStorageAnswers(answeredCalls: () => number, work: Promise<unknown>): Promise<unknown> {
  for (let answered = -1; answered < answeredCalls(); ) {
    answered = answeredCalls()
    if (await waitAtMost(Promise.allSettled([work]), SILENCE_MS)) return work
  }
  throw new DOMException('The storage did not answer', 'TimeoutError')
}

/** Creates a cache's handling of users. */
export function createUsers({
  session,
  invalidator,
  channel,
  storage,
  eraseUserData,
  answeredCalls,
}: UserParts): Users {
  const ownEvents = new WeakSet<CacheEvent>()
  let hasHeardOfUser = false

  function tellOtherCaches(choice: UserChoice): void {
    const event: CacheEvent = { type: 'user', storage, ...choice }
    ownEvents.add(event)
    channel.announce(event)
  }

  /** What pages stored for the last user, with no word that it was still them, may be this one's. */
  async function deleteDoubted(before: CacheState, { user, doubtedSince }: UserChoice): Promise<void> {
    const others = [before.user, before.hiddenUser ?? null].filter((other) => other !== user)
    if (doubtedSince) await invalidator.invalidateQuietly(entriesOf(others, doubtedSince))
  }

  async function switchUser(choice: UserChoice, quiet = false): Promise<void> {
    const { user, at, suspends } = choice
    const updated = session.update((state) => withChoice(state, choice))
    tellOtherCaches(choice)
    const told = updated.then(async (before) => {
      const isSwitch = !before || differs(before, choice)
      // At once: if the worker is stopped as it saves, the repeated call will find nothing to announce.
      if (isSwitch) channel.announce({ type: 'drop' })
      const doubted = before && isSwitch && deleteDoubted(before, choice)
      const written = [session.save(), doubted, isSwitch && eraseUserData(before?.user === null && !suspends)]
      await waitAtMost(Promise.allSettled(written), STORAGE_WAIT_MS)
      if (isSwitch && !quiet) channel.announce({ type: 'reset', user, storage, at })
    })
    await waitAtMost(told, 2 * STORAGE_WAIT_MS)
  }

  async function signOut(choice: UserChoice): Promise<void> {
    let deleted: Promise<void> | undefined
    const forgotten = session.update((state) => {
      const deleting = leavingUsers(state)
      // Started here, so that no read can come between the two.
      deleted = deleteEntries(deleting)
      return { ...withChoice(state, choice), deleting }
    })
    tellOtherCaches(choice)
    // With `deleting` on disk, the next start finishes the work of a worker that is stopped.
    const saved = waitAtMost(forgotten.then(session.save), STORAGE_WAIT_MS)
    const announced = saved.then(() =>
      channel.announce({ type: 'reset', user: null, storage, at: choice.at }),
    )
    const done = forgotten.then(() => deleted)
    try {
      await whileStorageAnswers(answeredCalls, done)
    } catch (cause) {
      const problem = `The user is signed out, but their entries may still be on disk (${cause})`
      throw new Error(`signOut: ${problem}. Call it again, or clear the site's data.`, { cause })
    } finally {
      await announced
    }
  }

  async function deleteEntries(users: Leaving): Promise<void> {
    await Promise.all([invalidator.invalidateQuietly(entriesOf(users)), eraseUserData()])
    await session.update((state) =>
      `${state.deleting}` === `${users}` ? { ...state, deleting: undefined } : state,
    )
    await session.save()
  }

  function follow(choice: UserChoice): void {
    // Others may have signed in since, and stored entries that must stay.
    const isLate = Date.now() - choice.at > MAX_EVENT_DELAY_MS
    session.follow((state) => {
      // The other cache deletes too, but this one's readers must not see the entries meanwhile.
      if (isSignOut(choice) && !isLate)
        invalidator.invalidateHere(entriesOf(leavingUsers(state))).catch(() => {})
      return withChoice(state, choice)
    })
  }

  function hear(event: CacheEvent, elsewhere: boolean): void {
    if (event.type === 'user' && sharesStorage(storage, event.storage, elsewhere)) {
      hasHeardOfUser = true
      if (!ownEvents.has(event)) follow(event)
    } else if (event.type === 'reset') {
      // Changes made in this page have been followed in their order, and the disk may be a step behind.
      if (elsewhere || event.storage !== storage || !hasHeardOfUser) session.reload()
    }
  }

  return {
    choose: (choice, quiet) => (isSignOut(choice) ? signOut(choice) : switchUser(choice, quiet)),
    deleteEntries,
    hear,
  }
}
