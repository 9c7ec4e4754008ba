import type { CallNote } from './call-notes.js'
import type { CacheControls } from './transport.js'

/** What every metadata header starts with. */
const METADATA_PREFIX = 'x-stillfresh-'

/** Who a page takes the user to be. `null` is nobody. */
export interface UserStamp {
  /** The user set last, in any tab. Cookies are shared by all tabs, so they are this user's. */
  current: string | null
  /** The user that this page set itself. A token that the page holds is this user's. */
  own: string | null
}

/** All that a request can tell the cache. The link adds those below. */
export interface RequestMetadata extends CacheControls {
  stamp?: UserStamp
  /** Names the request in a later `abort` call. See `newRequestId`. */
  requestId?: string
  /** The page keeps copies in memory, and would like a lease on the response. */
  wantsLease?: boolean
  /** The cache's own 504 is to travel as a 204, since browsers log every 504 as an error. */
  quiet?: boolean
  /** It only asks when it has reached the worker. */
  isMarker?: boolean
}

/** Names a request. Its note rides in the name, which a worker of any release takes as it is. */
export const newRequestId = ({ signedAt, deadlineMs }: CallNote): string =>
  `${Math.random().toString(36)} ${signedAt} ${deadlineMs}`

/** What `newRequestId` was given. A page of the first release gave nothing. */
export function noteIn(requestId = ''): Partial<CallNote> {
  const [, signedAt, deadlineMs] = requestId.split(' ').map(Number)
  return { signedAt: signedAt || undefined, deadlineMs: deadlineMs || undefined }
}

type Codec = [suffix: string, parse: (text: string) => unknown]

const parseFlag = (text: string): boolean | undefined =>
  /^(true|1|false|0)$/i.test(text) ? /^(true|1)$/i.test(text) : undefined
const parseText = (text: string): string | undefined => text || undefined

function parseStamp(text: string): UserStamp {
  const users = new URLSearchParams(text)
  return { current: users.get('current'), own: users.get('own') }
}

function formatStamp(stamp: UserStamp): string {
  return `?${new URLSearchParams(Object.entries(stamp).filter(([, user]) => user !== null))}`
}

const CODECS: Record<keyof RequestMetadata, Codec> = {
  ttl: ['ttl', (text) => (/^(\d+(\.\d+)?(e[+-]\d+)?|Infinity)$/.test(text) ? Number(text) : undefined)],
  refreshTtlOnAccess: ['refresh-ttl-on-access', parseFlag],
  force: ['spec-ignore', parseFlag],
  bodyKey: ['body-key', (text) => (text.toLowerCase() === 'graphql' ? 'graphql' : parseFlag(text))],
  cacheControl: ['cache-control', parseText],
  onlyIfCached: ['only-if-cached', parseFlag],
  stamp: ['user', parseStamp],
  requestId: ['request', parseText],
  wantsLease: ['lease', parseFlag],
  quiet: ['quiet', parseFlag],
  isMarker: ['marker', parseFlag],
}

/** Whether a header is one of ours. The name is in lower case. */
export const isMetadata = (name: string): boolean => name.startsWith(METADATA_PREFIX)

/** Writes metadata as request headers. */
export function writeMetadata(headers: Headers, metadata: RequestMetadata): void {
  for (const [field, value] of Object.entries(metadata)) {
    if (value === undefined) continue
    const [suffix] = CODECS[field as keyof RequestMetadata]
    headers.set(METADATA_PREFIX + suffix, field === 'stamp' ? formatStamp(value) : `${value}`)
  }
}

/** Request headers, sorted into those for the origin and those for the cache. */
export interface SortedHeaders {
  headers: Record<string, string>
  metadata: RequestMetadata
  /** The metadata headers that are unknown or cannot be read. */
  malformed: string[]
}

/** Takes the metadata out of a request's headers. */
export function readMetadata(all: Headers): SortedHeaders {
  const sorted: SortedHeaders = { headers: {}, metadata: {}, malformed: [] }
  for (const [name, text] of all) {
    if (!isMetadata(name)) {
      sorted.headers[name] = text
      continue
    }
    const [field, codec] =
      Object.entries(CODECS).find(([, [suffix]]) => METADATA_PREFIX + suffix === name) ?? []
    const value = codec?.[1](text)
    if (field && value !== undefined) Object.assign(sorted.metadata, { [field]: value })
    else sorted.malformed.push(name)
  }
  return sorted
}
