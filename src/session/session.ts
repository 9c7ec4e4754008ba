import type { SignOutOptions } from '../protocol/management.js'

/** The id of a user, or `null` for nobody. */
type UserId = string | number | null

/** The options of `createSession`. */
export interface SessionOptions {
  /** Says who is signed in, from storage, an SDK or the server. It throws if it cannot tell. */
  user: () => UserId | PromiseLike<UserId>
  /** Forgets the token, or ends the session on the server. It is called again until it succeeds. */
  end?: () => unknown
  /** How long to wait for `user` before the device's last user holds. Default: 3,000. */
  timeoutMs?: number
}

/** A session as it is now. */
export interface SessionSnapshot {
  /** `null` is nobody. It is `undefined` until it is known. */
  user: string | null | undefined
  /** The option `user` has said so. Until then this is the device's last user, and queued writes wait. */
  confirmed: boolean
  /** The person has signed out, and `end` has yet to succeed. */
  ending: boolean
}

/** Keeps the cache and the outboxes of every tab on the user who is signed in. It is a valid Svelte store. */
export interface Session {
  /** Resolves once the cache has been told who the user is, and after `timeoutMs` at the latest. Never rejects. */
  readonly ready: Promise<void>
  /**
   * Runs `work`, which gets the new cookie or token, while nothing of the last user's is served, stored or sent. Then
   * it asks `user`, and settles as `work` did.
   *
   * @example
   * ```ts
   * import type { Session } from 'stillfresh'
   *
   * const signIn = (session: Session, code: string) => session.signIn(() => api.post('session', { json: { code } }))
   * ```
   */
  signIn<Result>(work: () => Result | PromiseLike<Result>): Promise<Result>
  /**
   * Signs out, and can delete the user's unsent writes too.
   *
   * @example
   * ```ts
   * import type { Session } from 'stillfresh'
   *
   * const leave = (session: Session) => session.signOut({ discardWrites: true })
   * ```
   */
  signOut(options: SignOutOptions | undefined): Promise<void>
  /**
   * Deletes the user's stored responses at once, also offline, and calls `end` until it succeeds.
   *
   * @example
   * ```ts
   * import type { Session } from 'stillfresh'
   *
   * const wire = (session: Session) => document.querySelector('#leave')?.addEventListener('click', session.signOut)
   * ```
   */
  signOut(): Promise<void>
  /**
   * Asks `user` again. Resolves after `timeoutMs` at the latest, and never rejects.
   *
   * @example
   * ```ts
   * import type { Session } from 'stillfresh'
   *
   * const follow = (session: Session) => addEventListener('auth-change', session.refresh)
   * ```
   */
  refresh(): Promise<void>
  /**
   * The same object until something in it changes.
   *
   * @example
   * ```ts
   * import type { Session } from 'stillfresh'
   *
   * const isSignedIn = (session: Session) => !!session.getSnapshot().user
   * ```
   */
  getSnapshot(): SessionSnapshot
  /**
   * Calls the listener now and after each change. Returns the function that stops that.
   *
   * @example
   * ```ts
   * import type { Session } from 'stillfresh'
   *
   * const log = (session: Session) => session.subscribe(({ user }) => console.log(user))
   * ```
   */
  subscribe(listener: (snapshot: SessionSnapshot) => void): () => void
}

/** A session before it knows anything, as on a server. */
export const UNKNOWN_SESSION: SessionSnapshot = { user: undefined, confirmed: false, ending: false }
