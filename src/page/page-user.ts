import { waitAtMost } from '../base/deadline.js'
import { preciseNow } from '../protocol/call-notes.js'
import { type CacheEvent, channelOf, listenWeakly } from '../protocol/events.js'
import type { SignOutOptions } from '../protocol/management.js'
import type { UserStamp } from '../protocol/request-metadata.js'
import type { UserChoice } from '../protocol/user-choice.js'
import { discardWrites, outboxName } from './outbox-database.js'
import { changesInAnyCache, UserChanges } from './user-changes.js'

/** The side that keeps the user for the whole device: a worker, or a cache in the page. */
export interface UserKeeper {
  /** `before` is what the page took for the latest choice until then. */
  tell(choice: UserChoice, before: UserChoice | undefined): Promise<void>
  /** Its user, once it has heard this page's choices, or `undefined` if it cannot say. */
  deviceUser(): Promise<string | null | undefined>
  /** Another tab has changed the user. */
  onSwitch?(): void
}

/** An app waits for `setUser` before it starts, and the stamps protect it while the worker is slow. */
const PATIENCE_MS = 4000

/** The time of a choice that another tab made. It wins only over a worker that has lost its state. */
const LONG_AGO = 1

/** Who a page takes the user of one cache to be. */
export class PageUser {
  /** The last that this page made. Until it has made one, the device's user holds. */
  choice: UserChoice | undefined
  /** The last that any tab has made since, as far as this page has heard. */
  latest: UserChoice | undefined
  /** How many of this page's choices the keeper has yet to confirm. */
  untold = 0
  readonly changes = new UserChanges()
  /** Called at each choice. */
  readonly listeners = new Set<() => void>()
  readonly keeper: UserKeeper
  readonly #cacheName: string | undefined

  constructor(cacheName: string | undefined, keeper: UserKeeper) {
    this.#cacheName = cacheName
    this.keeper = keeper
    listenWeakly(this, channelOf(cacheName).listen)
  }

  /** What this page's requests say of the user. */
  get stamp(): UserStamp | undefined {
    return this.choice && this.latest && { current: this.latest.user, own: this.choice.user }
  }

  readonly setUser = (id: string | number): Promise<void> =>
    waitAtMost(this.#choose({ user: `${id}` }), PATIENCE_MS)

  readonly signOut = async (options?: SignOutOptions): Promise<void> => {
    const discarded =
      options?.discardWrites &&
      globalThis.indexedDB &&
      Promise.resolve(this.choice?.user ?? this.keeper.deviceUser()).then((user) =>
        discardWrites(outboxName(this.#cacheName), user),
      )
    await Promise.all([discarded, this.#choose({ user: null })])
  }

  hear(event: CacheEvent): void {
    this.changes.hear(event)
    // While a choice of our own is untold, an event may be about the one before it.
    if (event.type !== 'reset' || this.untold || this.latest?.user === event.user) return
    this.latest &&= { user: event.user, at: LONG_AGO }
    this.keeper.onSwitch?.()
  }

  async #choose(chosen: Omit<UserChoice, 'at'>): Promise<void> {
    const before = this.latest
    if (!before && chosen.user !== null) {
      this.changes.renderedFor = chosen.user
      changesInAnyCache.renderedFor ??= chosen.user
    }
    this.choice = this.latest = { ...chosen, at: preciseNow() }
    this.untold++
    const told = this.keeper.tell(this.choice, before).finally(() => this.untold--)
    for (const listener of this.listeners) listener()
    await told
  }
}
