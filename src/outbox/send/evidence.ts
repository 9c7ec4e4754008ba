// A write that keeps failing may be at fault, or the API may be down. Only another request can tell which.
import { isHtml, isJson } from '../../base/http/media-types.js'
import { saysNotNow } from '../../base/http/responses.js'
import { collectionsOf, isUnder, originOf, pathOf } from '../../base/http/urls.js'
import type { SentCall } from '../../client/send/transmit.js'
import { cacheInfo } from '../../protocol/cache-info.js'
import { preciseNow } from '../../protocol/call-notes.js'
import { listenToCalls, type OutboxClient } from '../outbox-client.js'
import { toResponse } from '../replies.js'
import type { ApiHealth, Reply, StoredWrite } from '../storage/records.js'
import { isGraphqlFailure, isSuccess } from './reply-facts.js'
import { probe, type SafeRequest } from './requests.js'

/** Finds out how the API that a write goes to answers other requests. */
export interface HealthCheck {
  ask(write: StoredWrite, signal: AbortSignal): Promise<ApiHealth>
  /** The user has changed, so the reads so far are not theirs to repeat. */
  forgetReads(): void
}

/** A read that the app has made, and that gave data. */
interface KnownRead extends SafeRequest {
  path: string
  /** It is `no-store`, as the reply with a token or a ticket is, and the app has not made it twice. */
  mayWorkOnlyOnce: boolean
}

const MAX_KNOWN_READS = 50
const MAX_READS_AT_A_TIME = 3

/** How many segments two URLs have in common after their origin. */
function sharedSegments(a: string, b: string): number {
  const [one, other] = [a, b].map((url) => pathOf(url).split('/').slice(3)) as [string[], string[]]
  const differsAt = one.findIndex((segment, index) => segment !== other[index])
  return differsAt < 0 ? one.length : differsAt
}

function healthShownBy(reply: Reply, { body }: SafeRequest): ApiHealth {
  if (saysNotNow(reply.status) || reply.isCutOff || isGraphqlFailure(body, reply)) return 'down'
  const { fromCache, age } = cacheInfo(toResponse(reply))
  // A CDN can go on serving a copy, and a host the app's page, while the API behind them is gone.
  return isSuccess(reply.status) && !reply.redirected && !isHtml(reply) && !fromCache && !age
    ? 'healthy'
    : 'unknown'
}

/** Notes the reads of this page's clients until the signal fires, so as to have one to repeat. */
export function createHealthCheck(client: OutboxClient, until: AbortSignal): HealthCheck {
  /** The latest first, and one for each path. */
  let reads: KnownRead[] = []
  let userSince = 0

  function note({ call, response }: SentCall): void {
    const { isRead, method, url, body, controls } = call
    const gaveData = response?.ok && !response.redirected && isJson(response)
    if (!isRead || !gaveData || method === 'HEAD' || (body !== undefined && typeof body !== 'string')) return
    if (call.signedAt < userSince) return
    const path = pathOf(url.href)
    const isRepeat = reads.some((read) => read.path === path)
    const read: KnownRead = {
      method,
      url: url.href,
      headers: Object.fromEntries([...call.headers].filter(([name]) => !client.isAddedAtSending(name))),
      body,
      bodyKey: controls?.bodyKey,
      path,
      mayWorkOnlyOnce: !isRepeat && /no-store/i.test(response.headers.get('cache-control') ?? ''),
    }
    reads = [read, ...reads.filter((other) => other.path !== path)].slice(0, MAX_KNOWN_READS)
  }

  /** The best first. The nearer that a read's path is to the write's, the likelier it needs the same servers. */
  function requestsFor({ url }: StoredWrite): SafeRequest[] {
    const api = client.base && isUnder(url, client.base) ? client.base : originOf(url)
    // The page's own origin also has files, which are there while the API is not.
    const leastShared = api === location.origin ? 1 : 0
    const ownPaths = collectionsOf(url).map(pathOf)
    const usable = reads
      .filter(
        (read) =>
          ownPaths.includes(read.path) ||
          (!read.mayWorkOnlyOnce && isUnder(read.url, api) && sharedSegments(url, read.url) >= leastShared),
      )
      .sort((a, b) => sharedSegments(url, b.url) - sharedSegments(url, a.url))
    return [...usable.slice(0, MAX_READS_AT_A_TIME), { method: 'HEAD', url }]
  }

  listenToCalls(note, until)

  return {
    async ask(write, signal) {
      for (const request of requestsFor(write)) {
        const reply = await probe(client, request, signal).catch(() => undefined)
        const health = reply ? healthShownBy(reply, request) : 'down'
        if (health !== 'unknown') return health
      }
      return 'unknown'
    },
    forgetReads() {
      reads = []
      userSince = preciseNow()
    },
  }
}
