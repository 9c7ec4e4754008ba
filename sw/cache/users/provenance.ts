import { waitAtMost } from '../../../src/base/async/deadline.js'
import { isFromOtherClock, preciseNow } from '../../../src/protocol/call-notes.js'
import { OTHER_USER } from '../../../src/protocol/calls.js'
import type { PageAnswer } from '../../../src/protocol/plain-requests.js'
import type { UserStamp } from '../../../src/protocol/request-metadata.js'
import type { CacheState } from '../../storage/contract.js'
import type { Journal, Since } from '../write/journal.js'
import type { Session } from './session.js'

/** `true` if a request is its owner's, or else why it is not. */
type Verdict = true | string

/**
 * Whose a request's response is, and which writes it predates. It is made once, as the request arrives, and
 * every later step asks it and not the session: a queued call, a read that waited and a late answer alike.
 */
export interface Provenance {
  /** The session that the request belongs to, or why it belongs to none. Rejects when the storage does. */
  readonly owner: Promise<CacheState | string>
  readonly since: Since
  /** Only for a request that names no user. Its `owner` is then presumed, until its page has confirmed it. */
  readonly askPage?: ((owner: CacheState) => Promise<Verdict>) | undefined
}

/** What a request says of where it comes from. Times are Unix milliseconds. */
export interface Claim {
  /** When its credentials were read. */
  signedAt: number | undefined
  /** When it was sent, if that was before the cache heard of it. */
  sentAt: number | undefined
  stamp: UserStamp | undefined
  hasCredentials: boolean
  /** Asks those who may know what the request itself does not say. `undefined` stands for one who cannot be asked. */
  askPages?: ((userSince: number) => Promise<(PageAnswer | undefined)[]>) | undefined
}

/** The question to a plain request's page, which is on its way while the read goes on. */
export interface Confirmation {
  verdict: Promise<Verdict>
  /** The same, or `undefined` when the read has waited long enough. */
  timely: Promise<Verdict | undefined>
}

interface Parts {
  session: Session
  journal: Journal
  closed: boolean
}

/** What is known of whose a read is. */
interface Owned {
  engine: Parts
  provenance: Provenance
  confirmation?: Confirmation | undefined
}

const CROSSED = `${OTHER_USER}: the call was made before the user changed`

/** Holds a claim against a session, whose user has been the sender's from `since` on. */
function judgeClaim(
  { signedAt = Infinity, stamp, hasCredentials }: Claim,
  state: CacheState,
  since: number,
): Verdict {
  if (state.suspended) return 'suspended: a sign-in or a sign-out is under way'
  if (stamp && stamp[hasCredentials ? 'own' : 'current'] !== state.user) {
    return `${OTHER_USER}: this page and the worker disagree on the user; call setUser() here`
  }
  return signedAt < since && !isFromOtherClock(since) ? CROSSED : true
}

async function ownerOf({ session, closed }: Parts, claim: Claim): Promise<CacheState | string> {
  if (closed) return 'closed'
  const state = await session.get()
  const verdict = judgeClaim(claim, state, state.userSince)
  return verdict === true ? state : verdict
}

/** Whether a session is still the cache's, with no other user and no sign-out in between. */
export async function isSessionCurrent(engine: Parts, then: CacheState): Promise<boolean> {
  const now = engine.closed ? undefined : await engine.session.get().catch(() => undefined)
  return !engine.closed && now?.user === then.user && now.userSince === then.userSince
}

/** Makes the record for a request that has just arrived. */
export function recordProvenance(engine: Parts, claim: Claim): Provenance {
  const owner = ownerOf(engine, claim)
  // Most writes never ask.
  owner.catch(() => {})
  const since = engine.journal.watch(claim.sentAt)
  const { askPages } = claim
  if (!askPages) return { owner, since }

  const arrivedAt = preciseNow()
  async function askPage(state: CacheState): Promise<Verdict> {
    for (const answer of (await askPages?.(state.userSince)) ?? []) {
      if (!answer) return `${OTHER_USER}: the page did not say who the user is`
      const verdict = judgeClaim({ ...claim, stamp: answer.stamp, signedAt: arrivedAt }, state, answer.since)
      if (verdict !== true) return verdict
    }
    return (await isSessionCurrent(engine, state)) || CROSSED
  }
  return { owner, since, askPage }
}

/** Asks a plain request's page, unless no user has ever been set. */
export function startConfirming(
  { askPage }: Provenance,
  owner: CacheState,
  patienceMs: number,
): Confirmation | undefined {
  if (!askPage || !owner.userSince) return undefined
  const verdict = askPage(owner)
  return { verdict, timely: waitAtMost(verdict, patienceMs) }
}

/** What a read's page has said by now, or says soon. `undefined` if it is busy. */
export const timelyVerdict = ({ confirmation }: Owned): Promise<Verdict | undefined> | true =>
  confirmation ? Promise.race([confirmation.verdict, confirmation.timely]) : true

/** Whether a read is surely its owner's, and that is still the cache's user. */
export async function isOwnerCurrent({ engine, provenance, confirmation }: Owned): Promise<boolean> {
  const then = await provenance.owner.catch(String)
  if (typeof then === 'string' || (confirmation && (await confirmation.verdict) !== true)) return false
  return isSessionCurrent(engine, then)
}
