import { untilAborted } from '../../src/base/async/deadline.js'
import { onAbortOf } from '../../src/base/async/signals.js'
import { checkOptions } from '../../src/base/check-options.js'
import { isSafeMethod } from '../../src/base/http/requests.js'
import { amend, withUrl } from '../../src/base/http/responses.js'
import { whenCollected } from '../../src/base/weak.js'
import { attachPageCache } from '../../src/page/page-cache.js'
import { PageUser } from '../../src/page/page-user.js'
import { guardRepeatedWrites } from '../../src/page/repeated-writes.js'
import { createWarm, type Warm } from '../../src/page/warm.js'
import { noteOf } from '../../src/protocol/call-notes.js'
import { qualifiedName } from '../../src/protocol/events.js'
import { type CacheManagement, withChecks } from '../../src/protocol/management.js'
import { writeMetadata } from '../../src/protocol/request-metadata.js'
import { checkControls, NAME } from '../../src/protocol/settings.js'
import type { CachingFetch } from '../../src/protocol/transport.js'
import type { EntryStorage } from '../storage/contract.js'
import { replaceHash } from '../storage/digest.js'
import { indexedDbStorage } from '../storage/indexed-db/indexed-db.js'
import { memoryStorage } from '../storage/memory.js'
import { sha256 } from '../storage/sha-256.js'
import { dispatch } from './dispatch.js'
import { createEngine } from './engine.js'
import { describeRequest, type IncomingRequest } from './incoming-request.js'
import { manage } from './manage.js'
import { type CacheOptions, cacheRules } from './options.js'

/** An HTTP cache that runs where it was created. */
export interface HttpCache extends CacheManagement {
  /**
   * `fetch`, through the cache. Give it to `createClient`, or to any client that takes a `fetch`.
   *
   * @example
   * ```ts
   * import { createCache } from 'stillfresh/cache'
   *
   * const response = await createCache().fetch('https://example.com/api/me')
   * ```
   */
  fetch: CachingFetch
  /**
   * Reads URLs ahead of need. Pass a `Request` where one needs headers. One that fails stops no other.
   *
   * @example
   * ```ts
   * import { createCache } from 'stillfresh/cache'
   *
   * const { stored, failed } = await createCache().warm(['https://example.com/api/me'])
   * ```
   */
  warm: Warm
  /**
   * Finishes the writes that wait, and lets go of the storage. `fetch` goes to the network from then on.
   *
   * @example
   * ```ts
   * import { createCache } from 'stillfresh/cache'
   *
   * const cache = createCache()
   * await (await cache.fetch('https://example.com/api/me')).json()
   * await cache.close()
   * ```
   */
  close(): Promise<void>
}

/** A browser keeps a database's connection open for as long as it has listeners, whoever still uses it. */
function closeWhenCollected(owner: object, storage: EntryStorage): void {
  whenCollected(owner, () => storage.close?.())
}

const requestsByBody = /* @__PURE__ */ new WeakMap<object, IncomingRequest>()

/** Keeps a request, and what it retains, alive for as long as its body is. Cloning gives both responses new bodies. */
function keepWithBody(response: Response, incoming: IncomingRequest): Response {
  return amend(response, (copy, original) => {
    for (const { body } of [copy, original]) if (body) requestsByBody.set(body, incoming)
  })
}

/**
 * Creates an RFC 9111 cache with the shape of `fetch`, for a page, a worker or a server.
 *
 * @example
 * ```ts
 * import { createClient } from 'stillfresh'
 * import { createCache } from 'stillfresh/cache'
 *
 * const cache = createCache({ maxEntries: 1000 })
 * const api = createClient('https://example.com/api', { fetch: cache.fetch })
 * ```
 */
export function createCache(options: CacheOptions = {}): HttpCache {
  checkOptions('createCache', options, { ...cacheRules(), name: NAME })
  if (!globalThis.crypto?.subtle) replaceHash(sha256)
  const storage =
    options.storage ??
    ('indexedDB' in globalThis ? indexedDbStorage({ name: qualifiedName(options.name) }) : memoryStorage())
  const engine = createEngine({ ...options, storage })
  if (!options.storage) closeWhenCollected(engine, storage)
  const route = engine.route()

  const fetch: CachingFetch = async (input, init) => {
    const request = new Request(input, init)
    if (init?.stillfresh) {
      checkControls(init.stillfresh)
      writeMetadata(request.headers, init.stillfresh)
    }
    request.signal.throwIfAborted()
    // `data:` and `blob:` have nothing to cache, and an opaque response cannot be read.
    const isOpaqueRead = request.mode === 'no-cors' && isSafeMethod(request.method)
    if (!request.url.startsWith('http') || isOpaqueRead) return route.settings.fetch(request)

    // The cache's own listeners last as long as a body does, so they go on a signal that nothing else keeps.
    const stop = new AbortController()
    onAbortOf(request, () => stop.abort(request.signal.reason))
    const note = noteOf(input)
    checkRepeat(request, note)
    const incoming = { ...describeRequest(route, request, note), signal: stop.signal }
    if (input instanceof Request) incoming.retained.push(input)
    const response = await untilAborted(dispatch(incoming), request.signal)
    return withUrl(keepWithBody(response, incoming), incoming.url)
  }

  const pageUser = new PageUser(options.name, {
    tell: (choice) => engine.users.choose(choice),
    deviceUser: () =>
      engine.session.get().then(
        ({ user, userSince }) => (userSince ? user : undefined),
        () => undefined,
      ),
  })
  const checkRepeat = guardRepeatedWrites(pageUser)
  attachPageCache(fetch, { name: options.name ?? '', events: engine.channel, user: pageUser })
  const management = withChecks({ ...manage(engine), setUser: pageUser.setUser, signOut: pageUser.signOut })
  return { ...management, fetch, warm: createWarm(fetch, management.stats), close: engine.close }
}
