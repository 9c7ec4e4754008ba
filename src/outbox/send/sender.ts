import { preciseNow } from '../../protocol/call-notes.js'
import type { CredentialQueues } from '../credentials.js'
import type { OutboxClient } from '../outbox-client.js'
import type { Owners } from '../owner.js'
import { type Queue, queueName, type StoredWrite } from '../storage/records.js'
import type { WriteStore } from '../storage/write-store.js'
import type { WriteList } from '../write-list.js'
import { attemptWrite, originAnswers } from './attempt.js'
import type { Locks } from './lock.js'
import { decideOutcome, needsProbe, type Prompts, timeUntilDue } from './outcome.js'

/** What sending is made of. */
export interface SenderParts {
  client: OutboxClient
  store: WriteStore
  owners: Owners
  credentials: CredentialQueues
  list: WriteList
  locks: Locks
  database: string
  closed: AbortSignal
}

/** Sends the current user's writes. Every tab has one, and they take turns. */
export interface Sender {
  /** Sends what is due, and resolves when nothing is. `prompt` names a reason to try early. Never rejects. */
  wake(prompt?: keyof Prompts): Promise<void>
  /** The cache has found the API answering again. */
  noteApiBack(): void
}

const AFTER_FAULT_MS = 5000

/** A failed write makes lists read again, and their success says that the API is back. That must not go round. */
const MAX_EARLY_TRIES = 3

/** Creates the sender. A new page is a reason to try: much may have changed since the last attempt. */
export function createSender(parts: SenderParts): Sender {
  const { client, store, owners, credentials, list, locks, database, closed } = parts
  const prompts: Prompts = { onlineAt: preciseNow(), signedInAt: preciseNow(), flushedAt: 0 }
  let running: Promise<void> | undefined
  let wasWoken = false
  let timer: ReturnType<typeof setTimeout> | undefined
  let early = { id: '', tries: 0 }

  /** One write's turn, under the queue's lock. Gives the time until there is more to do. */
  async function takeTurn(queue: Queue, isHeld: () => boolean): Promise<number> {
    // 1. Ask the disk whose turn it is. This tab's list may be behind.
    const next = await store.next(queue)
    list.compareTurn(queue, next)
    if (!next) return Infinity
    const waitMs = timeUntilDue(next, prompts, Date.now())
    if (waitMs > 0 || closed.aborted || !isHeld()) return waitMs
    if (early.id !== next.id) early = { id: next.id, tries: 0 }
    const body = await store.bodyOf(next)

    // 2. Mark it as being sent. With the quota full that fails, and only sending makes room.
    const mark = { state: 'sending', attempts: next.attempts + 1, triedAt: preciseNow() } as const
    const isMarked = await store.note(next, mark).catch(() => undefined)
    if (isMarked === false) return 0
    const write = { ...next, ...mark }
    const stored = isMarked ? write : next
    if (next.bodyBytes !== undefined && !body) {
      const problem = { reason: 'storage', message: 'the browser has lost its body' } as const
      await store.note(stored, { state: 'failed', problem })
      return 0
    }

    // 3. Send it, if its owner is still the user once the credentials have been read.
    const isStillOwner = owners.watch((current) => queueName(current) === queueName(queue))
    const mayLeave = async (isReplay: boolean): Promise<boolean> => {
      if (isReplay) await credentials.noteReplay(queue)
      return (await isStillOwner()) && isHeld()
    }
    const result = await attemptWrite({ client, write, body, mayLeave })
    if (!result) {
      if (isHeld()) await store.note(stored, progressBefore(next))
      await list.reload()
      return 0
    }

    // 4. Decide, and store the outcome.
    if (needsProbe(write, result, Date.now())) result.originAnswers = await originAnswers(client, write)
    const outcome = decideOutcome(write, result, Date.now(), Math.random())
    if (outcome !== 'done') await store.note(stored, { ...mark, ...outcome })
    else if (result.reply) await store.complete(write, result.reply)
    return 0
  }

  /** Gives the time until the next write is due. */
  async function sendWhatIsDue(): Promise<number> {
    let waitMs = 0
    while (!waitMs) {
      const { queue, maySend } = await list.owner()
      if (!maySend || closed.aborted) return Infinity
      waitMs = await locks.hold(`${database} ${queueName(queue)}`, closed, (isHeld) =>
        takeTurn(queue, isHeld),
      )
    }
    return waitMs
  }

  async function run(): Promise<void> {
    let waitMs: number
    do {
      clearTimeout(timer)
      wasWoken = false
      waitMs = await sendWhatIsDue().catch(() => {
        // The storage has failed, and would again at once.
        wasWoken = false
        return AFTER_FAULT_MS
      })
    } while (wasWoken && !closed.aborted)
    running = undefined
    if (waitMs < Infinity && !closed.aborted) timer = setTimeout(wake, waitMs)
  }

  function wake(prompt?: keyof Prompts): Promise<void> {
    if (prompt) prompts[prompt] = preciseNow()
    wasWoken = true
    running ??= run()
    return running
  }

  closed.addEventListener('abort', () => clearTimeout(timer))
  return { wake, noteApiBack: () => void wake(early.tries++ < MAX_EARLY_TRIES ? 'onlineAt' : undefined) }
}

/** Takes back the mark of an attempt that did not leave. The count stays, since a request may have before a 401. */
function progressBefore({ state, triedAt }: StoredWrite): Partial<StoredWrite> {
  return { state: state === 'sending' ? 'waiting' : state, triedAt }
}
