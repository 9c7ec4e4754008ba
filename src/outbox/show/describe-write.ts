import { withoutQuery } from '../../base/http/urls.js'
import { OutboxError } from '../errors.js'
import type { OutboxWrite } from '../outbox.js'
import { dataOf, type JsonCodec, parseLeniently } from '../replies.js'
import type { Problem, StoredWrite } from '../storage/records.js'

/** The error that a write's problem stands for. */
export function errorOf(
  { method, url }: StoredWrite,
  { reason, message, reply }: Problem,
  codec: JsonCodec,
): OutboxError {
  const details = reply && { status: reply.status, body: dataOf(reply, codec) }
  return new OutboxError(reason, `${method} ${withoutQuery(url)}: ${message}`, details)
}

/** A write as the app sees it, by itself. */
export function describeWrite(write: StoredWrite, codec: JsonCodec): OutboxWrite {
  const { id, method, url, meta, state, problem, attempts, triedAt } = write
  const json = write.json === undefined ? undefined : parseLeniently(write.json, codec)
  const error = problem && errorOf(write, problem, codec)
  // Where the record does not say, this is a time by which it had been queued.
  const { createdAt = Math.round(Math.min(triedAt || Infinity, performance.timeOrigin)) } = write
  return { id, method, url, json, meta, state, error, attempts, createdAt, heldBy: undefined }
}
