import { waitAtMost } from '../base/async/deadline.js'
import { Listeners } from '../base/async/listeners.js'
import { preciseNow } from '../protocol/call-notes.js'
import { type CacheEvent, channelOf, listenWeakly } from '../protocol/events.js'
import type { SignOutOptions } from '../protocol/management.js'
import type { UserStamp } from '../protocol/request-metadata.js'
import type { ChoiceDetails, UserChoice } from '../protocol/user-choice.js'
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

/** What a session adds to the choices that it makes. */
export interface SessionState {
  /** Whose data the page shows. It may be the device's last user, whom the page has not named. */
  user: string | null | undefined
  /** Whether the page's credentials are known to be that user's. */
  isConfirmed(): boolean
  /** Whether a sign-in has ended, and nothing says yet who is using the page. */
  isUnanswered(): boolean
  refresh(): Promise<void>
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
  /** The last user whom this page has named or shown, whether or not they have left. */
  lastNamed: string | undefined
  /** Only with `createSession`. */
  session: SessionState | undefined
  /** How many of this page's choices the keeper has yet to confirm. */
  untold = 0
  /** How often `latest` has turned to someone else. */
  switches = 0
  readonly changes = new UserChanges()
  /** Called at each choice, and at each change of the session. */
  readonly listeners = new Listeners()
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

  /** Who is using this page, as far as it knows. */
  get presumed(): string | null | undefined {
    return (this.session ?? this.choice)?.user
  }

  /** It holds in this page at once. Resolves when the keeper has it or is taking too long, and never rejects. */
  choose(chosen: Omit<UserChoice, 'at'>): Promise<void> {
    return waitAtMost(this.#choose(chosen), PATIENCE_MS)
  }

  readonly setUser = (id: string | number): Promise<void> => this.choose({ user: `${id}` })

  /** Unlike `choose`, it waits for the deleting, and rejects if that fails. */
  readonly signOut = async (options?: SignOutOptions, { suspends }: ChoiceDetails = {}): Promise<void> => {
    const discarded =
      options?.discardWrites &&
      globalThis.indexedDB &&
      Promise.resolve(this.presumed ?? this.keeper.deviceUser()).then((user) =>
        discardWrites(outboxName(this.#cacheName), user),
      )
    await Promise.all([discarded, this.#choose({ user: null, suspends })])
  }

  followSession(session: SessionState): void {
    this.session = session
    this.lastNamed = session.user ?? this.lastNamed
    this.listeners.tell()
  }

  hear(event: CacheEvent): void {
    this.changes.hear(event)
    // While a choice of our own is untold, an event may be about the one before it.
    if (event.type !== 'reset' || this.untold || this.latest?.user === event.user) return
    this.switches++
    this.latest &&= { user: event.user, at: LONG_AGO }
    this.keeper.onSwitch?.()
  }

  async #choose(chosen: Omit<UserChoice, 'at'>): Promise<void> {
    const before = this.latest
    if (!before && chosen.user !== null) {
      this.changes.renderedFor = chosen.user
      changesInAnyCache.renderedFor ??= chosen.user
    }
    if (chosen.user !== before?.user) this.switches++
    this.choice = this.latest = { ...chosen, at: preciseNow() }
    this.lastNamed = chosen.user ?? this.lastNamed
    this.untold++
    const told = this.keeper.tell(this.choice, before).finally(() => this.untold--)
    this.listeners.tell()
    await told
  }
}
