// The stored format, version 1. Every release must send what is in e2e/outbox/format-1.json, which is never recorded
// again. The database is `stillfresh:outbox` or `stillfresh-<name>:outbox`, with the format's number as its version, and
// every change is one transaction with strict durability. connection.ts has its stores and their keys. A ref is stored
// as `ref_<id>_<field>_`, with the field's UTF-16 units in hexadecimal.
import type { OutboxErrorReason } from '../errors.js'
import type { WriteState } from '../outbox.js'

/** Whose writes, and which outbox's. `''` stands for no user, and for no credentials. */
export type Queue = [user: string, credentials: string, outbox: string]

/** A version of a resource, as one tab saw it. */
export type Version = [queue: Queue, tab: string, url: string, ifMatch: string]

/** A whole response. */
export interface Reply {
  status: number
  headers: Record<string, string>
  body: ArrayBuffer
  url: string
  redirected: boolean
}

/** Why a write has not gone through. */
export interface Problem {
  reason: OutboxErrorReason
  message: string
  reply?: Reply | undefined
  /** The server has certainly not applied the write. */
  isRefusal?: boolean
}

/** The part of a write that says what to send. A body that is not JSON lies in a store of its own. */
export interface WriteContent {
  method: string
  url: string
  /** The client's `params` that the call left out. */
  omittedParams: string[]
  headers: Record<string, string>
  /** The body as it is sent, if it is JSON. */
  json: string | undefined
  /** The length of any other body. */
  bodyBytes: number | undefined
  meta: unknown
}

/** The part of a write that says how its sending goes. Times are Unix milliseconds. */
export interface WriteProgress {
  state: WriteState
  problem: Problem | undefined
  attempts: number
  /** When the last attempt began. */
  triedAt: number
  /** When the next is due. */
  dueAt: number
  /** The server set `dueAt`, with `Retry-After`. */
  isDueAtAsked: boolean
  /** The answers so far of the kind that is tried only a few times. */
  errors: number
  /** When the origin was last asked whether it answers other requests. */
  probedAt: number
  /** How often it did. */
  probesAnswered: number
}

/** A record of the store `writes`. */
export interface StoredWrite extends WriteContent, WriteProgress {
  queue: Queue
  id: string
  /** Orders the writes of a queue. */
  place: number
  /** The value of `Idempotency-Key`. */
  key: string
  /** The call gave a key, so one is sent to any origin. */
  hasOwnKey: boolean
  /** The ids of the writes whose replies it still needs. */
  refs: string[]
  tab: string
  /** Only with `If-Match`. */
  version: Version | undefined
}

/** A record of the store `replies`: the answer to a write that is done. */
export interface StoredReply {
  queue: Queue
  id: string
  at: number
  reply: Reply
  /** The version that the write replaced. */
  version: Version | undefined
}

/** The record `user` of the store `device`. */
export interface DeviceUser {
  user: string | null
  at: number
  /** The last that was not `null`. */
  lastUser: string | null
}

/** The progress of a write that has not been tried. */
export const UNTRIED: WriteProgress = {
  state: 'waiting',
  problem: undefined,
  attempts: 0,
  triedAt: 0,
  dueAt: 0,
  isDueAtAsked: false,
  errors: 0,
  probedAt: 0,
  probesAnswered: 0,
}

/** A queue as text. */
export const queueName = (queue: Queue | undefined): string => JSON.stringify(queue ?? [])

/** A value for `Idempotency-Key`, which is a quoted string. */
export const newKey = (): string => `"${crypto.randomUUID()}"`

/** The write with its `version` brought in line with its URL and headers. */
export function withVersion(write: StoredWrite): StoredWrite {
  const ifMatch = write.headers['if-match']
  const isTag = ifMatch && ifMatch !== '*'
  return { ...write, version: isTag ? [write.queue, write.tab, write.url, ifMatch] : undefined }
}
