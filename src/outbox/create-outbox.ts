import { createSerialQueue } from '../base/async/queues.js'
import { BOOLEAN, checkOptions, FUNCTION, type Rule, STRING } from '../base/check-options.js'
import type { Client } from '../client/create-client.js'
import type { Path } from '../client/options.js'
import { outboxName } from '../page/outbox-database.js'
import { pageCacheOf } from '../page/page-cache.js'
import { type CacheEvent, channelOf } from '../protocol/events.js'
import { createCredentialQueues } from './credentials.js'
import { createDonePromises } from './done-promises.js'
import { OutboxError } from './errors.js'
import {
  CREATE_OVERLAY,
  type Outbox,
  type OutboxOptions,
  type QueuedWrite,
  type WriteOptions,
} from './outbox.js'
import { describeClient } from './outbox-client.js'
import { type CreateOverlay, createOverlay } from './overlay.js'
import { createOwners } from './owner.js'
import { prepareChanges, prepareWrite } from './prepare-write.js'
import { createRef } from './references.js'
import { createOneAttempts } from './send/after-sign-out.js'
import { createLocks, type LockMessage } from './send/lock.js'
import { failedAfterSignOut, type Prompts } from './send/outcome.js'
import { createSender, type SenderParts } from './send/sender.js'
import { type Queue, queueName } from './storage/records.js'
import { type StoreChange, WriteStore } from './storage/write-store.js'
import { tabId } from './tab.js'
import { type StrayWrites, WriteList } from './write-list.js'

/** What the outboxes of an app's tabs tell each other. `reload`: the user or all their writes may have changed. */
type Message = LockMessage | ({ type: 'change' } & StoreChange) | { type: 'reload' }

