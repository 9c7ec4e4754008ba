import { LONGEST_TIMER_MS, waitAtMost } from '../base/async/deadline.js'
import { Listeners } from '../base/async/listeners.js'
import { createSerialQueue } from '../base/async/queues.js'
import { AMOUNT, BOOLEAN, checkOptions, FUNCTION, type Rule, STRING } from '../base/check-options.js'
import type { Client } from '../client/create-client.js'
import type { Path } from '../client/options.js'
import { outboxName } from '../page/outbox-database.js'
import { pageCacheOf } from '../page/page-cache.js'
import { type CacheEvent, channelOf } from '../protocol/events.js'
import { createCredentialQueues } from './credentials.js'
import { OutboxError } from './errors.js'
import { createMoves } from './moves.js'
import {
  CREATE_OVERLAY,
  type EditOptions,
  type Outbox,
  type OutboxOptions,
  type OutboxWrite,
  type QueuedWrite,
} from './outbox.js'
import { describeClient } from './outbox-client.js'
import { type Author, createOwners } from './owner.js'
import { type PreparedWrite, prepareChanges, prepareWrite } from './prepare-write.js'
import { createRef, referredIds } from './references.js'
import { toResponse } from './replies.js'
import { createOneAttempts } from './send/after-sign-out.js'
import { createHealthCheck } from './send/evidence.js'
import { createKeyPolicy } from './send/keys.js'
import { createLocks, type LockMessage } from './send/lock.js'
import { failedAfterSignOut, type Prompts } from './send/outcome.js'
import { createSender, type SenderParts } from './send/sender.js'
import { createAttemptsUnderWay } from './send/under-way.js'
import { createDonePromises } from './show/done-promises.js'
import { createFinishedWrites } from './show/finished-writes.js'
import { type CreateOverlay, createOverlay } from './show/overlay.js'
import { type StrayWrites, WriteList } from './show/write-list.js'
import { connect } from './storage/connection.js'
import { createLargeBodies, MAX_SMALL_BODY_BYTES, storing } from './storage/large-bodies.js'
import { OwnerStore } from './storage/owner-store.js'
import { type Queue, queueName } from './storage/records.js'
import { type StoreChange, WriteStore } from './storage/write-store.js'
import { thisTab } from './tab.js'

/** What the outboxes of an app's tabs tell each other. `reload`: the user or all their writes may have changed, and a queue may have been `taken` over. */
type Message = LockMessage | ({ type: 'change' } & StoreChange) | { type: 'reload'; taken?: Queue }

const isStrings = (value: unknown): boolean => Array.isArray(value) && value.every(STRING[0])

const optionRules = (): Record<string, Rule> => ({
  worker: [(value) => !!pageCacheOf(Object(value).fetch), 'what registerWorker or createCache returns'],
  name: STRING,
  formerNames: [isStrings, 'an array of names or base URLs'],
  idempotencyKey: BOOLEAN,
  credentialHeaders: [isStrings, 'an array of header names'],
  classify: FUNCTION,
})

/**
 * Creates an outbox, which stores writes and sends them through the client: in order, and as the user who made
 * them. It starts on what earlier visits have left. On a server it is empty, and its calls reject.
 *
 * @example
 * ```ts
 * import { createOutbox } from 'stillfresh/outbox'
 *
 * const outbox = createOutbox(api, { worker })
 * await outbox.post('issues', { json: { title: 'Written in a tunnel' } })
 * ```
 */
