import { LONGEST_TIMER_MS } from '../../../src/base/async/deadline.js'
import { withoutParams } from '../../../src/base/http/urls.js'
import { createLru } from '../../../src/base/lru.js'
import { MAY_HAVE_FUNCTION_OPTIONS } from '../../../src/base/reachable-features.js'
import { GRAPH_PARAMS } from '../../controller/graphql.js'
import type { HeaderDigests, RequestFacts } from '../../controller/model.js'
import { canonicalUrl } from '../../controller/no-vary-search.js'
import { foreignRange } from '../../controller/range.js'
import { differingHeader, isRecorded } from '../../controller/sent-headers.js'
import { isOffLimits, saysNoStore } from '../../controller/storable.js'
import { type HeaderSource, selectingValue, selectVariant } from '../../controller/vary.js'
import type { CacheState, Entry } from '../../storage/contract.js'
import { digest } from '../../storage/digest.js'
import { type IncomingRequest, mustNotFetch, outgoing } from '../incoming-request.js'
import { inBrowser } from '../options.js'
import { deletionOf } from '../queue/eviction.js'
import { type Confirmation, startConfirming } from '../users/provenance.js'

/** A read, with who asks and what is stored for it. */
export interface Read extends IncomingRequest, RequestFacts {
  /** The session that its provenance names. */
  state: CacheState
  /** For a plain request, in an app that has users. */
  confirmation: Confirmation | undefined
  /** Its URL without what `ignoreParams` names. */
  entryUrl: string
  customKey: string | undefined
  /** The key of this read's response, given its `No-Vary-Search`. */
  keyFor(noVarySearch?: string, method?: string): string
  /** A persisted query has one key, whether it is sent by GET or POST, with its text or without. */
  persistedKey: string | undefined
  /** Every variant under the read's keys. */
  variants: Entry[]
  /** The one that the request selects. */
  entry: Entry | undefined
  /** The one that would stand in for the origin. Without `offline`, that is `entry`. */
  copy: Entry | undefined
  /** With `offline`: the request header for which none of the variants can be that copy. */
  missedBy: string | undefined
}

/** How long a copy waits for a plain request's page to confirm its user, before the origin is asked in its place. */
const CONFIRMATION_MS = 250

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

/** The digests of some of a request's headers, in the form in which they are compared. */
export function digestsOf(request: HeaderSource, names: string[]): Promise<HeaderDigests> {
  return Promise.all(
    names.map(
      async (name): Promise<[string, string]> => [name, await digestOfValue(selectingValue(request, name))],
    ),
  )
}

function credentialsOf({ headers, settings }: IncomingRequest): string {
  // `force` lifts the rules that keep one cookie's answer from another's, so there the key has to.
  const names =
    settings.shared && settings.force ? [...settings.credentialHeaders, 'cookie'] : settings.credentialHeaders
  return names.flatMap((name) => (headers[name] ? `${name}: ${headers[name]}` : [])).join('\n')
}

/** RFC 9110 §8: what gives a body its meaning, beside its media type. */
const BODY_METADATA = ['content-language', 'content-encoding', 'content-location']

/** What a read asks for besides its URL. RFC 10008 §2.7 puts a QUERY's content and its metadata in the key. */
async function contentOf({ body, headers }: IncomingRequest): Promise<string> {
  const range = foreignRange(headers) ?? ''
  if (!body) return range
  const metadata = BODY_METADATA.map((name) => (headers[name] ? `\n${name}: ${headers[name]}` : '')).join('')
  return `${headers['content-type']} ${await digest(body)}${range}${metadata}`
}

/** A copy of a request for a user's function, which may read its body. */
export function copyOfRequest(incoming: IncomingRequest): Request {
  return outgoing(incoming, { signal: null })
}

/** Whose an entry is: its user's or, with none set, that of the credentials it was read with. */
const ownerIn = (user: string | null, credentials: string): string =>
  user === null ? credentials : JSON.stringify(user)

const entryKey = (url: string, owner: string, method: string, content: string): string =>
  `${url} ${owner} ${method} ${content}`

/** The key of a plain GET, if the user is who its page believes. It is a guess, for reading ahead only. */
export async function likeliestKey(incoming: IncomingRequest): Promise<string> {
  const { url, settings, metadata } = incoming
  const owner = ownerIn(metadata.stamp?.current ?? null, await digestOfValue(credentialsOf(incoming)))
  return entryKey(withoutParams(url, settings.ignoreParams), owner, 'GET', '')
}

