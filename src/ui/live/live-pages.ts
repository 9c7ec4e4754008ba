import { RecoveryTimer } from '../../base/async/backoff.js'
import { pageCacheOf } from '../../page/page-cache.js'
import type { Plan } from '../../pagination/plan.js'
import { failureOf } from '../../protocol/cache-info.js'
import { type CacheEvent, listenWeakly } from '../../protocol/events.js'
import { followClientWrites } from './client-writes.js'
import { mayMend, refusedUrl } from './failures.js'
import { PageLoader, type Read } from './page-loader.js'
import { type RefreshOptions, startRefreshTriggers } from './refresh-triggers.js'
import { shareRequests, stopJoining } from './shared-requests.js'
import { type Cause, TaskRunner } from './task-runner.js'

/** `loading`: waiting for something that is not shown yet. `refreshing`: `refresh()` is under way. */
export type LoadStatus = 'loading' | 'refreshing' | 'ready' | 'error'

/** What lists and watchers are made from. */
export interface LiveState<T> {
  pages: readonly { items: T[] }[]
  status: LoadStatus
  error: Error | undefined
  hasMore: boolean
  hasPrevious: boolean
  stale: boolean
  confirmedAt: number | undefined
}

/** What the pages need of their store. */
interface Owner {
  /** How many pages to keep. */
  maxPages: number
  /** What the server rendered stands in for the first page. */
  hasInitial(): boolean
  onChange(): void
}

/** Holds on to those that have subscribers, since the cache's events do not. */
const active = /* @__PURE__ */ new Set<LivePages<unknown>>()

/** Decides when to read: for the user, for a change in the cache, or to recover from an outage. */
export class LivePages<T> {
  readonly #plan: Plan<T>
  readonly #owner: Owner
  // Separate runners, so that a slow validation never holds up the next stored page.
  readonly #appending = new TaskRunner(() => this.#settle())
  readonly #prepending = new TaskRunner(() => this.#settle())
  readonly #rechecking = new TaskRunner(() => this.#settle())
  readonly #runners = [this.#rechecking, this.#appending, this.#prepending]
  readonly #recovery = new RecoveryTimer(() => this.#resume('recovery'))
  #loader: PageLoader<T>
  #refreshOptions: RefreshOptions = {}
  #stopRefreshing: (() => void) | undefined
  #stopListening: (() => void) | undefined
  /** The log's time when work last began. After a failure, only a later change is a reason to try again. */
  #triedAt = 0

  constructor(plan: Plan<T>, owner: Owner) {
    this.#plan = plan
    this.#owner = owner
    this.#loader = new PageLoader(plan, owner.maxPages)
  }

