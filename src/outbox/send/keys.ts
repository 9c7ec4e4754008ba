// A header that another origin does not allow fails the request just as a lost reply does, and only one of the two may
// be sent again. So a HEAD tries the header first.

import { isUnder, withoutQuery } from '../../base/http/urls.js'
import { createLru } from '../../base/lru.js'
import { TimeoutError } from '../../client/errors.js'
import { pageCacheOf } from '../../page/page-cache.js'
import { PAST_WORKER_FRAGMENT } from '../../protocol/call-notes.js'
import type { OutboxClient } from '../outbox-client.js'
import { newKey, type StoredWrite } from '../storage/records.js'
import type { WriteStore } from '../storage/write-store.js'
import { probe } from './requests.js'

/** Says which writes go with `Idempotency-Key`. */
export interface KeyPolicy {
  /** Rejects if the origin does not answer in time. */
  sendsKey(write: StoredWrite, signal: AbortSignal): Promise<boolean>
  /** A write has succeeded without one. */
  noteKeyless(write: StoredWrite): void
}

const MAX_PATHS = 1000

/** Creates the policy of one outbox. */
export function createKeyPolicy(client: OutboxClient, store: WriteStore): KeyPolicy {
  /** By path, since a gateway may set CORS for each route. */
  const answers = createLru<Promise<boolean>>(MAX_PATHS)

  /** A cache would take a refusal for an outage, and tell the app that it is offline. */
  function fetchPastCache(request: Request): Response | Promise<Response> {
    const given = client.settings.options.fetch
    const transport = given && !pageCacheOf(given) ? given : fetch
    return transport(new Request(request.url + PAST_WORKER_FRAGMENT, request))
  }

  async function getsThrough({ url, health }: StoredWrite, signal?: AbortSignal): Promise<boolean> {
    try {
      await probe(
        client,
        { method: 'HEAD', url, headers: { 'idempotency-key': newKey() }, fetch: fetchPastCache },
        signal,
      )
      return true
    } catch (error) {
      // A preflight is refused at once. So this is an outage, unless the API is known to answer other requests.
      if (error instanceof TimeoutError && health !== 'healthy')
        throw new Error(
          'the HEAD that tries "Idempotency-Key" has timed out. The option "idempotencyKey" leaves it out',
        )
      return false
    }
  }

  return {
    async sendsKey(write, signal) {
      if (client.idempotencyKey !== undefined) return client.idempotencyKey
      if (write.hasOwnKey || write.isKeyAllowed || isUnder(write.url, location.origin)) return true
      const path = withoutQuery(write.url)
      // Twice, so that one lost request does not cost a write its key.
      const isAllowed = await (answers.get(path) ??
        ((await getsThrough(write, signal)) || getsThrough(write, signal)))
      if (!isAllowed) return false
      answers.set(path, Promise.resolve(true), 1)
      // Once an attempt has had the key, every later one needs it.
      await store.note(write, { isKeyAllowed: true }).catch(() => {})
      return true
    },
    noteKeyless(write) {
      const path = withoutQuery(write.url)
      if (client.idempotencyKey === false || answers.get(path)) return
      // Only now is it certain that the origin is up, and so that a failure is a refusal.
      const answer = getsThrough(write).catch(() => {
        answers.delete(path)
        return false
      })
      answers.set(path, answer, 1)
    },
  }
}
