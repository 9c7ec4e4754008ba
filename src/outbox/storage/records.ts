// The stored format, version 1. Every release must send what is in e2e/outbox/format-1.json, which is never recorded
// again. The database is `stillfresh:outbox` or `stillfresh-<name>:outbox`, with the format's number as its version, and
// every change is one transaction with strict durability. connection.ts has its stores and their keys. A ref is stored
// as `ref_<id>_<field>_`, with the field's UTF-16 units in hexadecimal. A stored record may lack any optional field.
import type { OutboxErrorReason } from '../errors.js'
import type { WriteState } from '../outbox.js'
import type { TabView } from '../tab.js'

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
  /** The body did not arrive, so its being empty says nothing. */
  isCutOff?: boolean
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
  /** The client's base, if the write was queued for its origin. */
  base?: string | undefined
  /** A later edit may join it. */
  isMergeable?: boolean | undefined
  /** The values of `If-Match` that `retry` has replaced. */
  formerTags?: string[] | undefined
}

/** The part of a write that says where and when it was made. */
export interface WriteSource {
  tab: string
  createdAt?: number | undefined
  /** Only with `If-Match`. */
  tabView?: TabView | undefined
}

/** What a probe found: the API gave data, gave the signs of an outage, or gave nothing that tells. */
export type ApiHealth = 'healthy' | 'down' | 'unknown'

/** The part of a write that says how its sending goes. Times are Unix milliseconds. */
export interface WriteProgress {
  state: WriteState
  problem: Problem | undefined
  attempts: number
  /** When the last attempt began. */
  triedAt: number
  /** When the next is due. `Infinity` if time alone will not do. */
  dueAt: number
  /** The server set `dueAt`, with `Retry-After`. */
  isDueAtAsked: boolean
  /** The answers in a row, from a healthy API, of the kind that is tried only a few times. */
  errors: number
  /** When the minute began that the next probe ends. */
  probedAt: number
  /** The minutes in a row at whose end the API was healthy. */
  probesAnswered: number
  /** What the last probe found. */
  health?: ApiHealth | undefined
  /** An earlier attempt under this key may have been applied. */
  wasInDoubt?: boolean | undefined
  /** Its origin, which is not the page's, has allowed `Idempotency-Key`. */
  isKeyAllowed?: boolean | undefined
  /** Its large body is not whole yet, and so its call has not resolved. */
  isStoring?: boolean | undefined
}

/** A record of the store `writes`. */
export interface StoredWrite extends WriteContent, WriteSource, WriteProgress {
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
  /** Only with `If-Match`. It keeps the tag that the app gave, while the header may take later ones. */
  version?: Version | undefined
}

/** A record of the store `replies`: the answer to a write that is done. */
export interface StoredReply {
  queue: Queue
  id: string
  at: number
  reply: Reply
  /** For lists, which show a write until their data has it. A very large one is left out. */
  write?: StoredWrite | undefined
}

/** One tab's run of edits of a resource, from any of the `replaced` entity tags to `etag`. */
export interface VersionStep extends WriteSource {
  replaced: string[]
  etag: string
}

/** A record of the store `renewals`: the latest versions that a queue's writes have made of one URL. */
export interface VersionHistory {
  at: number
  steps: VersionStep[]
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
  health: undefined,
}

/** A queue as text. */
export const queueName = (queue: Queue | undefined): string => JSON.stringify(queue ?? [])

/** A value for `Idempotency-Key`, which is a quoted string. */
export const newKey = (): string => `"${crypto.randomUUID()}"`

/** The keys of a queue's records in any store, or of one write's. */
export const keysOf = (...start: [queue: Queue, id?: string]): IDBKeyRange =>
  IDBKeyRange.bound(start, [...start, []])

/** The keys of a queue's writes in the index `place`. */
export const placesOf = (queue: Queue): IDBKeyRange =>
  IDBKeyRange.bound([queue, -Infinity], [queue, Infinity])

/** The write with its `version` brought in line with its queue and URL, and with `tag` if that is given. */
export function withVersion(write: StoredWrite, tag = write.version?.[3]): StoredWrite {
  return { ...write, version: tag && tag !== '*' ? [write.queue, write.tab, write.url, tag] : undefined }
}
