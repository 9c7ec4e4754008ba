import type { HeaderValues, Params, Path } from '../client/options.js'
import type { CacheManagement } from '../protocol/management.js'
import type { CachingFetch } from '../protocol/transport.js'
import type { OutboxError } from './errors.js'

/** Where an outbox keeps the maker of its overlays: on its `subscribe`, which stays the same behind a reactive proxy. */
export const CREATE_OVERLAY = /* @__PURE__ */ Symbol()

/** `paused` waits for the app or the user, and holds back those behind it. `failed` is passed by unrelated writes. */
export type WriteState = 'waiting' | 'sending' | 'paused' | 'failed'

/** What a response makes of a write. `paused` lasts until `setUser` or `flush()`. */
export type WriteOutcome = 'done' | 'waiting' | 'paused' | 'failed'

/** The options of `createOutbox`. */
export interface OutboxOptions {
  /** The link or the cache on which the app calls `setUser`. Default: the one whose `fetch` the client has. */
  worker?: CacheManagement & { fetch: CachingFetch }
  /** An outbox sends only the writes that were stored under its name. Default: the client's base URL. */
  name?: string
  /** Takes over the writes of these names. Where one is a base URL, the client's base takes its place in their URLs. */
  formerNames?: readonly string[]
  /** Whether to send `Idempotency-Key`. Default: to the page's own origin, and to any other that allows it. */
  idempotencyKey?: boolean
  /** More headers to keep off the disk, beside those whose names look like a credential's. */
  credentialHeaders?: readonly string[]
  /** Overrides what a response means. Return `undefined` for the default. */
  classify?: (
    response: Response,
    write: OutboxWrite,
  ) => WriteOutcome | undefined | Promise<WriteOutcome | undefined>
}

/** The options of a write. */
export interface WriteOptions {
  /** Sent as JSON. */
  json?: unknown
  /** Encoded as the client would. Files are copied. */
  body?: unknown
  params?: Params
  /** Merged with the client's, and fixed from now on. Credentials belong on the client. */
  headers?: HeaderValues
  /** The app's own data about the write. It is stored with it, and never sent. */
  meta?: unknown
}

/** The options of `put` and `patch`. */
export interface EditOptions extends WriteOptions {
  /** Joins the last write, if that is an untried edit with `merge` and the same URL, method and headers. For autosave. */
  merge?: boolean
}

/** What `retry` changes. */
export interface WriteChanges {
  /** Moves the write. It is resolved as a new write's path is. */
  url?: Path
  /** Replaces the body. */
  json?: unknown
  /** Merged with the write's. `undefined` removes one. */
  headers?: HeaderValues
}

/** A write that is on disk. */
export interface QueuedWrite {
  id: string
  /** The server's response, whichever tab sent the write, or the `OutboxError` that failed it. */
  done: Promise<Response>
  /**
   * Stands for a field of this write's JSON reply, such as `id` or `data.id`, in a later write's path or JSON.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * const outbox = createOutbox(api)
   * const issue = await outbox.post('issues', { json: { title: 'Broken link' } })
   * await outbox.post(['issues', issue.ref('id'), 'comments'], { json: { text: 'In the footer' } })
   * ```
   */
  ref(field: string): string
}

/** A write that has not gone through yet. */
export interface OutboxWrite {
  id: string
  method: string
  /** Absolute, and without the client's `params`. */
  url: string
  json: unknown
  meta: unknown
  state: WriteState
  /** Why it failed, is paused, or waits for another attempt. */
  error: OutboxError | undefined
  /** How often it has been tried under its present key. */
  attempts: number
  /** When it was queued, in Unix milliseconds. */
  createdAt: number
  /** The id of the write that holds it back, while that one has an `error`. */
  heldBy: string | undefined
}

/** An outbox as it is now. */
export interface OutboxSnapshot {
  /** The current user's writes, in the order in which they were made. */
  writes: readonly OutboxWrite[]
}

/** An outbox before its database has been read, as on a server. */
export const NO_WRITES: OutboxSnapshot = { writes: [] }

