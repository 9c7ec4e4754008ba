import type { PageUser } from '../page/page-user.js'
import type { UserChoice } from '../protocol/user-choice.js'
import type { CredentialQueues } from './credentials.js'
import { OutboxError } from './errors.js'
import type { OwnerStore } from './storage/owner-store.js'
import type { Queue } from './storage/records.js'

/** Who is using the device. */
export interface Owner {
  /** Their writes, which are the only ones shown or sent. */
  queue: Queue
  /** This page has named them too, and no session doubts it, so its credentials are theirs. */
  maySend: boolean
  /** That is up to the app, since the page has no session to find out by itself. */
  needsName: boolean
}

/** Whose a new write is. */
export interface Author {
  queue: Queue
  /** That user has left, so it may as well be a guest's. */
  hasLeft?: boolean
}

/** Says whose writes are whose. */
export interface Owners {
  /** Asks the cache and the disk, which know of changes that this tab has yet to hear of. */
  current(): Promise<Owner>
  /**
   * For credentials that are read from now on. Gives the test of whether they are those of an owner who may send,
   * which they may not be if someone else has come and gone meanwhile.
   */
  watch(isOwner: (queue: Queue) => boolean): () => Promise<boolean>
  /** For a write that is made now. Rejects if it may be another user's. `shown` is the queue that was current last. */
  author(shown: Queue | undefined): Promise<Author>
}

const replacedError = (): OutboxError =>
  new OutboxError(
    'user',
    'Someone else has signed in, in another tab. Call setUser in this page, or let its session follow, and make the write again',
  )

/** Creates the `Owners` of an outbox. With no `pageUser` there are no users, only credentials. */
export function createOwners(
  name: string,
  pageUser: PageUser | undefined,
  credentials: CredentialQueues,
  store: OwnerStore,
  onNoted: () => void,
): Owners {
  let noted: UserChoice | undefined
  const queueOf = (user: string): Queue => [user, '', name]

  /** The outbox keeps the user too, since a page with no worker has no other place that all tabs see. */
  async function deviceUser(): Promise<string | null> {
    if (!pageUser) return null
    const { choice } = pageUser
    const cached = pageUser.keeper.deviceUser()
    if (choice && choice !== noted) {
      // With the quota full this fails, and writes must still go out.
      await store.noteUser(choice).then(
        () => {
          noted = choice
          onNoted()
        },
        () => {},
      )
    }
    const [inCache, onDisk] = await Promise.all([cached, store.deviceUser()])
    const isOverruled =
      choice && onDisk && onDisk.user !== choice.user && (noted === choice || onDisk.at > choice.at)
    if (isOverruled) return onDisk.user
    return inCache === undefined ? (onDisk?.user ?? null) : inCache
  }

  async function current(): Promise<Owner> {
    const choice = pageUser?.choice
    const user = await deviceUser()
    const queue = user === null ? await credentials.current() : queueOf(user)
    if (choice !== pageUser?.choice) return current()
    const isNamed = user === (choice?.user ?? null)
    const session = pageUser?.session
    return { queue, maySend: isNamed && (session?.isConfirmed() ?? true), needsName: !isNamed && !session }
  }

  async function author(shown: Queue | undefined): Promise<Author> {
    const { presumed, lastNamed, latest, session } = pageUser ?? {}
    if (session?.isUnanswered())
      throw new OutboxError(
        'user',
        'It is not known yet who has signed in. Make the write when the session is confirmed',
      )
    const isAnother = (user: string | null | undefined): boolean => !!user && user !== (presumed ?? lastNamed)
    // A page that has followed another tab's sign-in shows that person's data, so either of the two may be writing.
    if (presumed) {
      // Asking takes a trip to the worker, so only a write in doubt waits for that.
      if ((!shown || isAnother(shown[0])) && isAnother(await deviceUser())) throw replacedError()
      return { queue: queueOf(presumed) }
    }
    if (lastNamed) {
      if (isAnother(latest?.user)) throw replacedError()
      return { queue: queueOf(lastNamed), hasLeft: !latest?.user }
    }
    // Read now: by the time that the device has answered, they may be the next user's.
    const byCredentials = credentials.current()
    byCredentials.catch(() => {})
    const user = await deviceUser()
    return { queue: user === null ? await byCredentials : queueOf(user) }
  }

  const watch: Owners['watch'] = (isOwner) => {
    const switches = pageUser?.switches
    return async () => {
      const { queue, maySend } = await current()
      return maySend && isOwner(queue) && switches === pageUser?.switches
    }
  }

  return { current, watch, author }
}
