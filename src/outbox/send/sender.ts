// When writes are sent. Each queue has a lane for each origin, so a write that hangs holds back no other user's, and
// one to another origin none to the client's own. Every tab has the lanes, and they take turns under a lock.
import { hasSameItems } from '../../base/data.js'
import { originOf } from '../../base/http/urls.js'
import { preciseNow } from '../../protocol/call-notes.js'
import type { Moves } from '../moves.js'
import type { LargeBodies } from '../storage/large-bodies.js'
import { type Queue, queueName, type StoredWrite } from '../storage/records.js'
import { type Locks, queueLock } from './lock.js'
import { type Prompts, timeUntilDue } from './outcome.js'
import { type AttemptParts, takeTurn } from './take-turn.js'

/** What sending is made of. */
export interface SenderParts extends AttemptParts {
  locks: Locks
  largeBodies: LargeBodies
  moves: Moves
  database: string
  closed: AbortSignal
}

/** Sends the current user's writes. */
export interface Sender {
  /** Sends what is due. `prompt` names a reason to try early. */
  wake(prompt?: keyof Prompts): void
  /** The list has been told of a change, which may give another write its turn. */
  followList(): void
  /** The cache has found the API answering again. */
  noteApiBack(): void
  /** Resolves when nothing is due, or under way, in this queue or else in any. */
  settled(queue?: Queue): Promise<void>
}

interface Lane {
  queue: Queue
  origin: string
  lock: string
  wasWoken: boolean
}

const AFTER_FAULT_MS = 5000

/** A failed write makes lists read again, and their success says that the API is back. That must not go round. */
const MAX_EARLY_TRIES = 3

/** Creates the sender. A new page is a reason to try: much may have changed since the last attempt. */
export function createSender(parts: SenderParts): Sender {
  const { store, list, locks, largeBodies, moves, database, closed } = parts
  const prompts: Prompts = { onlineAt: preciseNow(), signedInAt: preciseNow(), flushedAt: 0 }
  /** Those that are running, by their lock. */
  const lanes = new Map<string, Lane>()
  /** All that is going on, each with the queue that it is about, if it has one yet. */
  const work = new Map<Promise<void>, Queue | undefined>()
  let lastTurns: readonly StoredWrite[] = []
  let earlyTries = 0
  let alarm: { at: number; timer: ReturnType<typeof setTimeout> } | undefined

  /** One step of a lane, under its lock. Gives the time until there is more to do. */
  async function step({ queue, origin }: Lane, isHeld: () => boolean): Promise<number> {
    // The disk says whose turn it is. This tab's list may be behind.
    await list.settled()
    const next = await store.next(queue, origin, list.turnAt(origin))
    if (await list.catchUpWith(queue, origin, next)) followList()
    if (!next || closed.aborted) return Infinity
    const waitMs = next.isStoring ? 0 : timeUntilDue(next, prompts, Date.now())
    if (waitMs > 0 || !isHeld()) return waitMs
    if (!next.attempts) earlyTries = 0
    await (next.isStoring ? largeBodies.waitFor(next, closed) : takeTurn(parts, next, isHeld))
    return 0
  }

  function stepUnderLocks(lane: Lane): Promise<number> {
    const withQueue = (hasLane: () => boolean): Promise<number> =>
      locks.hold(queueLock(database, lane.queue), (hasQueue) => step(lane, () => hasLane() && hasQueue()), {
        mode: 'shared',
        signal: closed,
      })
    return locks.hold(lane.lock, withQueue, { signal: closed })
  }

  async function run(lane: Lane): Promise<void> {
    try {
      let waitMs: number
      do {
        lane.wasWoken = false
        const { queue, maySend } = await list.owner()
        const isCurrent = maySend && queueName(queue) === queueName(lane.queue)
        waitMs = isCurrent ? await stepUnderLocks(lane) : Infinity
      } while (!waitMs || lane.wasWoken)
      wakeAfter(waitMs)
    } finally {
      lanes.delete(lane.lock)
    }
  }

  async function startLanes(onlyForNewTurns: boolean): Promise<void> {
    if (closed.aborted) return
    await moves.settle((await list.owner()).queue)
    await list.settled()
    const { queue, maySend } = await list.owner()
    const turns = list.turns.map(({ write }) => write)
    if (!maySend || (onlyForNewTurns && hasSameItems(turns, lastTurns))) return
    lastTurns = turns
    for (const origin of turns.map(({ url }) => originOf(url))) {
      const lock = `${queueLock(database, queue)} ${origin}`
      const running = lanes.get(lock)
      if (running) running.wasWoken = true
      else {
        const lane = { queue, origin, lock, wasWoken: false }
        lanes.set(lock, lane)
        track(run(lane), queue)
      }
    }
  }

  function track(running: Promise<void>, queue?: Queue): void {
    // The storage has failed, and would again at once.
    const tracked: Promise<void> = running
      .catch(() => wakeAfter(AFTER_FAULT_MS))
      .finally(() => work.delete(tracked))
    work.set(tracked, queue)
  }

  /** One alarm serves all lanes, since each says again how long it has to wait. */
  function wakeAfter(waitMs: number): void {
    const at = performance.now() + waitMs
    if (at >= (alarm?.at ?? Infinity) || closed.aborted) return
    clearTimeout(alarm?.timer)
    const ring = (): void => {
      alarm = undefined
      wake()
    }
    alarm = { at, timer: setTimeout(ring, waitMs) }
  }

  function wake(prompt?: keyof Prompts): void {
    if (prompt) prompts[prompt] = preciseNow()
    track(startLanes(false))
  }

  const followList = (): void => track(startLanes(true))

  async function settled(queue?: Queue): Promise<void> {
    const counts = (other?: Queue): boolean => !queue || !other || queueName(other) === queueName(queue)
    for (;;) {
      const running = [...work].find(([, other]) => counts(other))
      if (!running) return
      await running[0]
    }
  }

  closed.addEventListener('abort', () => clearTimeout(alarm?.timer))
  return {
    wake,
    followList,
    settled,
    noteApiBack: () => wake(earlyTries++ < MAX_EARLY_TRIES ? 'onlineAt' : undefined),
  }
}
