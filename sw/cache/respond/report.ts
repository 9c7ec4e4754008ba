import { MAY_DEBUG } from '../../../src/base/reachable-features.js'
import { type CacheInfo, CREATED_AT_HEADER, FLAG_HEADERS, refusal } from '../../../src/protocol/cache-info.js'
import type { HeaderFields } from '../../controller/model.js'
import type { IncomingRequest } from '../incoming-request.js'

/** What the cache did, for `Cache-Status` and the metadata headers. */
export interface CacheReport extends Partial<Omit<CacheInfo, 'age'>> {
  /** RFC 9211 §2.2: why the request went to the origin. Missing on a hit. */
  forwarded?: 'uri-miss' | 'vary-miss' | 'stale' | 'request' | 'method' | 'bypass'
  originStatus?: number
  /** Seconds of freshness left. */
  remaining?: number
  /** It waited for an equal read. */
  collapsed?: boolean
  storedAt?: number
}

const FLAGS = Object.entries(FLAG_HEADERS) as [keyof typeof FLAG_HEADERS, string][]

function detailOf({ malformed }: IncomingRequest, detail: string | undefined): string {
  return [detail, ...malformed.map((name) => `ignored the malformed header ${name}`)]
    .filter(Boolean)
    .join('; ')
}

/** The `debug` line of a request. Callers test `MAY_DEBUG`, so that their text is left out of a bundle too. */
export function log(
  { settings, method, url }: Pick<IncomingRequest, 'settings' | 'method' | 'url'>,
  what: string,
): void {
  if (settings.debug) console.info(`stillfresh: ${method} ${url}: ${what}`)
}

function flagFields(report: CacheReport): HeaderFields {
  const fields: HeaderFields = {}
  for (const [flag, name] of FLAGS) fields[name] = `${report[flag] ?? false}`
  if (report.storedAt !== undefined) fields[CREATED_AT_HEADER] = `${report.storedAt / 1000}`
  return fields
}

/** The metadata headers, and `Cache-Status` by RFC 9211. Our member goes last, where `cacheInfo` looks for it. */
export function reportHeaders(
  incoming: IncomingRequest,
  report: CacheReport,
  upstream: string | null | undefined,
): HeaderFields {
  const { forwarded, originStatus, remaining = Infinity, stored, collapsed } = report
  const detail = detailOf(incoming, report.detail)
  const parameters = [
    forwarded ? `fwd=${forwarded}` : 'hit',
    originStatus && `fwd-status=${originStatus}`,
    Number.isFinite(remaining) && `ttl=${Math.floor(remaining)}`,
    stored && 'stored',
    collapsed && 'collapsed',
    detail && `detail="${detail}"`,
  ]
  const member = parameters.filter(Boolean).join('; ')
  if (MAY_DEBUG) log(incoming, member)
  const fields = flagFields(report)
  fields['cache-status'] = `${upstream ? `${upstream}, ` : ''}stillfresh; ${member}`
  // Browsers obey it as they do `Cache-Control`, which the app can thus still read as the origin sent it.
  if (incoming.mayBeRemembered) fields.pragma = 'no-cache'
  return fields
}

/** Answers with the cache's own 504. */
export function refuse(incoming: IncomingRequest, why: string): Response {
  const response = refusal(detailOf(incoming, why))
  if (MAY_DEBUG) log(incoming, `refused; ${why}`)
  for (const [, name] of FLAGS) response.headers.set(name, 'false')
  return incoming.metadata.quiet ? new Response(null, { status: 204, headers: response.headers }) : response
}