export function createOutbox(api: Client, options: OutboxOptions = {}): Outbox {
  checkOptions('createOutbox', options, optionRules())
  const client = describeClient(api, options)
  const clientOptions = client.settings.options
  const { worker, name = client.base, formerNames = [] } = options
  const cache = pageCacheOf(worker?.fetch ?? clientOptions.fetch)
  const pageUser = cache?.user
  const database = outboxName(cache?.name)
  const isSupported = !!globalThis.indexedDB && !!globalThis.navigator?.locks

  const lifetime = new AbortController()
  const { signal } = lifetime
  let channel = isSupported ? new BroadcastChannel(database) : undefined
  const post = (message: Message): void => channel?.postMessage(message)

  const connection = connect(database)
  const ownerStore = new OwnerStore(connection)
  const store = new WriteStore(connection, client, (change) => {
    post({ type: 'change', ...change })
    follow(change)
  })
  const credentials = createCredentialQueues(name, client, ownerStore)
  const owners = createOwners(name, pageUser, credentials, ownerStore, () => post({ type: 'reload' }))
  const strays: StrayWrites = { queues: new Map(), beingTried: new Set() }
  const list = new WriteList(store, owners, strays, client)
  const promises = createDonePromises(store, strays, clientOptions)
  const locks = createLocks(post)
  /** Calls take effect in the order in which they were made, awaited or not. */
  const inTurn = createSerialQueue()
  const earlierCalls = (): Promise<void> => inTurn(async () => {})
  const largeBodies = createLargeBodies(store, locks, earlierCalls)
  const underWay = createAttemptsUnderWay(store)
  const shared = { client, store, ownerStore, list, locks, database, closed: signal }
  const moves = createMoves(shared, formerNames, (taken) => post({ type: 'reload', taken }))
  const keys = createKeyPolicy(client, store)
  const health = createHealthCheck(client, signal)
  const parts: SenderParts = { ...shared, owners, credentials, keys, health, underWay, largeBodies, moves }
  const sender = createSender(parts)
  const oneAttempts = createOneAttempts(parts, strays, follow)

  function follow(change: StoreChange): void {
    if (change.queue[2] === name) {
      void list.follow(change)
      void promises.follow(change)
      underWay.abortDiscarded(change.ids)
      sender.followList()
    } else if (moves.hear(change.queue)) sender.wake()
  }

  function reload(prompt?: keyof Prompts): void {
    if (signal.aborted) return
    // The sender tries again for as long as this fails.
    list.reload().catch(() => {})
    sender.wake(prompt)
  }

  function hear(message: Message): void {
    if (message.type === 'change') follow(message)
    else if (message.type === 'reload') catchUp(message.taken)
    else locks.hear(message)
  }

  function catchUp(taken?: Queue): void {
    if (taken) promises.close(taken)
    reload()
    promises.checkAll()
    underWay.abortDiscarded()
  }

  function followChoice(): void {
    if (pageUser?.latest) list.keepOnlyUser(pageUser.latest.user)
    reload('signedInAt')
  }

  function hearCache(event: CacheEvent): void {
    if (event.type === 'reset' && pageUser) {
      list.keepOnlyUser(event.user)
      health.forgetReads()
      reload()
    } else if (event.type === 'outages' && !event.outages.length && !cache?.online) {
      sender.noteApiBack()
    }
  }

  function start(channel: BroadcastChannel): void {
    // Now, so that a reload passes the name on even if this page makes no write.
    thisTab()
    channel.onmessage = ({ data }) => hear(data)
    pageUser?.listeners.add(followChoice)
    credentials.followRefreshes(signal)
    const stopListening = (cache?.events ?? channelOf()).listen(hearCache)
    // A link also knows of the requests that pass its worker by, and probes for as long as it has a listener.
    const stopFollowingLink = cache?.online?.listen((online) => online && sender.noteApiBack())
    addEventListener('online', () => reload('onlineAt'), { signal })
    globalThis.document?.addEventListener('visibilitychange', () => document.hidden || catchUp(), { signal })
    signal.addEventListener('abort', () => {
      pageUser?.listeners.delete(followChoice)
      stopListening()
      stopFollowingLink?.()
    })
    reload()
    store.removeExpired().catch(() => {})
  }

  function checkUsable(): void {
    if (signal.aborted) throw new OutboxError('closed', 'The outbox is closed. Create another')
    if (!isSupported)
      throw new OutboxError(
        'storage',
        'The outbox needs IndexedDB and Web Locks: a browser, on HTTPS or localhost',
      )
  }

  /** For a write that has just been stored. Resolves once the snapshot shows it. */
  async function accepted(queue: Queue, id: string): Promise<QueuedWrite> {
    const done = promises.expect(queue, id)
    // Credentials change without a word.
    if (queueName(queue) !== queueName(list.queue)) reload()
    await list.settled()
    return { id, done, ref: (field) => createRef(id, field) }
  }

  /** Gives a write its place. The rest, such as storing a large body, holds back no later call. */
  async function place(
    { queue, hasLeft }: Author,
    { write, body }: PreparedWrite,
  ): Promise<{ queued: Promise<QueuedWrite> }> {
    const { id } = write
    // What it refers to may still lie under a former name.
    if (referredIds(write).length && !hasLeft) await moves.settle(queue)
    if (body && body.size > MAX_SMALL_BODY_BYTES && !write.isMergeable && !hasLeft) {
      const { stored } = await largeBodies.add(queue, id, body, () =>
        store.add(queue, { ...write, ...storing() }),
      )
      return { queued: stored.then(() => accepted(queue, id)) }
    }
    const bytes = await body?.arrayBuffer()
    if (!hasLeft) return { queued: accepted(queue, await store.add(queue, write, bytes)) }
    await oneAttempts.start(queue, id, () => store.add(queue, { ...write, ...failedAfterSignOut() }, bytes))
    return { queued: accepted(queue, id) }
  }

  async function queueOfShown(id: string): Promise<Queue> {
    const { queue } = await list.owner()
    return strays.queues.get(id) ?? queue
  }

  const verb =
    (method: string) =>
    async (path: Path, given: EditOptions = {}): Promise<QueuedWrite> => {
      checkUsable()
      const preparing = Promise.all([owners.author(list.queue), prepareWrite(client, method, path, given)])
      preparing.catch(() => {})
      return (await inTurn(async () => place(...(await preparing)))).queued
    }

  async function sendAll(): Promise<void> {
    await earlierCalls().then(largeBodies.settled)
    const session = pageUser?.session
    if (session && !session.isConfirmed()) await session.refresh()
    await list.reload()
    sender.wake('flushedAt')
    // What is still under way for someone else does not hold a user back.
    await (list.queue?.[0]
      ? sender.settled(list.queue)
      : Promise.all([sender.settled(), oneAttempts.settled()]))
    await list.settled()
  }

  const outbox: Outbox = {
    post: verb('POST'),
    put: verb('PUT'),
    patch: verb('PATCH'),
    delete: verb('DELETE'),
    ref: createRef,
    getSnapshot: () => list.snapshot,
    subscribe(listener) {
      const tell = (): void => listener(list.snapshot)
      tell()
      return list.listeners.add(tell)
    },
    on(event: 'done' | 'failed', listener: (write: OutboxWrite, response: Response) => void) {
      if ((event !== 'done' && event !== 'failed') || typeof listener !== 'function')
        throw new TypeError("outbox.on: pass 'done' or 'failed', and a function")
      // Of its own, so that a listener which throws at one write still hears of the next.
      const own = new Listeners<[OutboxWrite, Response?]>()
      own.add(listener as (write: OutboxWrite) => void)
      const stop = list.listeners.add((done, failed) => {
        if (event === 'done') for (const { shown, reply } of done) own.tell(shown, toResponse(reply))
        else for (const write of failed) own.tell(write)
      })
      return () => {
        own.clear()
        stop()
      }
    },
    async retry(id, changes = {}) {
      checkUsable()
      checkId('retry', id)
      const amend = prepareChanges(client, changes)
      return inTurn(async () => {
        const queue = await queueOfShown(id)
        // A write's failure must settle its old promise, and not that of the retry.
        await promises.follow({ queue, ids: [id] })
        if (!strays.queues.has(id)) await store.retry(queue, id, amend)
        else
          await oneAttempts.start(queue, id, () => store.retry(queue, id, amend, failedAfterSignOut()), true)
        return accepted(queue, id)
      })
    },
    async discard(id) {
      checkUsable()
      checkId('discard', id)
      await inTurn(async () => store.discard(await queueOfShown(id), id))
      await list.settled()
    },
    async flush(options?: { timeoutMs?: number | undefined }) {
      checkUsable()
      // Other fields are no mistake, since `flush` may be an event's listener.
      const { timeoutMs } = Object(options)
      checkOptions('outbox.flush', { timeoutMs }, { timeoutMs: AMOUNT })
      const sent = sendAll()
      if (!(timeoutMs < LONGEST_TIMER_MS) || (await waitAtMost(Promise.allSettled([sent]), timeoutMs)))
        await sent
    },
    async close() {
      if (signal.aborted) return
      lifetime.abort()
      await earlierCalls()
      await Promise.all([largeBodies.settled(), oneAttempts.settled(), sender.settled()])
      await list.settled()
      promises.close()
      channel?.close()
      channel = undefined
      connection.close()
    },
  }
  const finished = createFinishedWrites(store, list, clientOptions, signal)
  const overlay: CreateOverlay = (target) => createOverlay({ list, finished }, target)
  Object.assign(outbox.subscribe, { [CREATE_OVERLAY]: overlay })
  if (channel) start(channel)
  return outbox
}

function checkId(call: string, id: unknown): void {
  if (typeof id !== 'string')
    throw new TypeError(`outbox.${call}: pass a write's id, as in outbox.${call}(write.id)`)
}