  get state(): LiveState<T> {
    const { pages, hasMore, hasPrevious, log } = this.#loader
    const error = this.#runners.find((runner) => runner.error)?.error
    const stale = pages.some(
      (page) =>
        page.stale ||
        this.#rechecking.error ||
        (log.outdatedSince(page.url, page.readAt) && log.dueRead(page)),
    )
    const confirmedAt = pages.length ? Math.min(...pages.map((page) => page.confirmedAt)) : undefined
    const isAskedForPage = this.#appending.cause === 'asked' || this.#prepending.cause === 'asked'
    let status: LoadStatus = error ? 'error' : 'ready'
    if (this.#rechecking.cause === 'asked') status = 'refreshing'
    if (isAskedForPage || (!error && !pages.length && hasMore)) status = 'loading'
    return { pages, status, error, hasMore, hasPrevious, stale, confirmedAt }
  }

  /** Loads the first page, and keeps what is shown up to date. */
  activate(): void {
    active.add(this)
    this.#restartRefreshing()
    this.#settle()
  }

  /** Aborts what is in flight, and reads nothing more by itself. */
  deactivate(): void {
    active.delete(this)
    this.#restartRefreshing()
    for (const runner of this.#runners) runner.abort()
    this.#settle()
  }

  dispose(): void {
    this.#stopListening?.()
    this.deactivate()
  }

  setRefreshOptions(options: RefreshOptions): void {
    this.#refreshOptions = options
    this.#restartRefreshing()
  }

  async loadMore(): Promise<void> {
    // The first page only takes the place of the initial items, so it is not the "more" that was asked for.
    if (!this.#loader.pages.length && this.#owner.hasInitial()) {
      await this.#append('asked')
      if (!this.#loader.pages.length) return
    }
    const retry = this.#rechecking.error && this.#loader.pages.length > 0 && this.#recheck('asked')
    if (this.#prepending.error) await Promise.all([retry, this.#prepend('asked')])
    else await Promise.all([retry, this.#loader.hasMore && this.#append('asked')])
  }

  async loadPrevious(): Promise<void> {
    if (this.#loader.hasPrevious) await this.#prepend('asked')
  }

  async refresh(): Promise<void> {
    const loader = this.#loader
    stopJoining()
    loader.log.noteRefresh()
    this.#prepending.error = undefined
    if (loader.pages.length) this.#appending.error = undefined
    else await this.#append('asked')
    if (loader === this.#loader && loader.hasDuePages) await this.#recheck('asked')
  }

  hear(event: CacheEvent, _elsewhere: boolean, name: string): void {
    const { log } = this.#loader
    const { transport } = this.#plan.source
    const ownName = pageCacheOf(transport)?.name ?? name
    if (event.type === 'write') {
      for (const urls of event.outdated) log.note(event.isInDoubt ? 'maybe-written' : 'written', urls)
      this.#settle()
    } else if (name !== ownName) {
      // It is another app's cache.
    } else if (event.type === 'change') {
      for (const { url, reason } of event.changes)
        log.note(reason === 'updated' ? reason : 'outdated', { url })
      for (const urls of event.outdated ?? []) log.note('outdated', urls)
      for (const urls of event.updated ?? []) log.note('updated', urls)
      this.#settle()
    } else if (event.type === 'outages') {
      if (!event.outages.length) this.#recovery.hurry()
    } else if (event.type === 'reset') {
      for (const runner of this.#runners) {
        runner.abort()
        runner.error = undefined
      }
      this.#loader = new PageLoader(this.#plan, this.#owner.maxPages)
      this.#triedAt = 0
      this.#settle()
    }
  }

  #append(cause: Cause): Promise<void> {
    followClientWrites()
    this.#stopListening ??= listenWeakly(this)
    const loader = this.#loader
    if (!loader.pages.length) {
      // A recheck that left no pages has become a failure to load the first one.
      this.#appending.error ??= this.#rechecking.error
      this.#rechecking.error = undefined
    }
    const replacesInitial = !loader.pages.length && this.#owner.hasInitial()
    return this.#appending.run(cause, (signal) =>
      loader.append(this.#begin(loader, signal, cause), replacesInitial),
    )
  }

  #prepend(cause: Cause): Promise<void> {
    const loader = this.#loader
    return this.#prepending.run(cause, (signal) => loader.prepend(this.#begin(loader, signal, cause)))
  }

  /** Notes that work begins, and says how it reads. */
  #begin({ log }: PageLoader<T>, signal: AbortSignal, cause: Cause): Read {
    this.#triedAt = log.now
    return { signal, once: cause === 'recovery', through: shareRequests }
  }

  #restartRefreshing(): void {
    this.#stopRefreshing?.()
    if (!active.has(this)) return
    this.#stopRefreshing = startRefreshTriggers(this.#refreshOptions, {
      onFocus: () => this.#askAgain(() => this.#loader.log.noteCheck()),
      onPoll: () => this.#askAgain(() => this.#loader.log.noteRefresh()),
    })
  }

  #askAgain(markPages: () => void): void {
    // In an outage the recovery does the asking, with backoff. And a slow answer is not asked for twice.
    const isInOutage = mayMend(this.state.error) || this.#loader.pages.some((page) => failureOf(page.cache))
    if (isInOutage || this.#rechecking.cause) return
    markPages()
    this.#resume('change')
  }

  #recheck(cause: Cause): Promise<void> {
    const loader = this.#loader
    return this.#rechecking.run(cause, async (signal) => {
      await loader.recheck(this.#begin(loader, signal, cause))
      while (loader.hasDuePages) await loader.recheck(this.#begin(loader, signal, 'change'))
    })
  }

  /** Takes up what failed, or what is stale, again. */
  #resume(cause: Cause): void {
    const { pages } = this.#loader
    if (pages.length) void this.#recheck(cause)
    if (this.#appending.error || !pages.length) void this.#append(cause)
    if (this.#prepending.error) void this.#prepend(cause)
  }

  /** Runs after everything that happens: starts what is now due, and tells the subscribers. */
  #settle(): void {
    const { pages, log, hasMore, hasDuePages } = this.#loader
    const { error } = this.state
    const urls = [refusedUrl(error), ...pages.map((page) => page.url)]
    const isActive = active.has(this)
    if (this.#isIdle) log.keepOnly(new Set(urls))

    if (isActive && !error && !pages.length && hasMore) void this.#append('change')
    if (isActive && hasDuePages && !this.#rechecking.error) void this.#recheck('change')
    const hasNewChance = error && this.#isIdle && urls.some((url) => log.outdatedSince(url, this.#triedAt))
    if (isActive && hasNewChance) this.#resume('change')

    const needsOrigin = mayMend(error) || (!this.#rechecking.error && pages.some((page) => page.stale))
    if (!isActive || !needsOrigin) this.#recovery.stop()
    else if (this.#isIdle) this.#recovery.start()
    this.#owner.onChange()
  }

  get #isIdle(): boolean {
    return this.#runners.every((runner) => !runner.cause)
  }
}
