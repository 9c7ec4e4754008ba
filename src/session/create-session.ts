import { RecoveryTimer } from '../base/async/backoff.js'
import { deferred, waitAtMost, withDeadline } from '../base/async/deadline.js'
import { Listeners } from '../base/async/listeners.js'
import { createLock } from '../base/async/queues.js'
import { pageCacheOf } from '../page/page-cache.js'
import type { SessionState } from '../page/page-user.js'
import { qualifiedName } from '../protocol/events.js'
import type { CacheManagement, SignOutOptions } from '../protocol/management.js'
import { checkSignOut } from '../protocol/management.js'
import type { CachingFetch } from '../protocol/transport.js'
import { checkAnswer, checkSessionOptions } from './checks.js'
import { type Answer, ruleOn, withoutAnswer } from './decide.js'
import { joinCalls } from './join-calls.js'
import { isUnderWay, openRecordStore } from './record.js'
import { type Session, type SessionOptions, type SessionSnapshot, UNKNOWN_SESSION } from './session.js'
import { stayIfLeaving } from './stay-if-leaving.js'

const END_LIMIT_MS = 20_000

/** How long a sign-in waits for another one, or for `end`. */
const TURN_LIMIT_MS = 30_000

/** After a sign-in no last user can hold, so its answer is worth a longer wait. */
const SIGN_IN_ANSWER_MS = 10_000

/** How soon the same answer is told to the cache and the outboxes again. */
const NAME_AGAIN_MS = 30_000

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
  const subscribers = new Listeners()
  const recovery = new RecoveryTimer(ask)
  const askInTime = joinCalls(() => waitAtMost(ask(), timeoutMs))
  const isInPage = 'document' in globalThis
  let snapshot = UNKNOWN_SESSION
  /** The cache's user from before the app had a session. */
  let earlierUser: string | undefined
  /** The last reason to ask was a change that another tab made. */
  let isFollowing = false
  /** The app has gone on after a sign-in, and nothing says yet as whom. */
  let isUnanswered = false
  let questions = 0
  let lastAnswered = 0
  let signOuts = 0
  let hasWarned = false
  const [settled, noteSettled] = deferred()

  const sessionState = (user: SessionSnapshot['user']): SessionState => ({
    user,
    // It reads the record, since this tab may not have heard yet that another is signing in.
    isConfirmed: () => snapshot.confirmed && !isUnderWay(records.read()),
    isUnanswered: () => isUnanswered && records.read().step === 'signing-in',
    refresh,
  })

  function publish(next: SessionSnapshot): void {
    if (next.confirmed) recovery.stop()
    const { user, confirmed, ending } = snapshot
    if (next.user === user && next.confirmed === confirmed && next.ending === ending) return
    snapshot = next
    pageUser.followSession(sessionState(next.user))
    subscribers.tell()
  }

  function holdLastUser(): void {
    records.beginDoubt()
    publish(withoutAnswer(records.read(), snapshot === UNKNOWN_SESSION ? earlierUser : snapshot.user))
  }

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
    function doWithoutAnswer(): void {
      if (question.number > lastAnswered && records.read().version === askedWith.version) holdLastUser()
      if (!snapshot.confirmed) recovery.start()
    }
    try {
      // 1. Wait for a sign-in in any tab. A sign-out that can be finished now is the answer.
      if (await inTurn(finishSignOut)) return noteSettled()
      askedWith = records.read()

      // 2. Ask the app. An answer still counts when it is late.
      timer = setTimeout(doWithoutAnswer, timeoutMs)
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
      doWithoutAnswer()
      noteSettled()
    }
  }

  async function accept(answer: Answer): Promise<void> {
    const { user } = answer
    const record = records.read()
    const ruling = ruleOn(answer, record)
    if (ruling === 'ignore' || ruling === 'doubt') {
      if (isUnderWay(record)) return
      if (ruling === 'doubt') publish({ user: record.step ? null : user, confirmed: false, ending: false })
      return recovery.start()
    }
    const doubtedSince = records.endDoubt()
    // Naming a user wakes their paused writes, whose 401 may be what has led to this question.
    const { latest } = pageUser
    const isNamed = snapshot.confirmed && snapshot.user === user && latest?.user === user
    if (isNamed && ruling === 'agree' && (user === null || Date.now() - latest.at < NAME_AGAIN_MS)) return

    const told = pageUser.choose({ user, keepsData: user === null, doubtedSince })
    if (ruling === 'change') records.write({ user })
    isUnanswered = false
    publish({ user, confirmed: true, ending: false })
    await told
    noteSettled()
  }

  const end = async (): Promise<unknown> =>
    withDeadline(Promise.resolve(options.end?.()), END_LIMIT_MS, '"end" did not settle in time')

  /** Calls `end` if a sign-out is waiting for that, and says whether one was. */
  async function finishSignOut(): Promise<boolean> {
    if (records.read().step !== 'ending') return false
    await end().catch((cause: unknown) => {
      throw new Error('The last session has not been ended. Try again when the server answers', { cause })
    })
    // It lifts the suspension, and deletes what a tab that was closed too early did not.
    const told = pageUser.choose({ user: null })
    records.write({ user: null, step: 'ended' })
    records.endDoubt()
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
    if (isInPage) await waitAtMost(askInTime(), timeoutMs)
  }

  async function signIn<Result>(work: () => Result | PromiseLike<Result>): Promise<Result> {
    if (typeof work !== 'function') throw new TypeError('session.signIn: pass the function that signs in')
    checkInPage('signIn')
    const signOutsBefore = signOuts
    async function suspendAndWork(): Promise<Result> {
      await finishSignOut()
      if (signOuts > signOutsBefore)
        throw new DOMException('session.signIn: signOut() came after it', 'AbortError')
      isUnanswered = false
      records.write({ step: 'signing-in' })
      publish({ ...snapshot, confirmed: false })
      await pageUser.choose({ user: null, keepsData: true, suspends: true })
      return stayIfLeaving(work)
    }
    try {
      return await inTurn(suspendAndWork, TURN_LIMIT_MS)
    } finally {
      // Whether it failed or not: a reply can be lost after its cookie was set.
      isFollowing = false
      await waitAtMost(ask(), Math.max(timeoutMs, SIGN_IN_ANSWER_MS))
      isUnanswered = !snapshot.confirmed
    }
  }

  async function signOut(signOutOptions?: SignOutOptions): Promise<void> {
    checkSignOut(signOutOptions)
    checkInPage('signOut')
    signOuts++
    const isSigningIn = records.read().step === 'signing-in'
    records.write({ user: null, step: 'ending' })
    const deleted = signCacheOut(signOutOptions)
    // That sign-in may never end. If it does, `end` is called once more for what it has brought.
    if (isSigningIn) end().catch(() => {})
    await Promise.all([deleted, waitAtMost(ask(), timeoutMs)])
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
    const refreshOnReturn = (): unknown => document.hidden || refresh()
    addEventListener('focus', refreshOnReturn)
    document.addEventListener('visibilitychange', refreshOnReturn)
    cache?.online?.listen((online) => online && refresh())
    records.listen(followOtherTab)
    records.beginDoubt()
    pageUser.followSession(sessionState(undefined))
    const { step } = records.read()
    isUnanswered = step === 'signing-in'
    // The page that signed out may have been closed before the cache had heard of it.
    if (step === 'ending') signCacheOut().catch(console.error)
    void askInTime()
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
      return subscribers.add(() => listener(snapshot))
    },
  }
}
