import { keysOfUser } from '../../page/outbox-database.js'
import { isFromOtherClock } from '../../protocol/call-notes.js'
import { isSignOut, type UserChoice } from '../../protocol/user-choice.js'
import type { Connection } from './connection.js'
import { type DeviceUser, placesOf, type Queue } from './records.js'
import { removeVersions } from './versions.js'

/** What the database knows of whose the writes are: the device's user, and the tokens that have replaced others. */
export class OwnerStore {
  readonly #connection: Connection

  constructor(connection: Connection) {
    this.#connection = connection
  }

  deviceUser(): Promise<DeviceUser | undefined> {
    return this.#connection.read((tx) => tx.device.get('user'))
  }

  /** Notes a page's choice, unless another has made a later one. A user who signs out takes their replies along. */
  noteUser(choice: UserChoice): Promise<void> {
    const { user, at } = choice
    return this.#connection.write(async (tx) => {
      const before = await tx.device.get('user')
      if (before && before.at >= at && !isFromOtherClock(before.at)) return
      await tx.device.put({ user, at, lastUser: user ?? before?.lastUser ?? null }, 'user')
      for (const leaving of isSignOut(choice) ? ['', before?.lastUser ?? ''] : []) {
        await tx.replies.delete(keysOfUser(leaving))
        await removeVersions(tx, Infinity, keysOfUser(leaving))
      }
    })
  }

  /** The queue that these credentials continue, if they came from a refresh. Otherwise their own. */
  async continuedQueue(queue: Queue): Promise<Queue> {
    const first = await this.#connection.read((tx) => tx.renewals.get([queue]))
    return first ? [queue[0], first as string, queue[2]] : queue
  }

  /** Has the credentials of `after` continue the queue that those of `before` have. */
  noteRenewal(before: Queue, after: Queue): Promise<void> {
    return this.#connection.write(async ({ renewals, writes }) => {
      const first = ((await renewals.get([before])) as string | undefined) ?? before[1]
      // With no write to be found by them, the tokens before these two would only pile up.
      const hasWrites = await writes.index('place').getKey(placesOf(['', first, before[2]]))
      let cursor = hasWrites ? null : await renewals.openCursor()
      for (; cursor; cursor = await cursor.continue()) {
        const [, credentials, name] = cursor.key[0]
        if (cursor.value === first && name === before[2] && credentials !== before[1]) await cursor.delete()
      }
      await renewals.put(first, [after])
    })
  }
}
