import { withDeadline } from '../../base/async/deadline.js'
import { isJson } from '../../base/http/media-types.js'
import { withoutQuery } from '../../base/http/urls.js'
import { type Client, clientFrom } from '../../client/create-client.js'
import { NetworkError, TimeoutError } from '../../client/errors.js'
import type { SharedOptions } from '../../client/options.js'
import { toParams } from '../../client/request/params.js'
import type { WriteOutcome } from '../outbox.js'
import type { OutboxClient } from '../outbox-client.js'
import { toResponse } from '../replies.js'
import type { Reply, StoredWrite } from '../storage/records.js'
import { type AttemptResult, isHtmlPage, isTransientStatus } from './outcome.js'

/** What one attempt is made of. */
interface WriteAttempt {
  client: OutboxClient
  write: StoredWrite
  body: ArrayBuffer | undefined
  /** Asked when the request is signed and about to leave. `isReplay`: a 401 has led to a refresh. */
  mayLeave(isReplay: boolean): Promise<boolean>
}

const BASE_DEADLINE_MS = 30_000
const SLOWEST_BYTES_PER_MS = 10
/** Left for the response hooks, after a body that took all the time. */
const HOOKS_MS = 1000
const PROBE_DEADLINE_MS = 10_000
const OUTCOMES: unknown[] = ['done', 'waiting', 'paused', 'failed', undefined]

/** The client with only what is added at sending: its credentials, params and hooks. */
function clientForSending(client: OutboxClient): Client {
  const { settings } = client
  const headers = Object.entries(settings.headers).filter(([name]) => client.isAddedAtSending(name))
  return clientFrom({
    ...settings,
    headers: Object.fromEntries(headers),
    params: settings.url ? toParams(settings.url.search) : settings.params,
    options: {
      ...settings.options,
      trailing: undefined,
      cache: undefined,
      encoding: 'none',
      redirect: 'follow',
      retry: false,
      expect: false,
    },
  })
}

function deadlineFor({ client, write }: WriteAttempt): number {
  const { timeout } = client.settings.options
  const clients =
    typeof timeout === 'object' ? Math.max(timeout.total || 0, timeout.response || 0) : timeout || 0
  const bytes = write.bodyBytes ?? write.json?.length ?? 0
  return Math.max(BASE_DEADLINE_MS, clients) + Math.ceil(bytes / SLOWEST_BYTES_PER_MS)
}

/** Reads a response to its end. It counts without its body, unless it is a success whose JSON a repeat can get. */
async function readReply(response: Response, hadKey: boolean, endsAt: number): Promise<Reply> {
  const { status, ok, url, redirected } = response
  const headers = Object.fromEntries(response.headers)
  const body = await withDeadline(
    response.arrayBuffer(),
    endsAt - performance.now(),
    'the reply did not end',
  ).catch((error) => {
    if (ok && hadKey && isJson({ headers })) throw error
    return new ArrayBuffer(0)
  })
  return { status, headers, body, url, redirected }
}

/** A reply as it may be stored: with no new token in its headers, and none of the client's params in its URL. */
function withoutCredentials(client: OutboxClient, reply: Reply): Reply {
  const headers = Object.entries(reply.headers).filter(([name]) => !client.isAddedAtSending(name))
  return { ...reply, headers: Object.fromEntries(headers), url: withoutQuery(reply.url) }
}

/** What the app makes of a reply. Its mistake is reported, and must not cost a write. */
async function classifyReply({ classify }: OutboxClient, reply: Reply): Promise<WriteOutcome | undefined> {
  try {
    const outcome = await classify?.(toResponse(reply))
    if (OUTCOMES.includes(outcome)) return outcome
    throw new TypeError(
      `createOutbox: "classify" must return 'done', 'waiting', 'paused', 'failed' or undefined`,
    )
  } catch (error) {
    reportError(error)
    return undefined
  }
}

/** Sends a write once. Gives `undefined` if `mayLeave` held it back. */
export async function attemptWrite(attempt: WriteAttempt): Promise<AttemptResult | undefined> {
  const { client, write, body, mayLeave } = attempt
  const url = new URL(write.url)
  const hadKey = client.idempotencyKey ?? (write.hasOwnKey || url.origin === location.origin)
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
    const reply = await clientForSending(client)
      .request(write.method, url, {
        headers: { ...write.headers, 'idempotency-key': hadKey ? write.key : undefined },
        params: write.omittedParams.map((name) => [name, undefined]),
        body: write.json ?? body,
        timeout: { total: deadlineMs + HOOKS_MS },
        fetch: guardedFetch,
      })
      .then((response) => readReply(response, hadKey, endsAt + HOOKS_MS))
      .catch((error) => {
        // The server has spoken, even if a hook or a refresh then threw. But an outage may have cost that refresh.
        const isOutage = error instanceof NetworkError || error instanceof TimeoutError
        if (!received || (isOutage && received.status === 401)) throw error
        return received
      })
    return {
      reply: withoutCredentials(client, reply),
      hadKey,
      classified: await classifyReply(client, reply),
    }
  } catch (error) {
    const failure = `${Object(error).message ?? error}`.replace(/^[A-Z]+ http\S+: /, '')
    return isHeldBack ? undefined : { hadKey, failure }
  }
}

/** Whether the origin answers a `HEAD` for a write's URL, with anything but the signs of an outage. */
export async function originAnswers(client: OutboxClient, write: StoredWrite): Promise<boolean> {
  try {
    const options = { cache: false, timeout: { total: PROBE_DEADLINE_MS } } as const
    const { status, headers } = await clientForSending(client).head(new URL(write.url), options)
    return status < 500 && !isTransientStatus(status) && !isHtmlPage({ status, headers })
  } catch {
    return false
  }
}
