import { checkOptions, FUNCTION, STRING } from '../protocol/check-options.js'
import type { BearerAuth } from './auth.js'
import { setHeader } from './call.js'

type Token = string | null | undefined

/** The options of `bearerAuth`. */
export interface BearerOptions {
  /** The token, or a function that is asked for it before every attempt. With none, no header is sent. */
  token?: Token | (() => Token | Promise<Token>)
  /** Gets a new token after a 401. Return it, or store it where the `token` function finds it. */
  refresh?: () => unknown
}

/** Sends a bearer token. After a 401 it refreshes once, however many calls were refused, and replays each. */
export function bearerAuth(options: BearerOptions): BearerAuth {
  checkOptions('bearerAuth', options, {
    token: [(value) => value === null || STRING[0](value) || FUNCTION[0](value), 'a string or a function'],
    refresh: FUNCTION,
  })
  const { token, refresh } = options
  /** The time between two refreshes. All requests signed in one round share the refresh that ends it. */
  let round: { refreshed?: Promise<void> } = {}
  const rounds = new WeakMap<Request, typeof round>()
  let renewed: { token: string; replaces: Token } | undefined
  let isStartingRefresh = false

  const givenToken = async (): Promise<Token> => (typeof token === 'function' ? token() : token)

  const sign = async (request: Request): Promise<Request> => {
    // A call that `refresh` itself makes must not wait for that refresh.
    if (!isStartingRefresh) rounds.set(request, round)
    const given = await givenToken()
    // Once the app's own token changes, as at a sign-out, it outranks the one that `refresh` returned.
    if (renewed?.replaces !== given) renewed = undefined
    const current = renewed?.token ?? given
    if (current) setHeader(request.headers, 'authorization', `Bearer ${current}`)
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

  const endRound = async (): Promise<void> => {
    try {
      const replaces = await givenToken()
      const result = await startRefresh()
      renewed = typeof result === 'string' ? { token: result, replaces } : undefined
    } finally {
      round = {}
    }
  }

  const renew = async (refused: Request): Promise<boolean> => {
    const signedIn = rounds.get(refused)
    if (!refresh || !signedIn) return false
    signedIn.refreshed ??= endRound()
    await signedIn.refreshed
    return true
  }
  return Object.assign(sign, { renew })
}
