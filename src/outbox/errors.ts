import { StillfreshError } from '../client/errors.js'

/**
 * - `network`: no whole response arrived, or the API has moved.
 * - `status`: the response, which is in `status` and `body`, was no success.
 * - `sign-in`: the login has expired.
 * - `html`: the answer was a page, which may be a sign-in page or a success.
 * - `user`: this page has not named the device's user with `setUser`, or the write was made after a sign-out.
 * - `reference`: a `ref` has no value.
 * - `discarded`: the write was dropped.
 * - `storage`: the database cannot be used.
 * - `closed`: the outbox was closed. What it holds is kept.
 */
export type OutboxErrorReason =
  'network' | 'status' | 'sign-in' | 'html' | 'user' | 'reference' | 'discarded' | 'storage' | 'closed'

/** Why a write was not stored, or has not gone through. It is the same in every tab and after a reload. */
export class OutboxError extends StillfreshError {
  override name = 'OutboxError'
  declare readonly reason: OutboxErrorReason
  /** The response's status, if there was a response. */
  declare readonly status: number | undefined
  /** Its body: parsed if it is JSON, and otherwise text. */
  declare readonly body: unknown

  constructor(
    reason: OutboxErrorReason,
    message: string,
    { status, body, ...options }: ErrorOptions & { status?: number; body?: unknown } = {},
  ) {
    super(message, undefined, options)
    Object.assign(this, { reason, status, body })
  }
}
