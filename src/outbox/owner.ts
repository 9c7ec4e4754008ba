import { withDeadline } from '../base/deadline.js'
import { authenticate } from '../client/request/auth.js'
import { setHeader } from '../client/request/fields.js'
import { DEFAULT_LIMIT_MS } from '../client/send/timeout.js'
import type { PageUser } from '../page/page-user.js'
import type { UserChoice } from '../protocol/user-choice.js'
import { OutboxError } from './errors.js'
import type { OutboxClient } from './outbox-client.js'
import type { Queue } from './storage/records.js'
import type { WriteStore } from './storage/write-store.js'

/** Who is using the device. */
export interface Owner {
  /** Their writes, which are the only ones shown or sent. */
  queue: Queue
  /** This page has named them too, so its credentials are theirs. */
  maySend: boolean
}

/** Says whose writes are whose. */
export interface Owners {
  /** Asks the cache and the disk, which know of changes that this tab has yet to hear of. */
  current(): Promise<Owner>
  /** The queue of a write that is made now. Rejects if its user is in doubt. `shown` is the queue that was current last. */
  queueOfNewWrite(shown: Queue | undefined): Promise<Queue>
  /** Notes that the credentials have been refreshed, in answer to a 401 to a write of this queue. */
  noteRefresh(queue: Queue): Promise<void>
}

/** Marks the digest of credentials that name their subject, and so stays the same when they are refreshed. */
const NAMED = 'subject-'

/** Who a JSON Web Token is about. */
function subjectOf(token: string): string | undefined {
  try {
    const [, payload = ''] = /\.([\w-]+)\.[\w-]*$/.exec(token) ?? []
    const { iss, sub } = JSON.parse(atob(payload.replaceAll('-', '+').replaceAll('_', '/')))
    return sub == null ? undefined : JSON.stringify([iss, sub])
  } catch {
    return undefined
  }
}

/** A digest of the credentials that the client would send now, or `''` if there are none. */
async function digestOfCredentials({ settings, isCredential }: OutboxClient): Promise<string> {
  const { auth } = settings.options
  const request = new Request(settings.url ?? location.href)
  for (const [name, value] of Object.entries(settings.headers)) setHeader(request.headers, name, value)
  const signing = auth ? authenticate(request, auth) : Promise.resolve(request)
  const { headers } = await withDeadline(signing, DEFAULT_LIMIT_MS, '"auth" gave no credentials in time')
  // A signature, which is a list of parameters, differs with each request.
  const tokens = [...headers].flatMap(([name, value]) =>
    isCredential(name) && !/=.*,/.test(value) ? value : [],
  )
  if (!tokens.length) return ''
  const subjects = tokens.flatMap((token) => subjectOf(token) ?? [])
  const text = JSON.stringify(subjects.length ? subjects : tokens)
  const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text)), 0, 16)
  return (subjects.length ? NAMED : '') + btoa(String.fromCharCode(...hash))
}

/** Creates the `Owners` of an outbox. With no `pageUser` there are no users, only credentials. */
export function createOwners(
  name: string,
  client: OutboxClient,
  pageUser: PageUser | undefined,
  store: WriteStore,
  onNoted: () => void,
): Owners {
  let noted: UserChoice | undefined

  /** The outbox keeps the user too, since a page with no worker has no other place that all tabs see. */
  async function deviceUser(choice: UserChoice | undefined): Promise<string | null> {
    if (!pageUser) return null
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

  const queueOfCredentials = async (): Promise<Queue> => ['', await digestOfCredentials(client), name]

  async function current(): Promise<Owner> {
    const choice = pageUser?.choice
    const user = await deviceUser(choice)
    const queue: Queue =
      user === null ? await store.continuedQueue(await queueOfCredentials()) : [user, '', name]
    return choice === pageUser?.choice ? { queue, maySend: user === (choice?.user ?? null) } : current()
  }

  /** A page that has followed another tab's sign-in shows that person's data, so either of the two may be writing. */
  async function refuseIfReplaced(choice: UserChoice, shown: Queue | undefined): Promise<void> {
    const isAnother = (user: string | null): boolean => !!user && user !== choice.user
    // Asking takes a trip to the worker, so only a write in doubt waits for that.
    if ((!shown || isAnother(shown[0])) && isAnother(await deviceUser(choice))) {
      const message =
        'Someone else has signed in, in another tab. Call setUser in this page, and make the write again'
      throw new OutboxError('user', message)
    }
  }

  return {
    current,
    async queueOfNewWrite(shown) {
      const choice = pageUser?.choice
      if (choice?.user) {
        await refuseIfReplaced(choice, shown)
        return [choice.user, '', name]
      }
      // Read now: by the time that the device has answered, they may be the next user's.
      const byCredentials = queueOfCredentials()
      byCredentials.catch(() => {})
      const user = await deviceUser(choice)
      return user === null ? store.continuedQueue(await byCredentials) : [user, '', name]
    },
    async noteRefresh(queue) {
      const [user, credentials] = queue
      if (user || !credentials || credentials.startsWith(NAMED)) return
      const renewed = await queueOfCredentials()
      if (renewed[1] && renewed[1] !== credentials) await store.noteRenewal(renewed, queue)
    },
  }
}
