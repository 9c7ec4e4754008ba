import { AMOUNT, BOOLEAN, checkOptions, STRING } from '../base/check-options.js'
import { absoluteUrl } from '../base/http/urls.js'

/** Which entries a call is about: those of one URL, of all URLs that start so, or of a `Cache-Groups` group. */
export type Selector = { url: string } | { prefix: string } | { group: string }

/** One stored response. Times are Unix milliseconds. */
export interface EntryInfo {
  /** Pass the last one as `after` to go on. */
  id: string
  url: string
  method: string
  status: number
  /** The body's length in bytes. */
  size: number
  storedAt: number
  usedAt: number
  stale: boolean
  user: string | null
}

/** The options of `entries`. */
export interface EntriesOptions {
  /** Only URLs that start so. */
  prefix?: string | undefined
  limit?: number | undefined
  /** The `id` of the last entry of the previous call. */
  after?: string | undefined
}

/** How much a cache holds, and how it has done since it last started. */
export interface CacheStats {
  entries: number
  bytes: number
  /** Reads answered with a stored body. */
  hits: number
  /** Reads answered with the origin's. */
  misses: number
}

/** The options of `signOut`. */
export interface SignOutOptions {
  /** Also delete the user's unsent writes from every outbox. By default they wait for that user's return. */
  discardWrites?: boolean
}

/** The calls that look after a cache, the same on `createCache` and on the link to a worker. */
export interface CacheManagement {
  /**
   * Lists the entries of the current user and of no user.
   *
   * @example
   * ```ts
   * console.table(await worker.entries({ prefix: '/api/issues', limit: 20 }))
   * ```
   */
  entries(options?: EntriesOptions): Promise<EntryInfo[]>
  /**
   * How much is stored, for all users together.
   *
   * @example
   * ```ts
   * const { entries, bytes } = await worker.stats()
   * ```
   */
  stats(): Promise<CacheStats>
  /**
   * Marks entries stale, and keeps them for offline. Resolves to how many there were.
   *
   * @example
   * ```ts
   * await worker.invalidate({ prefix: '/api/issues' })
   * ```
   */
  invalidate(selector: Selector): Promise<number>
  /**
   * Removes entries. Resolves to how many there were.
   *
   * @example
   * ```ts
   * await worker.delete({ url: '/api/issues/7' })
   * ```
   */
  delete(selector: Selector): Promise<number>
  /**
   * Removes every entry of every user.
   *
   * @example
   * ```ts
   * await worker.clear()
   * ```
   */
  clear(): Promise<void>
  /**
   * Says whose responses are read and stored from now on, in every tab and after a restart.
   *
   * @example
   * ```ts
   * const me = await api.post('session', { json: { code: '123456' } }).json<{ id: string }>()
   * await worker.setUser(me.id)
   * ```
   */
  setUser(id: string | number): Promise<void>
  /**
   * Signs out, and can delete the user's unsent writes too.
   *
   * @example
   * ```ts
   * await worker.signOut({ discardWrites: true })
   * ```
   */
  signOut(options: SignOutOptions | undefined): Promise<void>
  /**
   * Deletes the user's entries and those of no user, and resets lists and watchers. Works offline.
   *
   * @example
   * ```ts
   * await worker.signOut()
   * ```
   */
  signOut(): Promise<void>
}

/** Checks a selector, and makes its URL absolute. */
function resolveSelector(owner: string, selector: Selector): Selector {
  const [[name, value] = [], ...others] = Object.entries(selector ?? {})
  if (typeof value === 'string' && !others.length) {
    if (name === 'group') return { group: value }
    if (name === 'url') return { url: absoluteUrl(value) }
    if (name === 'prefix') return { prefix: absoluteUrl(value) }
  }
  throw new TypeError(`${owner}: pass one of { url }, { prefix } or { group }, as a string`)
}

/** Checks the options of `entries`, and makes the prefix absolute. */
function resolveEntriesOptions(options: EntriesOptions = {}): EntriesOptions {
  checkOptions('entries', options, { prefix: STRING, limit: AMOUNT, after: STRING })
  return options.prefix ? { ...options, prefix: absoluteUrl(options.prefix) } : options
}

/** Whether a value can name a user. `undefined` must not pass as one user that everyone shares. */
export const isUserId = (id: unknown): boolean => (typeof id === 'string' ? id !== '' : Number.isFinite(id))

/** Checks a user's id. */
function resolveUser(id: string | number): string {
  if (!isUserId(id)) {
    throw new TypeError(
      'setUser: "id" must be a string that is not empty, or a number. For nobody, call signOut()',
    )
  }
  return `${id}`
}

/** Checks the options of `signOut`. Other fields pass, since apps hand that to buttons as a listener. */
export function checkSignOut(options: SignOutOptions | undefined): SignOutOptions | undefined {
  checkOptions('signOut', { discardWrites: options?.discardWrites }, { discardWrites: BOOLEAN })
  return options
}

/** Puts the checks of the arguments in front of the calls, so that both kinds of cache say the same. */
export function withChecks(calls: CacheManagement): CacheManagement {
  return {
    entries: async (options) => calls.entries(resolveEntriesOptions(options)),
    stats: () => calls.stats(),
    invalidate: async (selector) => calls.invalidate(resolveSelector('invalidate', selector)),
    delete: async (selector) => calls.delete(resolveSelector('delete', selector)),
    clear: () => calls.clear(),
    setUser: async (id) => calls.setUser(resolveUser(id)),
    signOut: async (options?: SignOutOptions) => calls.signOut(checkSignOut(options)),
  }
}
