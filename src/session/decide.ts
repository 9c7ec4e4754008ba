// What a session makes of an answer, and of having none. Pure: no storage, cache or clock.
import { isUnderWay, type SessionRecord } from './record.js'
import type { SessionSnapshot } from './session.js'

/** What `user` said, and what was known when it was asked. */
export interface Answer {
  user: string | null
  askedWith: SessionRecord
  /** This tab asked only because another had changed the record. */
  isFollowing: boolean
}

/**
 * - `agree`: the record says the same.
 * - `change`: the answer becomes the device's user.
 * - `doubt`: it is not the record's, but two tabs that overruled each other would never stop.
 * - `ignore`: a sign-in or a sign-out has overtaken it.
 */
export type Ruling = 'agree' | 'change' | 'doubt' | 'ignore'

/** What an answer counts for, given the record as it is now. */
export function ruleOn({ user, askedWith, isFollowing }: Answer, record: SessionRecord): Ruling {
  if (!isUnderWay(record) && record.user === user) return 'agree'
  if (record.step === 'ending' || record.version !== askedWith.version) return 'ignore'
  return isFollowing ? 'doubt' : 'change'
}

/** The snapshot of a tab that has no answer to go by. `shown` is its user so far. */
export function withoutAnswer(
  { user, step }: SessionRecord,
  shown: SessionSnapshot['user'],
): SessionSnapshot {
  if (step === 'ending') return { user: null, confirmed: false, ending: true }
  // The cookie may be anyone's by now. A sign-in form can stay, with its error.
  if (step === 'signing-in')
    return { user: shown === null ? null : undefined, confirmed: false, ending: false }
  return { user: user === undefined ? shown : user, confirmed: false, ending: false }
}
