// Edits that were made offline all name the version that their form had read. Each goes out with the `ETag` that the
// edits before it have brought. That is looked up at sending, so a finished edit changes few records however many wait.
import { fingerprint } from '../../base/data.js'
import type { Stores } from './connection.js'
import {
  placesOf,
  type Reply,
  type StoredWrite,
  type Version,
  type VersionHistory,
  type VersionStep,
  type WriteSource,
} from './records.js'

const NEXT_EDIT_WITHIN = 20
const MAX_STEPS = 16
const MAX_REPLACED_TAGS = 32

/** Whether whoever made a write had seen the earlier one. Two tabs that were open side by side had not. */
export function buildsOn({ tab, tabView }: WriteSource, earlier: WriteSource): boolean {
  if (tab === earlier.tab) return true
  return !!tabView && (earlier.createdAt ?? 0) < tabView.openedAt && !tabView.openTabs.includes(earlier.tab)
}

async function stepsOf(
  { renewals }: Stores<IDBTransactionMode>,
  { queue, url }: StoredWrite,
): Promise<VersionStep[]> {
  return ((await renewals.get([queue, url])) as VersionHistory | undefined)?.steps ?? []
}

/** The headers that a write goes out with. */
export async function headersToSend(
  tx: Stores<'readonly'>,
  write: StoredWrite,
): Promise<StoredWrite['headers']> {
  const given = write.version?.[3]
  // A tag that was passed to `retry` is the app's answer to a conflict.
  if (!given || write.formerTags) return write.headers
  let tag = write.headers['if-match'] ?? given
  for (const step of await stepsOf(tx, write))
    if (buildsOn(write, step) && (step.replaced.includes(given) || step.replaced.includes(tag)))
      tag = step.etag
  return { ...write.headers, 'if-match': tag }
}

/** A tab of an earlier release sends the header as it is stored, and knows of no history. */
async function passToNextEdit(
  { writes }: Stores,
  { queue, place }: StoredWrite,
  version: Version,
  etag: string,
): Promise<void> {
  if (!(await writes.index('version').getKey(version))) return
  let cursor = await writes
    .index('place')
    .openCursor(IDBKeyRange.bound([queue, place], [queue, place + NEXT_EDIT_WITHIN]))
  while (cursor && fingerprint(cursor.value.version) !== fingerprint(version))
    cursor = await cursor.continue()
  await cursor?.update({ ...cursor.value, headers: { ...cursor.value.headers, 'if-match': etag } })
}

/** Notes the version that a write has made of the one that it was sent for. */
export async function noteVersion(
  tx: Stores,
  write: StoredWrite,
  sentTag: string | undefined,
  { headers: { etag } }: Reply,
): Promise<void> {
  const { queue, url, tab, createdAt, version, formerTags = [] } = write
  if (!etag || !sentTag || !version) return
  const given = version[3]
  await passToNextEdit(tx, write, version, etag)
  const steps = await stepsOf(tx, write)
  const continued = steps.at(-1)?.tab === tab && steps.at(-1)?.etag === sentTag ? steps.pop() : undefined
  // The latest first, so that a tag which edits keep naming is never the one to go.
  const tags = new Set([given, ...formerTags, sentTag, ...(continued?.replaced ?? [])])
  steps.push({ tab, createdAt, replaced: [...tags].slice(0, MAX_REPLACED_TAGS), etag })
  await tx.renewals.put({ at: Date.now(), steps: steps.slice(-MAX_STEPS) }, [queue, url])
}

/** Forgets the versions that were made up to a time, unless their queue still has writes. */
export async function removeVersions(
  { renewals, writes }: Stores,
  until: number,
  keys?: IDBKeyRange,
): Promise<void> {
  for (let cursor = await renewals.openCursor(keys); cursor; cursor = await cursor.continue()) {
    const { key, value } = cursor
    const isOld = typeof value === 'object' && value.at <= until
    if (isOld && !(await writes.index('place').getKey(placesOf(key[0])))) await cursor.delete()
  }
}
