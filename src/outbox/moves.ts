// What becomes of stored writes when a release of the app gives the outbox another name, or its client another base.
import { isUnder, pathOf, tryUrl } from '../base/http/urls.js'
import type { OutboxClient } from './outbox-client.js'
import { type Locks, queueLock } from './send/lock.js'
import type { WriteList } from './show/write-list.js'
import { type Problem, type Queue, queueName, type StoredWrite } from './storage/records.js'
import type { WriteStore } from './storage/write-store.js'

/** Follows such changes for one outbox. */
export interface Moves {
  /** Takes over the former queues of the one that the list shows, and fails what is left at another base. */
  settle(queue: Queue): Promise<void>
  /** Gives whether a queue that has changed is a former one, as when a tab of the last release is still open. */
  hear(queue: Queue): boolean
}

interface MovesParts {
  client: OutboxClient
  store: WriteStore
  list: WriteList
  locks: Locks
  database: string
  closed: AbortSignal
}

/** Why a write cannot go, if it was queued under a base on another origin than the client's is now. */
export function movedProblem({ home }: OutboxClient, { baseOrigin }: StoredWrite): Problem | undefined {
  if (!baseOrigin || baseOrigin === home) return undefined
  const message = `the API has moved from ${baseOrigin} to ${home}. Move the write with retry(id, { url }), or list the old base in "formerNames"`
  return { reason: 'network', message }
}

/** Creates them. `onTaken` hears that a queue has taken writes over. */
export function createMoves(
  { client, store, list, locks, database, closed }: MovesParts,
  formerNames: readonly string[],
  onTaken: () => void,
): Moves {
  const startedAt = Date.now()
  /** Each former name, with the base URL that it stands for, if any. A default name is that URL in its absolute form. */
  const bases = new Map<string, string | undefined>()
  for (const name of formerNames) {
    const url = /^(\/|https?:)/i.test(name) ? tryUrl(name, globalThis.location?.href) : undefined
    const base = url && pathOf(url.href)
    bases.set(name, base).set(base ?? name, base)
  }
  let last: { name: string; settled: Promise<void> } | undefined

  async function takeOver(from: Queue, to: Queue): Promise<boolean> {
    const base = bases.get(from[2])
    const move = <Target extends { url: string }>(target: Target): Target =>
      base && client.base && isUnder(target.url, base)
        ? {
            ...target,
            url: client.base + target.url.slice(base.length),
            baseOrigin: client.home,
            isKeyAllowed: false,
          }
        : target
    // A tab of the last release may be sending the first of them.
    return locks.hold(queueLock(database, from), () => store.takeOver(from, to, move), closed)
  }

  async function settle(queue: Queue): Promise<void> {
    const [user, credentials, name] = queue
    let hasTaken = false
    for (const former of bases.keys())
      if (former !== name && (await takeOver(await store.continuedQueue([user, credentials, former]), queue)))
        hasTaken = true
    if (hasTaken) {
      onTaken()
      await list.reload()
    }
    // One that is younger than this outbox comes from a newer release, whose own tabs send it.
    const problemOf = (write: StoredWrite): Problem | undefined =>
      write.state !== 'failed' && (write.createdAt ?? 0) <= startedAt
        ? movedProblem(client, write)
        : undefined
    const ids = list.stored.filter(problemOf).map(({ id }) => id)
    if (ids.length) await store.fail(queue, ids, problemOf)
  }

  return {
    settle(queue) {
      if (last?.name !== queueName(queue)) {
        last = { name: queueName(queue), settled: settle(queue) }
        last.settled.catch(() => {
          last = undefined
        })
      }
      return last.settled
    },
    hear(queue) {
      if (bases.has(queue[2])) last = undefined
      return bases.has(queue[2])
    },
  }
}