/** Writes that outlast an outage, a reload and a crash. It is a valid Svelte store. */
export interface Outbox {
  /**
   * Stores a `POST`, and resolves once it is on disk. If the call rejects, nothing is sent.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * const { done } = await createOutbox(api).post('issues', { json: { title: 'Broken link' } })
   * console.log(await (await done).json())
   * ```
   */
  post(path: Path, options?: WriteOptions): Promise<QueuedWrite>
  /**
   * Stores a `PUT`.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * await createOutbox(api).put('settings', { json: { theme: 'dark' } })
   * ```
   */
  put(path: Path, options?: EditOptions): Promise<QueuedWrite>
  /**
   * Stores a `PATCH`.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * await createOutbox(api).patch(['issues', 7], { json: { state: 'closed' }, headers: { 'if-match': '"3"' } })
   * ```
   */
  patch(path: Path, options?: EditOptions): Promise<QueuedWrite>
  /**
   * Stores a `DELETE`.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * await createOutbox(api).delete(['issues', 7])
   * ```
   */
  delete(path: Path, options?: WriteOptions): Promise<QueuedWrite>
  /**
   * Stands for a field of the reply to the write with this id, also after a reload.
   *
   * @example
   * ```ts
   * import { createOutbox, type OutboxWrite } from 'stillfresh/outbox'
   *
   * const outbox = createOutbox(api)
   * const close = (created: OutboxWrite) =>
   *   outbox.patch(['issues', outbox.ref(created.id, 'id')], { json: { state: 'closed' } })
   * ```
   */
  ref(id: string, field: string): string
  /**
   * The same object until something in it changes. It has no writes until the database has been read.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * const outbox = createOutbox(api)
   * await outbox.flush()
   * console.log(outbox.getSnapshot().writes.length, 'writes are left')
   * ```
   */
  getSnapshot(): OutboxSnapshot
  /**
   * Calls the listener now, and after each change in any tab. Returns the function that stops that.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * const unsubscribe = createOutbox(api).subscribe(({ writes }) => console.table(writes))
   * ```
   */
  subscribe(listener: (snapshot: OutboxSnapshot) => void): () => void
  /**
   * Calls the listener when a write of the current user is done, whichever page queued or sent it. Returns the
   * function that stops that.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * createOutbox(api).on('done', (write, response) => console.log(write.url, response.status))
   * ```
   */
  on(event: 'done', listener: (write: OutboxWrite, response: Response) => void): () => void
  /**
   * Likewise when one fails. Those that had failed before this page opened are in the snapshot.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * createOutbox(api).on('failed', ({ error }) => alert(error?.message))
   * ```
   */
  on(event: 'failed', listener: (write: OutboxWrite) => void): () => void
  /**
   * Sends a write again, amended or not. It keeps its id and its place, and has a new `done`.
   *
   * @example
   * ```ts
   * import { createOutbox, type OutboxWrite } from 'stillfresh/outbox'
   *
   * const outbox = createOutbox(api)
   * const rename = (failed: OutboxWrite, title: string) => outbox.retry(failed.id, { json: { title } })
   * ```
   */
  retry(id: string, changes?: WriteChanges): Promise<QueuedWrite>
  /**
   * Drops a write, aborts its attempt, and fails those that refer to it. One that was tried may have arrived anyway.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * const outbox = createOutbox(api)
   * for (const { id, state } of outbox.getSnapshot().writes) if (state === 'failed') await outbox.discard(id)
   * ```
   */
  discard(id: string): Promise<void>
  /**
   * Tries now, and resolves when nothing more can be sent. Writes may be left.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * await createOutbox(api).flush()
   * ```
   */
  flush(): Promise<void>
  /**
   * The same, but it resolves after `timeoutMs` at the latest. The sending goes on.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * await createOutbox(api).flush({ timeoutMs: 3000 })
   * ```
   */
  flush(options: { timeoutMs?: number | undefined }): Promise<void>
  /**
   * Stops for good, once the attempt under way has ended. The writes stay on disk.
   *
   * @example
   * ```ts
   * import { createOutbox } from 'stillfresh/outbox'
   *
   * await createOutbox(api).close()
   * ```
   */
  close(): Promise<void>
}
