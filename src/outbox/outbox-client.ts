import { isCsrfHeader, looksLikeCredential } from '../base/http/credential-headers.js'
import { isUnder, pathOf } from '../base/http/urls.js'
import type { CallSettings } from '../client/call.js'
import { type Client, findClientSettings } from '../client/create-client.js'
import { callListeners, type SentCall } from '../client/send/transmit.js'
import type { OutboxOptions } from './outbox.js'
import type { Problem, WriteContent } from './storage/records.js'

/** The client that an outbox sends with, how it does, and what its headers are for. Their names are in lower case. */
export interface OutboxClient extends Pick<OutboxOptions, 'classify' | 'idempotencyKey'> {
  settings: CallSettings
  /** Its base URL, with no query and no slash at the end, or `''`. */
  base: string
  /** The origin of that base, or else of the page. */
  home: string
  /** Whether a header says who the user is. */
  isCredential(name: string): boolean
  /** Whether a header is taken from the client at each attempt, and never stored. */
  isAddedAtSending(name: string): boolean
}

/** Describes a client. `credentialHeaders` are those that their names do not give away. */
export function describeClient(api: Client, options: OutboxOptions): OutboxClient {
  const { credentialHeaders = [], classify, idempotencyKey } = options
  const settings = findClientSettings(api)
  if (!settings) throw new TypeError('createOutbox: pass a client from createClient first')
  const base = pathOf(settings.url?.href ?? '')
  const home = (settings.url ?? globalThis.location)?.origin
  const named = credentialHeaders.map((name) => name.toLowerCase())
  const isCredential = (name: string): boolean => named.includes(name) || looksLikeCredential(name)
  const isAddedAtSending = (name: string): boolean => isCredential(name) || isCsrfHeader(name)
  return { settings, base, home, classify, idempotencyKey, isCredential, isAddedAtSending }
}

/** Why a write cannot go, if it was queued under a base on another origin than the client's is now. */
export function movedProblem({ home }: OutboxClient, { base }: WriteContent): Problem | undefined {
  if (!base || isUnder(base, home)) return undefined
  const message = `the API has moved from ${base} to ${home}. Move the write with retry(id, { url }), or list the old base in "formerNames"`
  return { reason: 'network', message }
}

/** Tells a listener of the requests of all this page's clients, until the signal fires. */
export function listenToCalls(listener: (sent: SentCall) => void, until: AbortSignal): void {
  // A server has no outbox, and must not keep its requests.
  if (globalThis.location) callListeners.add(listener)
  until.addEventListener('abort', () => callListeners.delete(listener))
}
