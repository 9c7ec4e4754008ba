import { preciseNow } from '../../protocol/call-notes.js'
import type { CredentialQueues } from '../credentials.js'
import type { OutboxClient } from '../outbox-client.js'
import type { Owners } from '../owner.js'
import type { WriteList } from '../show/write-list.js'
import { queueName, type StoredWrite } from '../storage/records.js'
import type { WriteStore } from '../storage/write-store.js'
import { attemptWrite } from './attempt.js'
import type { HealthCheck } from './evidence.js'
import type { KeyPolicy } from './keys.js'
import { decideOutcome, needsProbe, progressAtAttempt } from './outcome.js'
import type { AttemptsUnderWay } from './under-way.js'

/** What an attempt needs of its outbox. */
export interface AttemptParts {
  client: OutboxClient
  store: WriteStore
  owners: Owners
  credentials: CredentialQueues
  list: WriteList
  keys: KeyPolicy
  health: HealthCheck
  underWay: AttemptsUnderWay
}

/** Gives a write that is due one attempt, and stores the outcome. `isHeld` tells whether this tab still has the lock. */
export function takeTurn(parts: AttemptParts, next: StoredWrite, isHeld: () => boolean): Promise<void> {
  const { client, store, owners, credentials, list, keys, health, underWay } = parts
  return underWay.run(next, async (signal) => {
    // 1. Read what it sends.
    const payload = await store.payloadOf(next)
    if (!payload) {
      const problem = { reason: 'storage', message: 'the browser has lost its body' } as const
      await store.note(next, { state: 'failed', problem })
      return
    }

    // 2. Mark it as being sent.
    const mark = { ...progressAtAttempt(next, preciseNow()), state: 'sending' } as const
    if (!(await store.note(next, mark))) return
    const write = { ...next, ...mark }

    // 3. Send it, if its owner is still the user once the credentials have been read.
    const isStillOwner = owners.watch((current) => queueName(current) === queueName(write.queue))
    const mayLeave = async (isReplay: boolean): Promise<boolean> => {
      if (isReplay) await credentials.noteReplay(write.queue)
      return (await isStillOwner()) && isHeld()
    }
    const result = await attemptWrite({ client, keys, write, payload, signal, mayLeave })
    if (!result) {
      // The count stays, since a request may have left before a 401.
      const { state, triedAt } = next
      if (isHeld())
        await store.note(write, state === 'sending' ? { state: 'waiting', dueAt: 0 } : { state, triedAt })
      return list.reload()
    }

    // 4. Where the write itself may be the trouble, see how the API answers others.
    if (needsProbe(write, result, Date.now()) && (await isStillOwner()))
      result.health = await health.ask(write, signal)

    // 5. Decide, and store the outcome.
    const outcome = decideOutcome(write, result, Date.now(), Math.random())
    if (outcome !== 'done') await store.note(write, outcome)
    else if (result.reply) await store.complete(write, payload, result.reply)
  })
}
