import { saysNotNow } from '../../base/http/responses.js'
import { withoutQuery } from '../../base/http/urls.js'
import { clientFrom } from '../../client/create-client.js'
import { NetworkError, TimeoutError } from '../../client/errors.js'
import type { SharedOptions } from '../../client/options.js'
import type { WriteOutcome } from '../outbox.js'
import type { OutboxClient } from '../outbox-client.js'
import { toResponse } from '../replies.js'
import { describeWrite } from '../show/describe-write.js'
import type { Reply, StoredWrite } from '../storage/records.js'
import type { Payload } from '../storage/write-store.js'
import type { KeyPolicy } from './keys.js'
import type { AttemptResult } from './outcome.js'
import { isRespelled, isSuccess } from './reply-facts.js'
import { probe, readReply, settingsForSending } from './requests.js'

/** What one attempt is made of. */
interface WriteAttempt {
  client: OutboxClient
  keys: KeyPolicy
  write: StoredWrite
  payload: Payload
  /** Fires when the write is discarded. */
  signal: AbortSignal
  /** Asked when the request is signed and about to leave. `isReplay`: a 401 has led to a refresh. */
  mayLeave(isReplay: boolean): Promise<boolean>
}

const BASE_DEADLINE_MS = 30_000
const SLOWEST_BYTES_PER_MS = 10
/** Left for the response hooks, after a body that took all the time. */
const HOOKS_MS = 1000
const OUTCOMES: unknown[] = ['done', 'waiting', 'paused', 'failed', undefined]

function deadlineFor({ client, write }: WriteAttempt): number {
  const { timeout } = client.settings.options
  const clients =
    typeof timeout === 'object' ? Math.max(timeout.total || 0, timeout.response || 0) : timeout || 0
  const bytes = write.bodyBytes ?? write.json?.length ?? 0
  return Math.max(BASE_DEADLINE_MS, clients) + Math.ceil(bytes / SLOWEST_BYTES_PER_MS)
}

/** A reply as it may be stored: with no new token in its headers, and none of the client's params in its URL. */
function withoutCredentials(client: OutboxClient, reply: Reply): Reply {
  const headers = Object.entries(reply.headers).filter(([name]) => !client.isAddedAtSending(name))
  return { ...reply, headers: Object.fromEntries(headers), url: withoutQuery(reply.url) }
}

/** What the app makes of a reply. Its mistake is reported, and must not cost a write. */
async function classifyReply(
  { client, write }: WriteAttempt,
  reply: Reply,
): Promise<WriteOutcome | undefined> {
  try {
    const outcome = await client.classify?.(toResponse(reply), describeWrite(write, client.settings.options))
    if (OUTCOMES.includes(outcome)) return outcome
    throw new TypeError(
      `createOutbox: "classify" must return 'done', 'waiting', 'paused', 'failed' or undefined`,
    )
  } catch (error) {
    reportError(error)
    return undefined
  }
}

/** What a refresh has thrown. The app may use any library for it, and the common ones show a status in these places. */
function describeRefreshError(error: unknown): AttemptResult['refresh'] {
  if (error instanceof NetworkError || error instanceof TimeoutError) return 'outage'
  const status = Object(error).status ?? Object(error).response?.status
  if (!(status >= 400)) return 'unclear'
  return saysNotNow(status) ? 'outage' : undefined
}

async function send(attempt: WriteAttempt, hadKey: boolean): Promise<AttemptResult | undefined> {
  const { client, write, payload, signal, mayLeave } = attempt
  const deadlineMs = deadlineFor(attempt)
  const endsAt = performance.now() + deadlineMs
  const transport = client.settings.options.fetch ?? fetch
  let isHeldBack = false
  /** What the server said, before any hook. */
  let received: Reply | undefined

  const guardedFetch: SharedOptions['fetch'] = async (request, init) => {
    const isReplay = !!received
    received = undefined
    isHeldBack = !(await mayLeave(isReplay))
    if (isHeldBack) throw new Error('The write was held back')
    // Again, since a hook may give each request a new one.
    if (hadKey) request.headers.set('idempotency-key', write.key)
    received = await readReply(await transport(request, init), hadKey, endsAt)
    return toResponse(received)
  }

  try {
    const response = await clientFrom(settingsForSending(client)).request(write.method, new URL(write.url), {
      headers: { ...payload.headers, 'idempotency-key': hadKey ? write.key : undefined },
      params: write.omittedParams.map((name) => [name, undefined]),
      body: payload.body,
      timeout: { total: deadlineMs + HOOKS_MS },
      fetch: guardedFetch,
      signal,
    })
    const reply = await readReply(response, hadKey, endsAt + HOOKS_MS)
    return { hadKey, reply: received?.isCutOff ? { ...reply, isCutOff: true } : reply }
  } catch (error) {
    if (isHeldBack) return undefined
    if (!received) throw error
    // The server has spoken, even if a hook or a refresh then threw.
    return {
      hadKey,
      reply: received,
      refresh: received.status === 401 ? describeRefreshError(error) : undefined,
    }
  }
}

/** Sends a write once. Gives `undefined` if `mayLeave` held it back. */
export async function attemptWrite(attempt: WriteAttempt): Promise<AttemptResult | undefined> {
  const { client, keys, write, signal } = attempt
  try {
    const result = await send(attempt, await keys.sendsKey(write, signal))
    if (!result?.reply) return result
    const { reply, hadKey } = result
    if (!hadKey && isSuccess(reply.status)) keys.noteKeyless(write)
    const stored = withoutCredentials(client, reply)
    // `fetch` does not tell a 301, after which it sends a GET, from a 308. So see what a GET gets.
    if (isRespelled(write, stored))
      result.replyToGet = await probe(client, { method: 'GET', url: write.url }, signal).catch(
        () => undefined,
      )
    return {
      ...result,
      reply: stored,
      classified: await classifyReply(attempt, reply),
    }
  } catch (error) {
    return { hadKey: false, failure: `${Object(error).message ?? error}`.replace(/^[A-Z]+ http\S+: /, '') }
  }
}
