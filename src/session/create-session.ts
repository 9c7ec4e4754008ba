import { BOOLEAN, checkOptions, FUNCTION } from '../base/check-options.js'
import { LONGEST_TIMER_MS, waitAtMost, withDeadline } from '../base/deadline.js'
import { createLock } from '../base/lock.js'
import { RecoveryTimer } from '../base/recovery-timer.js'
import { Subscribers } from '../base/subscribers.js'
import { pageCacheOf } from '../page/page-cache.js'
import { qualifiedName } from '../protocol/events.js'
import { type CacheManagement, isUserId, type SignOutOptions } from '../protocol/management.js'
import type { CachingFetch } from '../protocol/transport.js'
import { type Answer, ruleOn, withoutAnswer } from './decide.js'
import { openRecordStore } from './record.js'
import { type Session, type SessionOptions, type SessionSnapshot, UNKNOWN_SESSION } from './session.js'
import { stayIfLeaving } from './stay-if-leaving.js'

const END_LIMIT_MS = 20_000

/** How long a sign-in waits for another one, or for `end`. */
const TURN_LIMIT_MS = 30_000

/**
 * Keeps the cache and the outboxes of every tab on the user who is signed in. Create one for a page, as it loads. On a
 * server it asks nobody, and its user stays unknown.
 *
 * @example
 * ```ts
 * import { createSession } from 'stillfresh'
 *
 * const session = createSession(worker, {
 *   user: () => localStorage.getItem('user'),
 *   end: () => localStorage.removeItem('user'),
 * })
 * await session.ready
 * ```
 */