const optionRules = (): Record<string, Rule> => ({
  worker: [(value) => !!pageCacheOf(Object(value).fetch), 'what registerWorker or createCache returns'],
  name: STRING,
  idempotencyKey: BOOLEAN,
  credentialHeaders: [(value) => Array.isArray(value) && value.every(STRING[0]), 'an array of header names'],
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
  const { url: base, options: clientOptions } = client.settings
  const { worker, name = base ? base.origin + base.pathname.replace(/\/$/, '') : '' } = options
  const cache = pageCacheOf(worker?.fetch ?? clientOptions.fetch)
  const pageUser = cache?.user
  const database = outboxName(cache?.name)
  const isSupported = !!globalThis.indexedDB && !!globalThis.navigator?.locks

  const lifetime = new AbortController()
  const { signal } = lifetime
  let channel = isSupported ? new BroadcastChannel(database) : undefined
  const post = (message: Message): void => channel?.postMessage(message)

  const store = new WriteStore(database, clientOptions, (change) => {
    post({ type: 'change', ...change })
    follow(change)
  })
  const credentials = createCredentialQueues(name, client, store)
  const owners = createOwners(name, pageUser, credentials, store, () => post({ type: 'reload' }))
  const strays: StrayWrites = { queues: new Map(), beingTried: new Set() }
  const list = new WriteList(store, owners, strays, clientOptions)
  const promises = createDonePromises(store, strays, clientOptions)
  const locks = createLocks(post)
  const parts: SenderParts = { client, store, owners, credentials, list, locks, database, closed: signal }
  const sender = createSender(parts)
  const oneAttempts = createOneAttempts(parts, strays, follow)
  /** Calls take effect in the order in which they were made, awaited or not. */
  const inTurn = createSerialQueue()
  const earlierCalls = (): Promise<void> => inTurn(async () => {})

  function follow(change: StoreChange): void {
    if (change.queue[2] !== name) return
    void list.follow(change)
    void promises.follow(change)
    void sender.wake()
  }

  function reload(prompt?: keyof Prompts): void {
    if (signal.aborted) return
    // The sender tries again for as long as this fails.
    list.reload().catch(() => {})
    void sender.wake(prompt)
  }

  function hear(message: Message): void {
    if (message.type === 'change') follow(message)
    else if (message.type === 'reload') catchUp()
    else locks.hear(message)
  }

  function catchUp(): void {
    reload()
    promises.checkAll()
  }

  function followChoice(): void {
    if (pageUser?.latest) list.keepOnlyUser(pageUser.latest.user)
    reload('signedInAt')
  }

  function hearCache(event: CacheEvent): void {
    if (event.type === 'reset' && pageUser) {
      list.keepOnlyUser(event.user)
      reload()
    } else if (event.type === 'outages' && !event.outages.length && !cache?.online) {
      sender.noteApiBack()
    }
  }

  function start(channel: BroadcastChannel): void {
    // Now, so that a reload passes the name on even if this page makes no write.
    tabId()
    channel.onmessage = ({ data }) => hear(data)
    pageUser?.listeners.add(followChoice)
    credentials.followRefreshes(signal)
    const stopListening = (cache?.events ?? channelOf()).listen(hearCache)
    // A link also knows of the requests that pass its worker by, and probes for as long as it has a listener.
    const stopFollowingLink = cache?.online?.listen((online) => online && sender.noteApiBack())
    addEventListener('online', () => sender.wake('onlineAt'), { signal })
    globalThis.document?.addEventListener('visibilitychange', () => document.hidden || catchUp(), { signal })
    signal.addEventListener('abort', () => {
      pageUser?.listeners.delete(followChoice)
      stopListening()
      stopFollowingLink?.()
    })
    reload()
    store.removeExpiredReplies().catch(() => {})
  }

  function checkUsable(): void {
    if (signal.aborted) throw new OutboxError('closed', 'The outbox is closed. Create another')
    if (!isSupported)
      throw new OutboxError(
        'storage',
        'The outbox needs IndexedDB and Web Locks: a browser, on HTTPS or localhost',
      )
  }

  /** Runs `storing`, and resolves once the snapshot shows what it did. */
  async function queued(queue: Queue, id: string, storing: () => Promise<void>): Promise<QueuedWrite> {
    const { done } = await promises.track(queue, id, storing)
    // Credentials change without a word.
    if (queueName(queue) !== queueName(list.queue)) reload()
    await list.settled()
    return { id, done, ref: (field) => createRef(id, field) }
  }

  async function queueOfShown(id: string): Promise<Queue> {
    const { queue } = await list.owner()
    return strays.queues.get(id) ?? queue
  }

  const verb =
    (method: string) =>
    async (path: Path, given: WriteOptions = {}): Promise<QueuedWrite> => {
      checkUsable()
      const id = crypto.randomUUID()
      const preparing = Promise.all([owners.author(list.queue), prepareWrite(client, method, path, given)])
      preparing.catch(() => {})
      return inTurn(async () => {
        const [{ queue, hasLeft }, prepared] = await preparing
        if (!hasLeft) return queued(queue, id, () => store.add(queue, id, tabId(), prepared))
        const storing = (): Promise<void> => store.add(queue, id, tabId(), prepared, failedAfterSignOut())
        return queued(queue, id, () => oneAttempts.start(queue, id, storing))
      })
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
    async retry(id, changes = {}) {
      checkUsable()
      checkId('retry', id)
      const amend = prepareChanges(client, changes)
      return inTurn(async () => {
        const queue = await queueOfShown(id)
        if (!strays.queues.has(id)) return queued(queue, id, () => store.retry(queue, id, amend))
        const storing = (): Promise<void> => store.retry(queue, id, amend, failedAfterSignOut())
        return queued(queue, id, () => oneAttempts.start(queue, id, storing, true))
      })
    },
    async discard(id) {
      checkUsable()
      checkId('discard', id)
      await inTurn(async () => store.discard(await queueOfShown(id), id))
      await list.settled()
    },
    async flush() {
      checkUsable()
      await earlierCalls()
      const session = pageUser?.session
      if (session && !session.isConfirmed()) await session.refresh()
      await list.reload()
      await Promise.all([sender.wake('flushedAt'), oneAttempts.settled()])
      await list.settled()
    },
    async close() {
      if (signal.aborted) return
      lifetime.abort()
      if (channel) await Promise.all([earlierCalls().then(oneAttempts.settled), sender.wake()])
      await list.settled()
      promises.close()
      channel?.close()
      channel = undefined
      store.close()
    },
  }
  const overlay: CreateOverlay = (target) => createOverlay(list, clientOptions, target)
  Object.assign(outbox.subscribe, { [CREATE_OVERLAY]: overlay })
  if (channel) start(channel)
  return outbox
}

function checkId(call: string, id: unknown): void {
  if (typeof id !== 'string')
    throw new TypeError(`outbox.${call}: pass a write's id, as in outbox.${call}(write.id)`)
}
