// What any event does to a list or a watcher. Pure: no clock, network or listener.
import { LONGEST_ASKED_WAIT_MS, outageWaitMs } from '../../base/async/backoff.js'
import { StatusError } from '../../client/errors.js'
import { retryAfterMs } from '../../client/send/retry.js'
import type { LoadedPage, PagePosition } from '../../pagination/source.js'
import { failureOf } from '../../protocol/cache-info.js'
import { asError, isOutage, mayMend, refusedUrl } from './failures.js'
import { outdates, type Reader, toPage, withChange } from './page.js'
import {
  type Cause,
  type Chain,
  type Change,
  errorOf,
  factsOf,
  isBlank,
  type Read,
  type Run,
  type State,
  startingAt,
  TASKS,
  type TaskName,
  type Writes,
} from './state.js'

/** All that can happen. */
export type Event<T> =
  | { type: 'load-more' | 'load-previous' | 'refresh' }
  /** The first subscriber has come, or the last has left. */
  | { type: 'activate' | 'deactivate' }
  /** The app's options say to ask again. */
  | { type: 'focus' | 'poll' }
  | { type: 'changes'; changes: Change[] }
  | { type: 'other-user' }
  /** The browser or the cache has found the network working again. */
  | { type: 'online' }
  | { type: 'writes'; writes: Writes }
  | { type: 'answer'; id: number; loaded?: LoadedPage<T> | undefined; error?: Error }
  /** `wakeAt` has come. */
  | { type: 'time' }

/** What a task has made of the pages. With `goesOn` it is run again. */
export interface Outcome<T> {
  chain: Chain<T>
  error?: Error
  goesOn?: boolean
}

/** What sets a list's pages apart from a watcher's one. Its tasks are pure too. */
export interface Rules<T> {
  /** With no pages. */
  start: Chain<T>
  keyOf(position: PagePosition): string
  tasks: Partial<Record<TaskName, (chain: Chain<T>, reader: Reader<T>) => Outcome<T>>>
}

/** What a step has to know of the world. */
export interface Moment {
  now: number
  /** What the server rendered may still be shown. */
  hasInitial: boolean
}

/** A read to start. */
export type NewRead<T> = Read<T> & { id: number }

const LONGEST_PUT_OFF_MS = 3000
/** How often a server is asked that may lag behind a write. */
const LAG_POLL_MS = 1000

/** What a reader throws to end a task for now. */
const UNANSWERED = /* @__PURE__ */ Symbol()

