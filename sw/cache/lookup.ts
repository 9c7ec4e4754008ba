import { OTHER_USER } from '../../src/protocol/calls.js'
import { createLru } from '../../src/protocol/lru.js'
import type { RequestFacts } from '../controller/model.js'
import { canonicalUrl } from '../controller/no-vary-search.js'
import { foreignRange } from '../controller/range.js'
import { isOffLimits } from '../controller/storable.js'
import { selectingValue, selectVariant } from '../controller/vary.js'
import type { CacheState, Entry } from '../storage/contract.js'
import { digest } from '../storage/digest.js'
import { deletionOf } from './eviction.js'
import { type Exchange, outgoing } from './exchange.js'
import type { Since } from './journal.js'
import { inBrowser } from './options.js'

/** A read, with who asks and what is stored for it. */
export interface Read extends Exchange, RequestFacts {
  /** The session as the read found it. */
  state: CacheState
  since: Since
  customKey: string | undefined
  /** The key of this read's response, given its `No-Vary-Search`. */
  keyFor(noVarySearch?: string, method?: string): string
  /** Every variant under the read's keys. */
  variants: Entry[]
  /** The one that the request selects. */
  entry: Entry | undefined
}

/** Hashing leaves the thread, and most requests carry the same few values. */
const recentDigests = /* @__PURE__ */ createLru<string>(64 * 1024)

/** The digest that stands for a header's value, so that no value is stored in the clear. */
export async function digestOfValue(value: string): Promise<string> {
  const known = value && recentDigests.get(value)
  if (known !== undefined) return known
  const result = await digest(value)
  recentDigests.set(value, result, value.length + 64)
  return result
}

function credentialsOf({ headers, settings }: Exchange): string {
  // `force` lifts the rules that keep one cookie's answer from another's, so there the key has to.
  const names =
    settings.shared && settings.force ? [...settings.credentialHeaders, 'cookie'] : settings.credentialHeaders
  return names.flatMap((name) => (headers[name] ? `${name}: ${headers[name]}` : [])).join('\n')
}

/** A copy of a request for a user's function, which may read its body. */
export function copyOfRequest(exchange: Exchange): Request {
  return outgoing(exchange, { signal: null })
}

/** Works out who asks, and under which key. A string is the reason why the cache must stay out of it. */
export async function identify(exchange: Exchange, startedAt?: number): Promise<Read | string> {
  const { engine, settings, request, url, body, metadata } = exchange
  const since = engine.journal.watch(startedAt)
  const state = await engine.session.get()
  const credentials = await digestOfValue(credentialsOf(exchange))
  const { user } = state
  if (metadata.stamp && metadata.stamp[credentials ? 'own' : 'current'] !== user) {
    return `${OTHER_USER}: this page and the worker disagree on the user; call setUser() here`
  }

  let customKey: string | undefined
  try {
    customKey = settings.key && (await settings.key(copyOfRequest(exchange)))
    if (settings.key && typeof customKey !== 'string') return 'key: it must return a string'
  } catch (error) {
    console.error(error)
    return 'key: it threw'
  }

  const owner = user === null ? credentials : JSON.stringify(user)
  const content = await digestOfValue(
    (body ? `${exchange.headers['content-type']} ${await digest(body)}` : '') +
      (foreignRange(exchange.headers) ?? ''),
  )
  const sendsCookies =
    request.credentials === 'include' || (request.credentials !== 'omit' && !exchange.crossOrigin)
  return {
    ...exchange,
    state,
    since,
    credentials,
    customKey,
    hiddenCookies: inBrowser() && sendsCookies,
    knownUser: user !== null,
    keyFor: (noVarySearch, method = exchange.method) =>
      `${customKey ?? (noVarySearch ? canonicalUrl(url, noVarySearch) : url)} ${owner} ${method} ${content}`,
    variants: [],
    entry: undefined,
  }
}

/** Identifies a read, and finds what is stored for it. Rejects when the storage does. */
export async function lookUp(exchange: Exchange, startedAt?: number): Promise<Read | string> {
  const read = await identify(exchange, startedAt)
  if (typeof read === 'string') return read
  const { store, settings, state, method, url } = read

  // RFC 9110 §9.3.2: a stored GET answers a HEAD.
  const methods = method === 'HEAD' ? [method, 'GET'] : [method]
  const keys = new Set(
    [undefined, ...state.searchRules].flatMap((rule) => methods.map((name) => read.keyFor(rule, name))),
  )
  const stored = (await Promise.all([...keys].map(store.read))).flat()

  const now = settings.now()
  const expired = stored.filter(({ expiresAt = Infinity }) => expiresAt <= now)
  if (expired.length) read.waitUntil(store.write(expired.map(deletionOf)))
  // Another response's rule can lead to an entry that is for a different query by its own.
  const isForThisUrl = ({ url: other, headers }: Entry): boolean =>
    other === url ||
    read.customKey !== undefined ||
    canonicalUrl(other, headers['no-vary-search']) === canonicalUrl(url, headers['no-vary-search'])
  read.variants = stored.filter(
    (entry) => !expired.includes(entry) && isForThisUrl(entry) && !isOffLimits(entry, settings),
  )

  const digests = new Map<string, string>()
  for (const [name] of read.variants.flatMap(({ vary }) => vary)) {
    if (!digests.has(name)) digests.set(name, await digestOfValue(selectingValue(read, name)))
  }
  read.entry = selectVariant(read, read.variants, digests, settings)
  return read
}
