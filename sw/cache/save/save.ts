import { isBounded } from '../../../src/base/http/cloning.js'
import { withoutQuery } from '../../../src/base/http/urls.js'
import { MAY_DEBUG } from '../../../src/base/reachable-features.js'
import { freshnessOf } from '../../controller/freshness.js'
import { offlineWarning, saysNoStore, whyUnstorable } from '../../controller/storable.js'
import { describesSameBody, mergeFields } from '../../controller/validation.js'
import type { Entry } from '../../storage/contract.js'
import { onlyEntry } from '../filters.js'
import { judgeReceived, type Received } from '../network/receive.js'
import type { Fetched } from '../network/send.js'
import type { Read } from '../read/lookup.js'
import type { SharedRequest } from '../read/shared-requests.js'
import { type CacheReport, log } from '../respond/report.js'
import { timelyVerdict } from '../users/provenance.js'
import { invalidateAfter, invalidateFor } from '../write/invalidate-after-write.js'
import { commit } from './commit.js'
import { createEntry } from './create-entry.js'
import { whyBodyIsRefused, whyNoRead, whyTooLarge } from './reasons-not-to-store.js'
import { storeAsItArrives, storeRedirected } from './store-body.js'

/** What the cache has done with a response. */
export interface Saved {
  report: CacheReport
  /** The stored response, where the origin has confirmed it. It answers in place of the origin's. */
  renewed?: Entry
  /** Stands in for a body that is being recorded. */
  body?: Response['body']
}

type Responded = Extract<Received, { fetched: Fetched }>

/** Does to the cache what the origin's response calls for. `refusal` says why no copy stood in for a failure. */
export async function save(
  read: Read,
  received: Responded,
  report: CacheReport,
  shared?: SharedRequest,
  refusal?: string,
): Promise<Saved> {
  let saved: Saved | undefined
  try {
    saved = await saveOrPass(read, received, report, shared, refusal)
    return saved
  } finally {
    // The reads that wait for a body are let go when it is stored.
    if (!saved?.body) shared?.finish()
  }
}

/** Saves a response that no caller reads, and says whether that has used up its body. `when` is for the `debug` line. */
export async function saveUnread(
  read: Read,
  received: Responded,
  when: string,
  shared?: SharedRequest,
): Promise<boolean> {
  const { report, body } = await save(read, received, {}, shared)
  if (MAY_DEBUG) log(read, `${when}: ${received.fetched.status}, ${report.stored ? 'stored' : report.detail}`)
  // A body is stored as it is read.
  await body?.pipeTo(new WritableStream())
  return !!body
}

async function saveOrPass(
  read: Read,
  received: Responded,
  report: CacheReport,
  shared: SharedRequest | undefined,
  refusal: string | undefined,
): Promise<Saved> {
  const { entry, settings } = read
  const { fetched } = received
  const { response, status } = fetched
  const { effect, failure } = judgeReceived(read, received)
  const isHeadOfStoredGet =
    read.method === 'HEAD' &&
    entry?.method === 'GET' &&
    status === 200 &&
    !response.redirected &&
    effect !== 'ignore'
  const isConfirmed = isHeadOfStoredGet
    ? describesSameBody(read, entry, fetched.headers)
    : fetched.validating && status === 304
  if (entry && isConfirmed) return freshen(read, entry, fetched, report)

  if (!read.background) read.engine.misses++
  const pass = (detail: string): Saved => ({ report: { ...report, detail } })
  const verdict = await timelyVerdict(read)
  if (typeof verdict === 'string') return pass(verdict)
  if (response.type.startsWith('opaque')) return pass('redirected')
  if (status < 200 || status > 599) return pass('status: it is not a valid one')
  if (effect === 'ignore')
    return pass(
      refusal ?? failure ?? (response.redirected ? 'redirected' : 'html: a page does not replace data'),
    )
  if (isHeadOfStoredGet) {
    if (!entry.invalid) await invalidateFor(read, [onlyEntry(entry)])
    return pass('head: the stored body is out of date')
  }

  const previous = read.copy ?? entry
  const hasSoundCopy = previous && previous.status !== 401 && previous.status < 500
  if (effect === 'keep-copy' && hasSoundCopy) {
    return pass((settings.offline && refusal) || `status: a ${status} never replaces a stored copy`)
  }
  const wasWrite = whyNoRead(read, fetched)
  if (wasWrite) {
    await Promise.all([commit(read, { action: 'remove' }), invalidateAfter(read, fetched)])
    return pass(wasWrite)
  }
  warnOnce(read, fetched)
  const obstacle =
    response.redirected && (effect !== 'replace-for-outages' || !isBounded(response))
      ? 'redirected'
      : (whyUnstorable(read, fetched, settings) ?? whyTooLarge(read, fetched))
  // A 403, 404 or 410 outdates the copy at once, whatever becomes of its own body.
  const isNewError = status >= 400 && status !== previous?.status
  if (previous && effect === 'replace' && (obstacle || isNewError)) await commit(read, { action: 'remove' })
  const objection = obstacle ?? (await whyBodyIsRefused(read, fetched))
  if (objection) return pass(objection)
  if (response.redirected) return storeRedirected(read, fetched).then(() => pass('redirected'))

  const { fresh, forced: specIgnored, remaining } = freshnessOf(fetched, settings, fetched.responseTime)
  if (!fresh) shared?.finish()
  const detail = saysNoStore(fetched, settings)
    ? 'no-store: it is kept for outages only'
    : (report.detail ??
      (fresh ? undefined : 'not-fresh: it is kept for validation and offline; see cacheControl'))
  const body = await storeAsItArrives(read, fetched, shared)
  const stored: CacheReport = {
    ...report,
    stored: true,
    specIgnored,
    remaining,
    storedAt: fetched.responseTime,
    detail,
  }
  return { report: stored, body }
}

/** Says, once for each cause, that a route's `offline` will not help with a response. */
function warnOnce(read: Read, fetched: Fetched): void {
  const { warnings } = read.engine
  const warning = offlineWarning(read, fetched, read.settings)
  if (!warning || warnings.has(warning)) return
  warnings.add(warning)
  console.warn(`stillfresh: ${withoutQuery(read.url)} cannot be read in an outage: ${warning}`)
}

/** RFC 9111 §4.3.4: the stored body is confirmed, with new headers. */
async function freshen(read: Read, entry: Entry, fetched: Fetched, report: CacheReport): Promise<Saved> {
  const cacheControl = fetched.cacheControl ?? entry.cacheControl
  const merged = {
    ...fetched,
    cacheControl,
    status: entry.status,
    headers: mergeFields(entry.headers, fetched.headers),
  }
  // A date is the same for every tenant, so it does not make the body that of other headers.
  const sentHeaders = entry.headers.etag ? read.sentHeaders : (entry.sentHeaders ?? read.sentHeaders)
  const freshened = await createEntry({ ...read, sentHeaders }, merged, entry)
  const obstacle = whyUnstorable(read, merged, read.settings)
  await commit(read, obstacle ? { action: 'remove' } : { action: 'renew', entry: freshened })

  const confirmed: CacheReport = {
    ...report,
    originStatus: fetched.status,
    stored: !obstacle,
    detail: obstacle ?? report.detail,
  }
  // The answer to a HEAD is complete as it is.
  return fetched.status === 304 ? { report: confirmed, renewed: freshened } : { report: confirmed }
}
