import { overlay } from '../../src/base/data.js'
import { MAY_HAVE_ROUTE_LIMITS } from '../../src/base/reachable-features.js'
import {
  type CacheListener,
  type Channel,
  channelOf,
  listenWeakly,
  type Outage,
} from '../../src/protocol/events.js'
import type { EntryStorage } from '../storage/contract.js'
import { identityOf } from '../storage/identity.js'
import { TAGS } from './filters.js'
import { type BackgroundRequests, createBackgroundRequests } from './network/background-requests.js'
import { type BrowserCopies, createBrowserCopies } from './network/browser-copies.js'
import { createOutages, type Outages } from './network/outages.js'
import { type CacheOptions, type CacheSettings, withDefaults } from './options.js'
import type { StorageLimits } from './queue/eviction.js'
import { createWriteQueue, type WriteQueue } from './queue/write-queue.js'
import { createSharedRequests, type SharedRequests } from './read/shared-requests.js'
import { createSession, type Session } from './users/session.js'
import { createUsers, type UserParts, type Users } from './users/users.js'
import { createInvalidator, type Invalidator } from './write/invalidator.js'
import { createJournal, type Journal } from './write/journal.js'
import { createOtherCaches, type OtherCaches } from './write/other-caches.js'

/** What all requests to one cache share. Each part is made from the few others that it needs. */
export interface Engine {
  /** One for each storage. The first storage also holds the session. */
  queues(): WriteQueue[]
  /** A count that rises for as long as the storages get on with their work. */
  answeredCalls(): number
  channel: Channel
  session: Session
  users: Users
  journal: Journal
  invalidator: Invalidator
  otherCaches: OtherCaches
  sharedRequests: SharedRequests
  background: BackgroundRequests
  outages: Outages
  browserCopies: BrowserCopies
  /** By origin, once a read has gone on trial there: the check that is under way, which is `true` unless it hangs. */
  preflightChecks: Map<string, Promise<boolean> | undefined>
  /** What has been said in the console. */
  warnings: Set<string>
  now(): number
  hits: number
  misses: number
  /** How many lookups are past their deadline and still unanswered. */
  stalledLookups: number
  closed: boolean
  hear: CacheListener
  /** Applies a route's options, if any, over the cache's own. `name` tells its entries from other routes'. */
  route(options?: CacheOptions, name?: string): Route
  /** Writes what waits, and lets go of the storages. Requests go to the network from then on. */
  close(): Promise<void>
}

/** Where a request is cached, and by which options. */
export interface Route {
  engine: Engine
  settings: CacheSettings
  queue: WriteQueue
  /** Set where the route has limits of its own. */
  limits: Required<StorageLimits> | undefined
}

/** What a worker adds to its cache. */
export interface EngineHooks extends Partial<Pick<UserParts, 'eraseUserData'>> {
  /** Puts a layer in front of each storage. */
  wrap?(storage: EntryStorage): EntryStorage
  onOutages?(outages: Outage[]): void
}

/** Creates the shared state of a cache. */
export function createEngine(
  options: CacheOptions & { storage: EntryStorage },
  { wrap = (storage) => storage, onOutages = () => {}, eraseUserData = async () => {} }: EngineHooks = {},
): Engine {
  const base = withDefaults(options)
  const channel = channelOf(options.name)
  const queueByStorage = new Map<EntryStorage, WriteQueue>()
  const queues = (): WriteQueue[] => [...queueByStorage.values()]
  const answeredCalls = (): number => queues().reduce((sum, queue) => sum + queue.answeredCalls(), 0)

  function queueFor(storage: EntryStorage): WriteQueue {
    const onEvicted = (urls: string[]): void => channel.announce({ type: 'drop', urls })
    const queue = queueByStorage.get(storage) ?? createWriteQueue(wrap(storage), base, base.now, onEvicted)
    queueByStorage.set(storage, queue)
    return queue
  }

  const journal = createJournal()
  const otherCaches = createOtherCaches(() => [...queueByStorage.keys()].map(identityOf), journal, channel)
  const invalidator = createInvalidator(queues, journal, channel, otherCaches.tell)
  const session = createSession(queueFor(options.storage).storage, ({ deleting }) => {
    // The worker was stopped, or the page closed, in the middle of a sign-out.
    if (deleting) users.deleteEntries(deleting).catch(() => {})
  })
  const storage = identityOf(options.storage)
  const users = createUsers({ session, invalidator, channel, storage, eraseUserData, answeredCalls })
  const outages = createOutages(onOutages)
  const background = createBackgroundRequests(outages.isDown)

  const engine: Engine = {
    ...{
      queues,
      answeredCalls,
      channel,
      session,
      users,
      journal,
      invalidator,
      otherCaches,
      background,
      outages,
    },
    browserCopies: createBrowserCopies(session, channel),
    preflightChecks: new Map(),
    sharedRequests: createSharedRequests(),
    warnings: new Set(),
    now: base.now,
    hits: 0,
    misses: 0,
    stalledLookups: 0,
    closed: false,
    hear(event, elsewhere) {
      users.hear(event, elsewhere)
      otherCaches.hear(event, elsewhere)
      engine.browserCopies.hear(event)
    },
    route(own = {}, name = '') {
      const settings = withDefaults(overlay<CacheOptions>(options, own))
      const { maxBytes, maxEntries } = settings
      const hasLimits = MAY_HAVE_ROUTE_LIMITS && (own.maxBytes ?? own.maxEntries) !== undefined
      const limits = hasLimits ? { maxBytes, maxEntries, tag: TAGS.route(name) } : undefined
      return { engine, settings, limits, queue: queueFor(own.storage ?? options.storage) }
    },
    async close() {
      engine.closed = true
      stopListening()
      background.stopAll()
      await Promise.allSettled([session.save(), ...queues().map((queue) => queue.settle())])
      await Promise.all(queues().map((queue) => queue.storage.close?.()))
    },
  }
  const stopListening = listenWeakly(engine, channel.listen)
  return engine
}
