// What a run of the model is made of, and what it gives.

/** Each fails every request, reads too. With `token`, only a refresh fails, and every token has expired. */
export const OUTAGES = ['no reply', 'hang', 'token', 429, 500, 502, 503, 504, 507] as const

/** What the API does to one write, whenever it is healthy. */
export const FATES = [
  'applied',
  'loses its reply',
  'refused',
  'always 500',
  'always 502',
  'always hangs',
] as const

export type Step =
  | { does: 'write'; tab: number; kind: 'post' | 'put' | 'merge' | 'delete'; fate: (typeof FATES)[number] }
  | { does: 'outage'; kind: (typeof OUTAGES)[number] }
  | { does: 'recover' | 'change user' | 'restart' }
  | { does: 'wait'; seconds: number }
  | { does: 'discard'; tab: number; index: number }
  | { does: 'close tab'; tab: number }

/** A call that the outbox has accepted. Calls are numbered in their order, and each request names those that it holds. */
export interface Call {
  number: number
  user: string
  id: string
  fate: (typeof FATES)[number]
  /** Unless it is a POST. */
  path: string | undefined
  /** When it was discarded, by the count of calls that had been applied. */
  discardedAt?: number
}

/** How a run has ended. */
export interface Ending {
  calls: Call[]
  applied: { number: number; user: string }[]
  /** What each user is shown, after the API has long been healthy. */
  left: { id: string; user: string; state: string; heldBy: string | undefined }[]
  /** The discarded calls whose attempt was still open ten seconds later. */
  neverAborted: number[]
}
