// A write that keeps failing may be at fault, or the API may be down. Only another request can tell which.
import { isHtml, isJson } from '../../base/http/media-types.js'
import { saysNotNow } from '../../base/http/responses.js'
import { collectionsOf, isUnder, originOf, pathOf } from '../../base/http/urls.js'
import { callListeners, type SentCall } from '../../client/send/transmit.js'
import type { PageUser } from '../../page/page-user.js'
import { cacheInfo } from '../../protocol/cache-info.js'
import type { OutboxClient } from '../outbox-client.js'
import { toResponse } from '../replies.js'
import type { ApiHealth, Reply, StoredWrite } from '../storage/records.js'
import { probe, type SafeRequest } from './probe.js'
import { isGraphqlFailure, isSuccess } from './reply-facts.js'

/** Finds out how the API that a write goes to answers other requests. */
export type AskHealth = (write: StoredWrite, signal: AbortSignal) => Promise<ApiHealth>

/** A read that the app has made, and that gave data. */
interface KnownRead extends SafeRequest {
  path: string
  /** It may work only once, as that of a token does. */
  isNoStore: boolean
  /** The page's count of changes of user, at that time. */
  switches: number | undefined
}

const MAX_KNOWN_READS = 50

function healthShownBy(reply: Reply, { body }: SafeRequest): ApiHealth {
  if (saysNotNow(reply.status) || reply.isCutOff || isGraphqlFailure(body, reply)) return 'down'
  const { fromCache, age } = cacheInfo(toResponse(reply))
  // A CDN can go on serving a copy, and a host the app's page, while the API behind them is gone.
  return isSuccess(reply.status) && !reply.redirected && !isHtml(reply) && !fromCache && !age
    ? 'healthy'
    : 'unknown'
}

/** Notes the reads of this page's clients until the signal fires, so as to have one to repeat. */
export function createHealthCheck(
  client: OutboxClient,
  pageUser: PageUser | undefined,
  until: AbortSignal,
): AskHealth {
  /** The latest first, and one for each path. */
  let reads: KnownRead[] = []

  function note({ call, response }: SentCall): void {
    const { isRead, method, url, body, controls } = call
    const gaveData = response?.ok && !response.redirected && isJson(response)
    if (!isRead || !gaveData || method === 'HEAD' || (body !== undefined && typeof body !== 'string')) return
    const read: KnownRead = {
      method,
      url: url.href,
      headers: Object.fromEntries([...call.headers].filter(([name]) => !client.isAddedAtSending(name))),
      body,
      bodyKey: controls?.bodyKey,
      path: pathOf(url.href),
      isNoStore: /no-store/i.test(response.headers.get('cache-control') ?? ''),
      switches: pageUser?.switches,
    }
    reads = [read, ...reads.filter(({ path }) => path !== read.path)].slice(0, MAX_KNOWN_READS)
  }

  /** The best first. A read of what the write changes needs the same servers, and the latest is the next best. */
  function requestsFor({ url }: StoredWrite): SafeRequest[] {
    const api = client.base && isUnder(url, client.base) ? client.base : originOf(url)
    const own = reads.filter(({ switches }) => switches === pageUser?.switches)
    const related = collectionsOf(url).map((collection) =>
      own.find(({ path }) => path === pathOf(collection)),
    )
    const latest = own.find((read) => !read.isNoStore && isUnder(read.url, api))
    return [...new Set([...related, latest])]
      .flatMap((read): SafeRequest[] => (read ? [read] : []))
      .concat({ method: 'HEAD', url })
  }

  // A server has no outbox, and must not keep its requests.
  if (globalThis.location) callListeners.add(note)
  until.addEventListener('abort', () => callListeners.delete(note))

  return async (write, signal) => {
    for (const request of requestsFor(write)) {
      const reply = await probe(client, request, signal).catch(() => undefined)
      const health = reply ? healthShownBy(reply, request) : 'down'
      if (health !== 'unknown') return health
    }
    return 'unknown'
  }
}
