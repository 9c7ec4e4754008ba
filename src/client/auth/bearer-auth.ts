import { waitAtMost } from '../../base/async/deadline.js'
import { checkOptions, FUNCTION, STRING } from '../../base/check-options.js'
import { StillfreshError } from '../errors.js'
import { setHeader } from '../request/fields.js'
import { DEFAULT_LIMIT_MS } from '../send/timeout.js'
import type { BearerAuth } from './auth.js'
import { REFRESHES, type Refreshes, refreshInTurn } from './refreshes.js'

type Token = string | null | undefined

/** The options of `bearerAuth`. */
export interface BearerOptions {
  /** The token, or a function that is asked for it before every attempt. With none, no header is sent. */
  token?: Token | (() => Token | Promise<Token>)
  /** Gets a new token after a 401. Return it, or store it where the `token` function finds it. */
  refresh?: () => unknown
}

const MAX_PAST_RENEWALS = 100

/**
 * Waits for a refresh that was already running when the request was signed. Nothing tells whether the refresh
 * made that request itself, and then each would wait for the other for ever.
 */
async function joinRefresh(refreshed: Promise<void>, refused: Request): Promise<void> {
  if (await waitAtMost(Promise.allSettled([refreshed]), DEFAULT_LIMIT_MS)) return refreshed
  throw new StillfreshError(
    `401, and "refresh" is still running after ${DEFAULT_LIMIT_MS} ms. If it made this call, give the call { auth: false }`,
    refused,
  )
}

/**
 * Sends a bearer token. After a 401 it refreshes once, however many calls and tabs were refused, and replays each.
 *
 * @example
 * ```ts
 * import { bearerAuth, createClient, http } from 'stillfresh'
 *
 * const auth = bearerAuth({
 *   token: () => sessionStorage.getItem('token'),
 *   refresh: () => http.post('/auth/refresh').text(),
 * })
 * const api = createClient('/api', { auth })
 * ```
 */
export function bearerAuth(options: BearerOptions): BearerAuth {
  checkOptions('bearerAuth', options, {
    token: [(value) => value === null || STRING[0](value) || FUNCTION[0](value), 'a string or a function'],
    refresh: FUNCTION,
  })
  const { token, refresh } = options
  /** The time between two refreshes. All requests signed in one round share the refresh that ends it. */
  let round: { refreshed?: Promise<void> } = {}
  const rounds = new WeakMap<Request, { signedIn: typeof round; wasRefreshing: boolean; sent: string }>()
  const refreshes: Refreshes = { past: [], listeners: new Set() }
  let renewed: { token: string; replaces: Token } | undefined
  let isStartingRefresh = false

  const givenToken = async (): Promise<Token> => (typeof token === 'function' ? token() : token)

  /** `''` for none. */
  function tokenToSend(given: Token): string {
    // Once the app's own token changes, as at a sign-out, it outranks the one that `refresh` returned.
    if (renewed?.replaces !== given) renewed = undefined
    return renewed?.token ?? given ?? ''
  }

  const sign = async (request: Request): Promise<Request> => {
    const signing = { signedIn: round, wasRefreshing: !!round.refreshed, sent: '' }
    // A call that `refresh` itself makes must not wait for that refresh.
    if (!isStartingRefresh) rounds.set(request, signing)
    signing.sent = tokenToSend(await givenToken())
    if (signing.sent) setHeader(request.headers, 'authorization', `Bearer ${signing.sent}`)
    return request
  }

  const startRefresh = (): unknown => {
    isStartingRefresh = true
    try {
      return refresh?.()
    } finally {
      isStartingRefresh = false
    }
  }

  async function replace(refused: string): Promise<void> {
    const replaces = await givenToken()
    // Another tab has refreshed it meanwhile, or its user has left. One that is new at each call shows neither.
    if (tokenToSend(replaces) !== refused && replaces === (await givenToken())) return
    const result = await startRefresh()
    renewed = typeof result === 'string' ? { token: result, replaces } : undefined
    const current = tokenToSend(await givenToken())
    if (!refused || !current) return
    refreshes.past = [...refreshes.past.slice(1 - MAX_PAST_RENEWALS), [refused, current]]
    await Promise.all([...refreshes.listeners].map((listener) => listener([refused, current])))
  }

  const renew = async (refused: Request): Promise<boolean> => {
    const { signedIn, wasRefreshing, sent = '' } = rounds.get(refused) ?? {}
    if (!refresh || !signedIn) return false
    signedIn.refreshed ??= refreshInTurn(() => replace(sent)).finally(() => {
      round = {}
    })
    await (wasRefreshing ? joinRefresh(signedIn.refreshed, refused) : signedIn.refreshed)
    return true
  }
  return Object.assign(sign, { renew: Object.assign(renew, { [REFRESHES]: refreshes }) })
}
