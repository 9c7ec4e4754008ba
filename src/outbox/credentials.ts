import { withDeadline } from '../base/async/deadline.js'
import { createSerialQueue } from '../base/async/queues.js'
import { authenticate } from '../client/auth/auth.js'
import { REFRESHES, type Refreshes, type Renewal, refreshLock } from '../client/auth/refreshes.js'
import type { Auth } from '../client/options.js'
import { setHeader } from '../client/request/fields.js'
import { DEFAULT_LIMIT_MS } from '../client/send/timeout.js'
import type { OutboxClient } from './outbox-client.js'
import type { OwnerStore } from './storage/owner-store.js'
import type { Queue } from './storage/records.js'

/** With no user, writes belong to the client's credentials, and to those that a refresh makes of them. */
export interface CredentialQueues {
  /** The queue of the credentials that the client has at this call. */
  current(): Promise<Queue>
  /** A write of this queue is sent again after its 401. Only an `auth` of the app's own does not tell of its refreshes. */
  noteReplay(queue: Queue): Promise<void>
  /** Notes the client's refreshes so far, and each later one until the signal fires. */
  followRefreshes(until: AbortSignal): void
}

/** Marks the digest of credentials that name their subject, and so stays the same when they are refreshed. */
const NAMED = 'subject-'

/** A refresh that has already stored its token is about to end. */
const REFRESH_END_MS = 2000

/** Who a JSON Web Token is about. */
function subjectOf(token: string): string | undefined {
  try {
    const [, payload = ''] = /\.([\w-]+)\.[\w-]*$/.exec(token) ?? []
    const { iss, sub } = JSON.parse(atob(payload.replaceAll('-', '+').replaceAll('_', '/')))
    return sub == null ? undefined : JSON.stringify([iss, sub])
  } catch {
    return undefined
  }
}

/** A digest of the credentials that the client would send with this `auth`, or `''` if there are none. */
async function digestOfCredentials(
  { settings, isCredential }: OutboxClient,
  auth: Auth | false | undefined,
): Promise<string> {
  const request = new Request(settings.url ?? location.href)
  for (const [name, value] of Object.entries(settings.headers)) setHeader(request.headers, name, value)
  const signing = auth ? authenticate(request, auth) : Promise.resolve(request)
  const { headers } = await withDeadline(signing, DEFAULT_LIMIT_MS, '"auth" gave no credentials in time')
  // A signature, which is a list of parameters, differs with each request.
  const tokens = [...headers].flatMap(([name, value]) =>
    isCredential(name) && !/=.*,/.test(value) ? value : [],
  )
  if (!tokens.length) return ''
  const subjects = tokens.flatMap((token) => subjectOf(token) ?? [])
  const text = JSON.stringify(subjects.length ? subjects : tokens)
  const hash = new Uint8Array(await crypto.subtle.digest('SHA-256', new TextEncoder().encode(text)), 0, 16)
  return (subjects.length ? NAMED : '') + btoa(String.fromCharCode(...hash))
}

const isOpaque = (digest: string): boolean => !!digest && !digest.startsWith(NAMED)

/** Creates those of an outbox. */
export function createCredentialQueues(
  name: string,
  client: OutboxClient,
  store: OwnerStore,
): CredentialQueues {
  const { auth } = client.settings.options
  const refreshes: Refreshes | undefined = Object(auth).renew?.[REFRESHES]
  const inTurn = createSerialQueue()
  let settledDigest: string | undefined

  async function link(before: string, after: string): Promise<void> {
    if (isOpaque(before) && after && after !== before)
      await store.noteRenewal(['', before, name], ['', after, name])
  }

  function digestOfToken(token: string): Promise<string> {
    return digestOfCredentials(client, (request) => {
      setHeader(request.headers, 'authorization', `Bearer ${token}`)
      return request
    })
  }

  /** Never rejects: the storage's trouble must not fail the call that was refreshed. */
  function noteRenewal([before, after]: Renewal): Promise<void> {
    return inTurn(async () => link(await digestOfToken(before), await digestOfToken(after))).catch(() => {})
  }

  return {
    async current() {
      const digest = await digestOfCredentials(client, auth)
      if (refreshes && isOpaque(digest) && digest !== settledDigest) {
        // It may be from a refresh, in any tab, that has yet to say which token it replaces.
        const [release] = await Promise.all([refreshLock(REFRESH_END_MS), inTurn(async () => {})])
        release?.()
        settledDigest = digest
      }
      return store.continuedQueue(['', digest, name])
    },
    followRefreshes(until) {
      refreshes?.past.forEach(noteRenewal)
      refreshes?.listeners.add(noteRenewal)
      until.addEventListener('abort', () => refreshes?.listeners.delete(noteRenewal))
    },
    async noteReplay([user, credentials]) {
      if (!user && !refreshes) await link(credentials, await digestOfCredentials(client, auth))
    },
  }
}