export function createSession(
  worker: CacheManagement & { fetch: CachingFetch },
  options: SessionOptions,
): Session {
  const cache = pageCacheOf(Object(worker).fetch)
  if (!cache) throw new TypeError('createSession: pass what registerWorker or createCache returns first')
  checkSessionOptions(options)
  const { timeoutMs = 3000 } = options
  const pageUser = cache.user
  const records = openRecordStore(cache.name)
  /** Held by the tab that signs in, ends a session or names a user. Never while `user` runs, which may hang. */
  const lock = createLock(`${qualifiedName(cache.name)}:session`)
  const subscribers = new Subscribers<SessionSnapshot>()
  const recovery = new RecoveryTimer(ask)
  const isInPage = 'document' in globalThis
  let snapshot = UNKNOWN_SESSION
  /** The cache's user from before the app had a session. */
  let earlierUser: string | undefined
  let isFollowing = false
  let questions = 0
  let lastAnswered = 0
  let hasWarned = false
  let noteSettled = (): void => {}
  const settled = new Promise<void>((resolve) => {
    noteSettled = resolve
  })

  function publish(next: SessionSnapshot): void {
    if (next.confirmed) recovery.stop()
    const { user, confirmed, ending } = snapshot
    if (next.user === user && next.confirmed === confirmed && next.ending === ending) return
    snapshot = next
    pageUser.followSession({ user: next.user, isConfirmed, refresh })
    subscribers.tell(() => snapshot)
  }

  /** It reads the record, since this tab may not have heard yet that another is signing in. */
  const isConfirmed = (): boolean => snapshot.confirmed && !records.read().step

  const holdLastUser = (): void =>
    publish(withoutAnswer(records.read(), snapshot === UNKNOWN_SESSION ? earlierUser : snapshot.user))

  async function inTurn<Result>(work: () => Promise<Result>, maxMs?: number): Promise<Result> {
    const release = await lock(maxMs)
    if (!release)
      throw new Error('session.signIn: another sign-in has not ended. Finish it, or reload its tab')
    return work().finally(release)
  }

  /** Finds out who the user is, and names them. If it cannot, the last one holds and it tries again. */
  async function ask(): Promise<void> {
    const question = { number: ++questions, isFollowing }
    let askedWith = records.read()
    let timer: ReturnType<typeof setTimeout> | undefined
    const isLatest = (): boolean =>
      question.number > lastAnswered && records.read().version === askedWith.version
    try {
      // 1. Wait for a sign-in in any tab. A sign-out that can be finished now is the answer.
      if (await inTurn(finishSignOut)) return noteSettled()
      askedWith = records.read()

      // 2. Ask the app. An answer still counts when it is late.
      timer = setTimeout(() => isLatest() && holdLastUser(), timeoutMs)
      const user = checkAnswer(await options.user())
      clearTimeout(timer)
      hasWarned = false

      // 3. Tell the cache and the other tabs, unless something has overtaken the answer.
      await inTurn(async () => {
        if (question.number < lastAnswered) return
        lastAnswered = question.number
        await accept({ user, askedWith, isFollowing: question.isFollowing })
      })
    } catch (error) {
      clearTimeout(timer)
      if (!hasWarned) console.warn('stillfresh: the session will try again, after', error)
      hasWarned = true
      await foundEarlierUser
      if (isLatest()) holdLastUser()
      if (!snapshot.confirmed) recovery.start()
      noteSettled()
    }
  }

  async function accept(answer: Answer): Promise<void> {
    const { user } = answer
    const record = records.read()
    const ruling = ruleOn(answer, record)
    if (ruling === 'ignore' || ruling === 'doubt') {
      if (ruling === 'doubt' && !record.step)
        publish({ user: record.user && user, confirmed: false, ending: false })
      if (!record.step) recovery.start()
      return
    }
    const told = pageUser.choose({ user, keepsData: user === null })
    if (ruling === 'change') records.write({ user })
    publish({ user, confirmed: true, ending: false })
    await told
    noteSettled()
  }

  /** Calls `end` if a sign-out is waiting for that, and says whether one was. */
  async function finishSignOut(): Promise<boolean> {
    if (records.read().step !== 'ending') return false
    try {
      await withDeadline(Promise.resolve(options.end?.()), END_LIMIT_MS, '"end" did not settle in time')
    } catch (cause) {
      // It may have cleared the storage before it failed.
      if (!records.read().step) records.write({ user: null, step: 'ending' })
      throw new Error('The last session has not been ended. Try again when the server answers', { cause })
    }
    // It lifts the suspension, and deletes what a tab that was closed too early did not.
    const told = pageUser.choose({ user: null })
    records.write({ user: null })
    publish({ user: null, confirmed: true, ending: false })
    await told
    return true
  }

  /** Until `end` has succeeded, requests still carry the user's credentials, so none may be stored as nobody's. */
  function signCacheOut(signOutOptions?: SignOutOptions): Promise<void> {
    const deleted = pageUser.signOut(signOutOptions, { suspends: true })
    holdLastUser()
    return deleted
  }

  async function refresh(): Promise<void> {
    isFollowing = false
    if (isInPage) await waitAtMost(ask(), timeoutMs)
  }

  async function signIn<Result>(work: () => Result | PromiseLike<Result>): Promise<Result> {
    if (typeof work !== 'function') throw new TypeError('session.signIn: pass the function that signs in')
    checkInPage('signIn')
    async function suspendAndWork(): Promise<Result> {
      await finishSignOut()
      records.write({ step: 'signing-in' })
      publish({ ...snapshot, confirmed: false })
      await pageUser.choose({ user: null, keepsData: true, suspends: true })
      return stayIfLeaving(work)
    }
    // Whether it failed or not: a reply can be lost after its cookie was set.
    return inTurn(suspendAndWork, TURN_LIMIT_MS).finally(refresh)
  }

  async function signOut(signOutOptions?: SignOutOptions): Promise<void> {
    checkOptions('signOut', { discardWrites: signOutOptions?.discardWrites }, { discardWrites: BOOLEAN })
    checkInPage('signOut')
    records.write({ user: null, step: 'ending' })
    await Promise.all([signCacheOut(signOutOptions), refresh()])
  }

  function checkInPage(call: string): void {
    if (!isInPage) throw new TypeError(`session.${call}: call it in the browser. A server has no one user`)
  }

  function followOtherTab(): void {
    isFollowing = true
    const { step } = records.read()
    if (step === 'ending') holdLastUser()
    else publish({ ...snapshot, confirmed: false })
    // That tab may be away at a sign-in page, and an answer from here would end the suspension too early.
    if (step !== 'signing-in') void ask()
  }

  function start(): Promise<void> {
    let refreshing: Promise<void> | undefined
    function refreshOnReturn(): void {
      // A tab that comes back often gets both events.
      if (!document.hidden) refreshing ??= refresh().finally(() => (refreshing = undefined))
    }
    addEventListener('focus', refreshOnReturn)
    document.addEventListener('visibilitychange', refreshOnReturn)
    cache?.online?.listen((online) => online && refresh())
    records.listen(followOtherTab)
    pageUser.followSession({ user: undefined, isConfirmed, refresh })
    // The page that signed out may have been closed before the cache had heard of it.
    if (records.read().step === 'ending') signCacheOut().catch(console.error)
    void ask()
    return waitAtMost(settled, timeoutMs).then(() => (snapshot.confirmed ? undefined : holdLastUser()))
  }

  const foundEarlierUser =
    isInPage &&
    !records.read().version &&
    pageUser.keeper.deviceUser().then((user) => {
      earlierUser = user ?? undefined
    })

  return {
    ready: isInPage ? start() : Promise.resolve(),
    signIn,
    signOut,
    refresh,
    getSnapshot: () => snapshot,
    subscribe(listener) {
      listener(snapshot)
      return subscribers.add(listener)
    },
  }
}

function checkSessionOptions(options: SessionOptions): void {
  checkOptions(
    'createSession',
    { ...options, user: options?.user ?? null },
    {
      user: [FUNCTION[0], 'a function that gives the id of who is signed in, or null'],
      end: FUNCTION,
      timeoutMs: [
        (value) => typeof value === 'number' && value >= 0 && value <= LONGEST_TIMER_MS,
        `a number from 0 to ${LONGEST_TIMER_MS}`,
      ],
    },
  )
}

/** A wrong answer counts as nobody, which shows no one's data and deletes none. */
function checkAnswer(id: unknown): string | null {
  if (isUserId(id)) return `${id}`
  if (id !== null) {
    const given = id === '' ? 'an empty string' : typeof id === 'object' ? 'an object' : String(id)
    console.error(
      new TypeError(
        `createSession: "user" gave ${given}. Return the id as a string or a number, or null for nobody`,
      ),
    )
  }
  return null
}
