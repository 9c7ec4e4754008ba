// What all of an outbox's requests have in common, and the questions of its own that it puts to the API.

import { withDeadline } from '../../base/async/deadline.js'
import { isJson } from '../../base/http/media-types.js'
import type { CallSettings } from '../../client/call.js'
import { clientFrom } from '../../client/create-client.js'
import type { SharedOptions } from '../../client/options.js'
import { toParams } from '../../client/request/params.js'
import type { CacheControls } from '../../protocol/transport.js'
import type { OutboxClient } from '../outbox-client.js'
import type { Reply } from '../storage/records.js'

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

/** The client's settings with only what is added at sending: its credentials, params and hooks. */
export function settingsForSending(client: OutboxClient): CallSettings {
  const { settings } = client
  const headers = Object.entries(settings.headers).filter(([name]) => client.isAddedAtSending(name))
  return {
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
  }
}

/** Reads a response to its end. It counts without its body, unless it is a success whose JSON a repeat can get. */
export async function readReply(response: Response, hadKey: boolean, endsAt: number): Promise<Reply> {
  const { status, ok, url, redirected } = response
  const headers = Object.fromEntries(response.headers)
  const body = await withDeadline(
    response.arrayBuffer(),
    endsAt - performance.now(),
    'the reply did not end',
  ).catch((error) => {
    if (ok && hadKey && isJson({ headers })) throw error
  })
  return {
    status,
    headers,
    body: body ?? new ArrayBuffer(0),
    url,
    redirected,
    ...(!body && { isCutOff: true }),
  }
}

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
