import { createLock } from '../../base/async/queues.js'

/** A token, and the one that its refresh has brought. */
export type Renewal = [before: string, after: string]

/** The refreshes of one `bearerAuth`, for an outbox whose writes belong to a token. */
export interface Refreshes {
  /** The latest, for an outbox that is created after them. */
  past: Renewal[]
  /** A refresh ends only when they have. They must not reject. */
  listeners: Set<(renewal: Renewal) => Promise<void>>
}

/** Where a `bearerAuth` keeps its `Refreshes`: on `renew`, which an app's wrapper of it has to pass on. */
export const REFRESHES = /* @__PURE__ */ Symbol()

/** Held by the tab that refreshes. */
export const refreshLock = /* @__PURE__ */ createLock('stillfresh:refresh')

/** A tab that hangs must not keep the others from refreshing. */
const MAX_WAIT_MS = 30_000

/** A new token in `localStorage` reaches another tab a moment later than a lock does. */
const HANDOVER_MS = 250

let holders = 0

/** Runs a refresh while no other tab does, since a refresh token may work only once. */
export async function refreshInTurn(refresh: () => Promise<void>): Promise<void> {
  // A server has no tabs. And in this page, one refresh may be waiting for another.
  if (!globalThis.location || holders) return refresh()
  const release = await refreshLock(MAX_WAIT_MS)
  holders++
  try {
    await refresh()
  } finally {
    holders--
    setTimeout(() => release?.(), HANDOVER_MS)
  }
}