/** The next state, and the reads to start. A read that is not in that state any more is to be aborted. */
export function step<T>(
  rules: Rules<T>,
  before: State<T>,
  event: Event<T>,
  moment: Moment,
): [State<T>, NewRead<T>[]] {
  const { now } = moment
  // The helpers below write to this copy, and replace whatever lies deeper in it.
  const state: State<T> = {
    ...before,
    runs: { ...before.runs },
    errors: { ...before.errors },
    wakeAt: Infinity,
  }
  const { runs, errors } = state
  const started: NewRead<T>[] = []
  const pages = (): Chain<T>['pages'] => state.chain.pages
  const isIdle = (): boolean => !TASKS.some((name) => runs[name])

  // 1. What the event itself does.
  switch (event.type) {
    case 'load-more':
    case 'load-previous': {
      // After a failure the first call goes at once. A sentinel that is still in view must not make a loop of it.
      const isRetry = !!errorOf(state)
      const notBefore = isRetry && state.retries ? state.failedAt + outageWaitMs(state.retries) : 0
      if (isRetry) state.retries++
      const isForward = event.type === 'load-more'
      if (isForward && errors.recheck) begin('recheck', 'asked', { notBefore })
      // It tries an earlier page that has failed again, but one that keeps failing must not bar the way forward.
      const isOnlyBack = !isForward || (errors.prepend && !notBefore)
      if (!isForward || errors.prepend) begin('prepend', 'asked', { notBefore })
      if (!isOnlyBack)
        begin('append', 'asked', { notBefore, wantsMore: moment.hasInitial && !pages().length })
      break
    }
    case 'refresh':
      note({ kind: 'refresh' })
      for (const name of TASKS) delete errors[name]
      if (!pages().length) begin('append', 'asked', { notBefore: 0 })
      state.isRefreshing = true
      break
    case 'activate':
      state.isActive = state.hasNews = true
      break
    case 'deactivate':
      for (const name of TASKS) delete runs[name]
      state.isActive = state.isRefreshing = false
      break
    case 'focus':
    case 'poll':
      // In an outage the recovery does the asking, with backoff. And a slow answer is not asked for twice.
      if (isInOutage() || runs.recheck || !state.isActive) break
      note({ kind: event.type === 'poll' ? 'refresh' : 'check' })
      resume('change')
      break
    case 'changes':
      event.changes.forEach(note)
      break
    case 'other-user': {
      const { isActive, lastReadId } = state
      return step(rules, { ...startingAt(rules.start), isActive, lastReadId }, { type: 'time' }, moment)
    }
    case 'online':
      state.recoverAt &&= now
      for (const name of TASKS) if (runs[name]) runs[name] = { ...runs[name], notBefore: 0 }
      break
    case 'writes':
      state.writes = event.writes
      if (!event.writes.areMoving) state.putOffUntil = 0
      break
    case 'answer':
      changeReads((read) => {
        if (read.id !== event.id) return read
        const old = runs.recheck && pages().find(({ key }) => key === read.key)
        return {
          ...read,
          answer: { page: event.loaded && toPage(read, event.loaded, old, now), error: event.error },
        }
      })
  }

  // 2. Take each task as far as its answers go, and begin what is then due, until all wait for a read or a time.
  do beginWhatIsDue()
  while (TASKS.some(advance))
  return [state, started]

  function beginWhatIsDue(): void {
    const { areDue: hasDuePages, areStale, askedAt } = factsOf(pages())
    if (state.isRefreshing && (pages().length || !runs.append)) {
      state.isRefreshing = !errors.recheck && (hasDuePages || !!runs.recheck)
      if (state.isRefreshing) begin('recheck', 'asked')
    }
    const error = errorOf(state)
    const needsOrigin = mayMend(error) || (!errors.recheck && areStale)
    if (!state.isActive || !needsOrigin) Object.assign(state, { recoveries: 0, recoverAt: undefined })
    if (!state.isActive) return

    if (!error && isBlank(state.chain)) begin('append', 'change')
    if (hasDuePages && !errors.recheck && !runs.recheck && !isPutOff()) begin('recheck', 'change')
    if (!isIdle()) return
    if (error && state.hasNews) resume('change')
    else if (needsOrigin) {
      state.recoverAt ??= now + outageWaitMs(++state.recoveries)
      if (!hasCome(state.recoverAt)) return
      state.recoverAt = undefined
      resume('recovery')
    } else if (state.writes?.unseenSince && pages().length && !error) {
      // The write may have gone to a URL that says nothing of this one, or the server's reads may lag.
      const doneAt = state.writes.unseenSince
      if (!hasCome(askedAt < doneAt ? doneAt : askedAt + LAG_POLL_MS) || isPutOff()) return
      note({ kind: 'refresh' })
      begin('recheck', 'change')
    }
  }

  /** Runs a task on the answers that it has. Gives whether it has got further. */
  function advance(name: TaskName): boolean {
    const run = runs[name]
    if (!run) return false
    const reads = new Map(run.reads)
    let outcome: Outcome<T> = { chain: state.chain }
    try {
      outcome = rules.tasks[name]?.(state.chain, readerFor(run, reads)) ?? outcome
    } catch (thrown) {
      if (thrown === UNANSWERED) {
        runs[name] = { ...run, reads }
        return false
      }
      outcome.error = asError(thrown)
    }
    const { chain, error, goesOn } = outcome
    state.chain = chain
    delete runs[name]
    if (!error && (goesOn || run.wantsMore))
      runs[name] = { ...run, reads: new Map(), wantsMore: goesOn && run.wantsMore }
    // A recovery that finds the origin still down is no news.
    else if (run.cause !== 'recovery' || !isOutage(error)) {
      delete errors[name]
      // A recheck that has left no pages has become a failure to load the first one.
      errors[pages().length ? name : 'append'] = error
    }
    if (!chain.next) delete errors.append
    if (error) noteFailure(error, reads)
    else if (!errorOf(state) && isIdle()) state.retries = 0
    return true
  }

  function readerFor(run: Run<T>, reads: Map<string, NewRead<T>>): Reader<T> {
    const isRecovery = run.cause === 'recovery'
    function start(position: PagePosition, mode: Read<T>['mode']): Read<T> | undefined {
      const key = rules.keyOf(position)
      if (!reads.has(mode + key) && hasCome(Math.max(run.notBefore, state.retryAt))) {
        const read = {
          id: ++state.lastReadId,
          position,
          key,
          mode,
          once: isRecovery,
          beganAt: now,
          changes: [],
        }
        reads.set(mode + key, read)
        started.push(read)
      }
      return reads.get(mode + key)
    }
    function read(position: PagePosition, mode: Read<T>['mode']): ReturnType<Reader<T>['read']> {
      const answer = start(position, mode)?.answer
      if (!answer || answer.error) throw answer?.error ?? UNANSWERED
      return answer.page as ReturnType<Reader<T>['read']>
    }
    return {
      read,
      copy: (position) => read(position, 'copy'),
      start,
      isRecovery,
      hasInitial: moment.hasInitial,
    }
  }

  /** Begins a task, or joins it. One that the app asks for forgets its last failure. */
  function begin(name: TaskName, cause: Cause, more?: Partial<Run<T>>): void {
    const run = runs[name]
    if (!run) state.hasNews = false
    if (!run || cause === 'asked')
      runs[name] = { notBefore: 0, reads: new Map(), ...run, cause, ...(run?.cause !== cause && more) }
    if (cause === 'asked') delete errors[name]
  }

  /** Takes up again what has failed, or is stale. */
  function resume(cause: Cause): void {
    if (pages().length) begin('recheck', cause)
    if (errors.append || !pages().length) begin('append', cause)
    if (errors.prepend) begin('prepend', cause)
  }

  /** An event can come just before or after the response that caused it, so reads that are under way hear of it too. */
  function note(change: Change): void {
    state.hasNews ||=
      pages().some(({ url }) => outdates(change, url)) || outdates(change, refusedUrl(errorOf(state)))
    state.chain = { ...state.chain, pages: pages().map((page) => withChange(page, change)) }
    changeReads(({ answer, ...read }) => {
      if (answer?.page) return { ...read, answer: { page: withChange(answer.page, change) } }
      return { ...read, answer, changes: [...read.changes, change] }
    })
  }

  function noteFailure(error: Error, reads: Run<T>['reads']): void {
    state.failedAt = now
    const askedMs = error instanceof StatusError ? retryAfterMs(error.response) : 0
    if (askedMs > 0) state.retryAt = now + Math.min(askedMs, LONGEST_ASKED_WAIT_MS)
    for (const { changes } of reads.values())
      state.hasNews ||= changes.some((change) => outdates(change, refusedUrl(error)))
  }

  function changeReads(change: (read: NewRead<T>) => NewRead<T>): void {
    for (const name of TASKS) {
      const run = runs[name]
      if (run)
        runs[name] = { ...run, reads: new Map([...run.reads].map(([key, read]) => [key, change(read)])) }
    }
  }

  /** While writes are moving, pages are read again only now and then. One that has just been shown does not wait. */
  function isPutOff(): boolean {
    if (!state.writes?.areMoving || pages().some((page) => page.isProvisional && page.due)) return false
    state.putOffUntil ||= now + LONGEST_PUT_OFF_MS
    if (!hasCome(state.putOffUntil)) return true
    state.putOffUntil = 0
    return false
  }

  function isInOutage(): boolean {
    return mayMend(errorOf(state)) || pages().some((page) => failureOf(page.cache))
  }

  /** If the time has not come, there will be an event when it has. */
  function hasCome(time: number): boolean {
    if (time > now) state.wakeAt = Math.min(state.wakeAt, time)
    return time <= now
  }
}
