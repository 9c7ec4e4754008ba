import type { Entry, EntryChange, EntryQuery, EntrySummary, StorageUsage } from './contract.js'

/** Up to this size a body is quickest as bytes inside its record. Beyond it, a `Blob` saves copying. */
export const SMALL_BODY_BYTES = 256 * 1024

/** An entry without its response. */
export function summaryOf(entry: EntrySummary): EntrySummary {
  const { id, key, url, method, status, user, size, digest, tags } = entry
  const { storedAt, usedAt, staleAt, expiresAt, invalid } = entry
  return {
    id,
    key,
    url,
    method,
    status,
    user,
    size,
    digest,
    tags,
    storedAt,
    usedAt,
    staleAt,
    expiresAt,
    invalid,
  }
}

/** The entries of a key after a change to one of them. */
export function applyChange(entries: Entry[], change: EntryChange): Entry[] {
  if (change.type === 'update') {
    return entries.map((entry) => (entry.id === change.id ? { ...entry, ...change.fields } : entry))
  }
  const others = entries.filter((entry) => entry.id !== change.id)
  return change.type === 'put' ? [...others, change.entry] : others
}

/** An entry's summary after a change to it. */
export function applyToSummary(
  summary: EntrySummary | undefined,
  change: EntryChange,
): EntrySummary | undefined {
  if (change.type === 'put') return summaryOf(change.entry)
  return change.type === 'update' && summary ? { ...summary, ...change.fields } : undefined
}

/** Whether a change alters what a read sees. Noting a use does not, so it need not rewrite a body. */
export function affectsReads(change: EntryChange): boolean {
  return change.type !== 'update' || Object.keys(change.fields).some((name) => name !== 'usedAt')
}

const isText = (value: unknown): boolean => typeof value === 'string'

/** Whether what came off a disk has the shape of a summary. */
export function isSummary(value: unknown): value is EntrySummary {
  const { id, key, url, size, tags } = (value ?? {}) as EntrySummary
  return [id, key, url].every(isText) && size >= 0 && Array.isArray(tags)
}

/** The records of a key that are sound. A corrupt one counts as missing, and is replaced when next fetched. */
export function soundEntries(value: unknown): Entry[] {
  return Array.isArray(value) ? value.filter(isSound) : []
}

function isSound(entry: Entry): boolean {
  try {
    // The constructor checks the status, its text and every header.
    const { status } = new Response(null, entry)
    const { headers, vary, sentHeaders = [], cacheControl = '', finalUrl = '' } = entry
    const names = [...vary, ...sentHeaders].map(([name]) => name)
    const texts = [cacheControl, finalUrl, ...Object.values(headers), ...names]
    const hasTimes = [entry.requestTime, entry.responseTime, entry.storedAt].every(Number.isFinite)
    return isSummary(entry) && status === entry.status && hasTimes && texts.every(isText)
  } catch {
    return false
  }
}

/** Answers a query from a list of all summaries, for back ends that have no index. */
export function runQuery(summaries: Iterable<EntrySummary>, query: EntryQuery): EntrySummary[] {
  const all = [...summaries]
  if (query.by === 'tags') {
    return all
      .filter(({ tags }) => tags.some((tag) => tag >= query.from && tag <= query.to))
      .slice(0, query.limit)
  }
  const time = (summary: EntrySummary): number => summary[query.by] ?? Number.NaN
  return all
    .filter((summary) => time(summary) >= query.from && time(summary) <= query.to)
    .sort((a, b) => time(a) - time(b))
    .slice(0, query.limit)
}

/** Adds up summaries. */
export function usageOf(summaries: EntrySummary[]): StorageUsage {
  return { entries: summaries.length, bytes: summaries.reduce((sum, { size }) => sum + size, 0) }
}

/** A body as bytes, whichever form it is in. */
export async function bytesOf(body: Entry['body']): Promise<ArrayBuffer> {
  return body instanceof Blob ? body.arrayBuffer() : body
}