/** Works out who asks, and under which key. A string is the reason why the cache must stay out of it. */
export async function identify(incoming: IncomingRequest): Promise<Read | string> {
  const { settings, request, headers } = incoming
  const state = await incoming.provenance.owner
  if (typeof state === 'string') return state
  const patienceMs = incoming.isUnconfirmed ? 0 : mustNotFetch(incoming) ? LONGEST_TIMER_MS : CONFIRMATION_MS
  const confirmation = startConfirming(incoming.provenance, state, patienceMs)
  const credentials = await digestOfValue(credentialsOf(incoming))
  const { user } = state

  let customKey: string | undefined
  if (MAY_HAVE_FUNCTION_OPTIONS && settings.key) {
    try {
      customKey = await settings.key(copyOfRequest(incoming))
      if (typeof customKey !== 'string') return 'key: it must return a string'
    } catch (error) {
      console.error(error)
      return 'key: it threw'
    }
  }

  const owner = ownerIn(user, credentials)
  const content = await digestOfValue(await contentOf(incoming))
  const sendsCookies =
    request.credentials === 'include' || (request.credentials !== 'omit' && !incoming.crossOrigin)
  const hiddenCookies = inBrowser() && sendsCookies
  // No script has set a header on the request of an image, a font or the like.
  const sent = request.destination ? [] : Object.keys(headers)
  const recorded = sent.filter(
    (name) => selectingValue({ headers, hiddenCookies }, name) && isRecorded(name, settings),
  )
  const entryUrl = withoutParams(incoming.url, settings.ignoreParams)
  const persisted = customKey === undefined && incoming.persisted
  return {
    ...incoming,
    persistedKey: persisted
      ? `${withoutParams(entryUrl, GRAPH_PARAMS)} ${owner} POST ${await digestOfValue(persisted.content)}`
      : undefined,
    state,
    confirmation,
    credentials,
    customKey,
    entryUrl,
    hiddenCookies,
    knownUser: user !== null,
    omitsCookies: request.credentials === 'omit' && !headers.cookie,
    sentHeaders: recorded.length ? await digestsOf({ headers, hiddenCookies }, recorded) : [],
    keyFor(noVarySearch, method = incoming.method) {
      const url = customKey ?? (noVarySearch ? canonicalUrl(entryUrl, noVarySearch) : entryUrl)
      return entryKey(url, owner, method, content)
    },
    variants: [],
    entry: undefined,
    copy: undefined,
    missedBy: undefined,
  }
}

/** Identifies a read, and finds what is stored for it. Rejects when the storage does. */
export async function lookUp(incoming: IncomingRequest): Promise<Read | string> {
  const read = await identify(incoming)
  if (typeof read === 'string') return read
  const { settings } = read
  const variants = await findVariants(read)

  const names = variants.flatMap(({ vary }) => vary.map(([name]) => name))
  const digests = new Map(names.length ? await digestsOf(read, [...new Set(names)]) : [])
  const select = (candidates: Entry[]): Entry | undefined =>
    selectVariant(read, candidates, digests, settings)
  read.variants = variants
  read.entry = read.copy = select(variants.filter(({ outageOnly }) => !outageOnly))
  if (read.isUnconfirmed) read.entry = undefined
  if (!settings.offline) return read

  const { keepNoStore } = settings.offline
  const copies = variants.filter((entry) => keepNoStore || !entry.outageOnly || !saysNoStore(entry, settings))
  const difference = (entry: Entry): string | undefined => differingHeader(read, entry, settings)
  const variesBy = ({ vary }: Entry): string | undefined =>
    vary.find(([name, value]) => digests.get(name) !== value)?.[0]
  read.copy = select(copies.filter((entry) => !difference(entry)))
  // A name from Vary is the origin's text, and goes into a header of ours.
  if (!read.copy)
    read.missedBy = copies
      .map((entry) => difference(entry) ?? variesBy(entry))
      .find(Boolean)
      ?.replace(/[^\w-]/g, '')
  return read
}

async function findVariants(read: Read): Promise<Entry[]> {
  const { queue, settings, state, method, entryUrl: url } = read
  // RFC 9110 §9.3.2: a stored GET answers a HEAD.
  const methods = method === 'HEAD' ? [method, 'GET'] : [method]
  const keys = new Set(
    [undefined, ...state.searchRules].flatMap((rule) => methods.map((name) => read.keyFor(rule, name))),
  )
  if (read.persistedKey) keys.add(read.persistedKey)
  const stored = (await Promise.all([...keys].map(queue.read))).flat()

  const now = settings.now()
  const expired = stored.filter(({ expiresAt = Infinity }) => expiresAt <= now)
  if (expired.length) read.waitUntil(queue.write(expired.map(deletionOf)))
  // Another response's rule can lead to an entry that is for a different query by its own.
  const isForThisUrl = ({ url: other, key, headers }: Entry): boolean =>
    other === url ||
    key === read.persistedKey ||
    read.customKey !== undefined ||
    canonicalUrl(other, headers['no-vary-search']) === canonicalUrl(url, headers['no-vary-search'])
  return stored.filter(
    (entry) => !expired.includes(entry) && isForThisUrl(entry) && !isOffLimits(entry, settings),
  )
}
