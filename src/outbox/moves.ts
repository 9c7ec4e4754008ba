// What becomes of stored writes when a release of the app gives the outbox another name, or its client another base.
import { isUnder, pathOf, tryUrl } from '../base/http/urls.js'
import type { OutboxClient } from './outbox-client.js'
import { type Locks, queueLock } from './send/lock.js'
import type { WriteList } from './show/write-list.js'
import type { OwnerStore } from './storage/owner-store.js'
import { type Queue, queueName, type StoredWrite } from './storage/records.js'
import type { WriteStore } from './storage/write-store.js'

/** Follows `formerNames` for one outbox. */
export interface Moves {
  /** Has the queue that the list shows take over its former ones, and moves its writes off the former bases. */
  settle(queue: Queue): Promise<void>
  /** Gives whether a queue that has changed is a former one, as when a tab of the last release is still open. */
  hear(queue: Queue): boolean
}

interface MovesParts {
  client: OutboxClient
  store: WriteStore
  ownerStore: OwnerStore
  list: WriteList
  locks: Locks
  database: string
  closed: AbortSignal
}

/** Creates them. `onTaken` hears of each queue whose writes have been taken over. */
export function createMoves(
  { client, store, ownerStore, list, locks, database, closed }: MovesParts,
  formerNames: readonly string[],
  onTaken: (from: Queue) => void,
): Moves {
  /** Each former name, with the base URL that it stands for, if any. A default name is that URL in its absolute form. */
  const bases = new Map<string, string | undefined>()
  for (const name of formerNames) {
    const url = /^(\/|https?:)/i.test(name) ? tryUrl(name, globalThis.location?.href) : undefined
    const base = url && pathOf(url.href)
    bases.set(name, base).set(base ?? name, base)
  }
  let last: { name: string; settled: Promise<void> } | undefined

  /** With the client's base in place of a former one. */
  function rebase<Target extends { url: string }>(target: Target, base: string | undefined): Target {
    if (!base || !client.base || !isUnder(target.url, base)) return target
    return {
      ...target,
      url: client.base + target.url.slice(base.length),
      base: client.base,
      isKeyAllowed: false,
    }
  }

  /** The same for a write under a fixed name. One whose record has no base must at least lie outside the client's. */
  function rebaseOwn(write: StoredWrite): StoredWrite {
    const wasUnder = (base: string | undefined): boolean =>
      write.base
        ? write.base === base
        : !!base && isUnder(write.url, base) && !isUnder(write.url, client.base)
    return write.base === client.base ? write : rebase(write, [...bases.values()].find(wasUnder))
  }

  /** No tab may be sending one of a queue's writes meanwhile. */
  const withQueue = <Result>(queue: Queue, work: () => Promise<Result>): Promise<Result> =>
    locks.hold(queueLock(database, queue), work, { signal: closed })

  async function settle(queue: Queue): Promise<void> {
    const [user, credentials, name] = queue
    for (const [former, base] of bases) {
      if (former === name) continue
      const from = await ownerStore.continuedQueue([user, credentials, former])
      if (!(await withQueue(from, () => store.takeOver(from, queue, (target) => rebase(target, base)))))
        continue
      onTaken(from)
      await list.reload()
    }
    const ids = list.writes.flatMap(({ stored }) => (rebaseOwn(stored) === stored ? [] : stored.id))
    if (ids.length) await withQueue(queue, () => store.moveUrls(queue, ids, rebaseOwn))
  }

  return {
    async settle(queue) {
      if (!bases.size) return
      if (last?.name !== queueName(queue)) last = { name: queueName(queue), settled: settle(queue) }
      // With the quota full it fails. It is tried again once the queue's own writes have gone, and made room.
      await last.settled.catch(() => {
        last = undefined
      })
    },
    hear(queue) {
      if (bases.has(queue[2])) last = undefined
      return bases.has(queue[2])
    },
  }
}
