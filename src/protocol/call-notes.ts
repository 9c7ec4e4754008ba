/** What the sender knows of a request, and a cache needs. */
export interface CallNote {
  /** The `preciseNow` of the call. Its credentials are those of the user at that time. */
  signedAt: number
  /** How long the sender will wait for the response, in milliseconds. */
  deadlineMs: number
  /** Takes the place of `fetch` for an upload that reports its progress. It goes past a worker. */
  send?: ((request: Request) => Promise<Response>) | undefined
}

/** Ends the URL of a request that the worker is to leave alone, such as that upload. It never reaches the origin. */
export const PAST_WORKER_FRAGMENT = '#stillfresh-upload'

/** The note of each request that a client sends. It lies beside the `Request`, so no other transport sees it. */
export const callNotes = /* @__PURE__ */ new WeakMap<object, CallNote>()

let last = 0

/** A `preciseNow` can lie a little ahead of `Date.now`. Any further, it is from before the clock was set back. */
export const isFromOtherClock = (time: number, now = Date.now()): boolean => time >= now + 1000

/** The Unix time in milliseconds, made to rise with each call so that events within one keep their order. */
export function preciseNow(): number {
  const now = Date.now()
  last = last >= now && !isFromOtherClock(last, now) ? last + 0.001 : now
  return last
}

/** The note of a request that a transport has just been given. */
export const noteOf = (input: unknown): CallNote =>
  callNotes.get(input as object) ?? { signedAt: preciseNow(), deadlineMs: Infinity }

/** Gives a copy of a request the note of its original. */
export function withNoteOf(original: Request, copy: Request): Request {
  const note = callNotes.get(original)
  if (note) callNotes.set(copy, note)
  return copy
}
