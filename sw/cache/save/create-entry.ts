import { parseGroups } from '../../controller/fields.js'
import { freshnessOf } from '../../controller/freshness.js'
import type { ResponseFacts } from '../../controller/model.js'
import { parseSearchRule } from '../../controller/no-vary-search.js'
import { partingHeaders } from '../../controller/sent-headers.js'
import { saysNoStore, storableFields } from '../../controller/storable.js'
import { selectingNames } from '../../controller/vary.js'
import type { Entry } from '../../storage/contract.js'
import { TAGS } from '../filters.js'
import { digestsOf, type Read } from '../read/lookup.js'

/** What goes into an entry besides the response's facts. */
export type Content = Pick<
  Entry,
  | 'body'
  | 'size'
  | 'digest'
  | 'statusText'
  | 'storedAt'
  | 'varyHidden'
  | 'method'
  | 'finalUrl'
  | 'browserMark'
>

/** Far more than any app has. They only keep a server that makes up new ones from growing the state for ever. */
const MAX_SEARCH_RULES = 1000
const MAX_PERSISTED_QUERIES = 1000

/** Remembers a `No-Vary-Search` value, so that later reads look under its keys. Gives it if it may be used. */
function learnSearchRule({ state, engine }: Read, rule: string | undefined): string | undefined {
  if (!rule || state.searchRules.includes(rule)) return rule
  if (state.searchRules.length >= MAX_SEARCH_RULES || !parseSearchRule(rule)) return undefined
  engine.session.update((latest) => ({ ...latest, searchRules: [...new Set([...latest.searchRules, rule])] }))
  return rule
}

/** Remembers that a hash stands for a query, so that it is a read also when it comes without its text. */
function learnPersistedQuery({ state, engine, persisted }: Read): void {
  if (!persisted || state.persistedQueries?.includes(persisted.id)) return
  engine.session.update((latest) => {
    const known = new Set([...(latest.persistedQueries ?? []), persisted.id])
    return { ...latest, persistedQueries: [...known].slice(-MAX_PERSISTED_QUERIES) }
  })
}

/** Makes the entry for a response to a read. */
export async function createEntry(read: Read, response: ResponseFacts, content: Content): Promise<Entry> {
  const { settings, entryUrl: url, customKey, limits, credentials, sentHeaders } = read
  const { status, requestTime, responseTime, cacheControl } = response
  const { body, size, digest, statusText, storedAt, varyHidden, method, finalUrl, browserMark } = content
  const headers = storableFields(response.headers, settings)
  const searchRule = learnSearchRule(read, headers['no-vary-search'])
  const key = read.persistedKey ?? read.keyFor(searchRule, method)
  learnPersistedQuery(read)
  const vary = await digestsOf(read, selectingNames(read, response.headers, varyHidden, settings))
  const tags = [TAGS.path(url), ...parseGroups(headers['cache-groups']).map(TAGS.group)]
  if (customKey !== undefined) tags.push(TAGS.customKey(customKey))
  // A write to where the read was redirected changes this copy too.
  if (finalUrl) tags.push(TAGS.path(finalUrl), TAGS.redirect(finalUrl))
  tags.push(...settings.ignoreParams.map(TAGS.ignoredParam))
  if (searchRule) tags.push(TAGS.searchRule(searchRule))
  if (limits) tags.push(limits.tag)
  const { remaining } = freshnessOf(response, settings, responseTime)
  const outageOnly = !!finalUrl || saysNoStore(response, settings)
  const id = `${key} ${[...vary, ...partingHeaders(read, settings)]}`

  return {
    ...{
      id,
      key,
      url,
      method,
      user: read.state.user,
      tags: [...new Set(tags)],
      credentials,
      vary,
      varyHidden,
    },
    ...{ status, statusText, headers, cacheControl, body, size, digest, requestTime, responseTime, storedAt },
    sentHeaders,
    ...(browserMark && { browserMark }),
    ...(outageOnly && { outageOnly, finalUrl }),
    usedAt: read.queue.nextUseTime(),
    staleAt: Math.min(responseTime + (finalUrl ? 0 : remaining * 1000), Number.MAX_SAFE_INTEGER),
    ...expiryOf(read, storedAt),
  }
}

/** A validation keeps the expiry of the entry, unless its own request sets a `ttl`. */
function expiryOf({ settings, entry }: Read, storedAt: number): Pick<Entry, 'expiresAt' | 'slidingTtl'> {
  const { ttl, refreshTtlOnAccess, now } = settings
  if (ttl === undefined && entry?.storedAt === storedAt)
    return { expiresAt: entry.expiresAt, slidingTtl: entry.slidingTtl }
  if (ttl === undefined || ttl === Infinity) return {}
  return refreshTtlOnAccess
    ? { expiresAt: now() + ttl * 1000, slidingTtl: ttl }
    : { expiresAt: storedAt + ttl * 1000 }
}
