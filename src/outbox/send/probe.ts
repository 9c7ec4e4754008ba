import { clientFrom } from '../../client/create-client.js'
import type { SharedOptions } from '../../client/options.js'
import type { CacheControls } from '../../protocol/transport.js'
import type { OutboxClient } from '../outbox-client.js'
import type { Reply } from '../storage/records.js'
import { readReply, settingsForSending } from './attempt.js'

/** A request that changes nothing on the server. */
export interface SafeRequest {
  method: string
  url: string
  headers?: Record<string, string>
  body?: string | undefined
  /** What tells a cache that a POST is a read. */
  bodyKey?: CacheControls['bodyKey']
  /** Default: the client's. */
  fetch?: SharedOptions['fetch']
}

const PROBE_DEADLINE_MS = 10_000

/** Puts a question of the outbox's own to the API, which no copy may answer. It rejects if no response comes. */
export async function probe(
  client: OutboxClient,
  request: SafeRequest,
  signal?: AbortSignal,
): Promise<Reply> {
  const { method, url, headers, body, bodyKey, fetch } = request
  const endsAt = performance.now() + PROBE_DEADLINE_MS
  const settings = settingsForSending(client)
  const asker = clientFrom({
    ...settings,
    // A request hook may sign it. A response hook might show the person an error.
    hooks: settings.hooks.map(({ request }) => ({ request })),
    purpose: 'read',
    controls: bodyKey ? { bodyKey } : undefined,
  })
  const timeout = { total: PROBE_DEADLINE_MS }
  const response = await asker.request(method, new URL(url), {
    headers,
    body,
    fetch,
    cache: false,
    timeout,
    signal,
  })
  return readReply(response, false, endsAt)
}
