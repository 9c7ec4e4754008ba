import type { CacheChange } from '../../../src/protocol/events.js'
import { differingHeader } from '../../controller/sent-headers.js'
import type { Entry, EntryChange } from '../../storage/contract.js'
import { afterInvalidation, sharedPathOf } from '../filters.js'
import { deletionOf } from '../queue/eviction.js'
import type { Read } from '../read/lookup.js'
import { isOwnerCurrent, timelyVerdict } from '../users/provenance.js'

/** A key's variants are read together, so a header with ever new values must not pile them up. */
const MAX_VARIANTS = 32
const MAX_OUTAGE_VARIANTS = 8

/** What the origin's answer does to a read's entries. `renew`: it has confirmed the body that is stored. */
export type Result = { action: 'store' | 'renew'; entry: Entry } | { action: 'remove' }

const put = (entry: Entry): EntryChange => ({ type: 'put', key: entry.key, id: entry.id, entry })

/**
 * The one gate to the storage for what a response brings. Nothing passes for a user who is no longer the
 * cache's, and what passes is as the writes and the newer reads since its request have left it.
 */
export async function commit(read: Read, result: Result): Promise<void> {
  const committed = commitForOwner(read, result)
  // A page that is too busy to confirm its user may be waiting for this very response, in a synchronous XHR.
  if (await timelyVerdict(read)) await committed
  else read.waitUntil(committed)
}

async function commitForOwner(read: Read, result: Result): Promise<void> {
  const { engine, provenance } = read
  if (!(await isOwnerCurrent(read))) return
  if (result.action === 'remove') return remove(read)

  const { since } = provenance
  const entry = afterInvalidation(result.entry, since.invalidations())
  const rival = since.lastCommit(result.entry.id)
  // A renewed body is the old one, so any other answer since is newer, whichever read started first.
  const isOvertaken =
    rival && (rival.order > since.order || (result.action === 'renew' && rival.digest !== entry?.digest))
  if (!entry || isOvertaken) return

  const replaced = foundBy(read).filter(({ id, method }) => id !== entry.id && method === entry.method)
  const changes = [...replaced.map((old) => retire(read, old)), ...surplusVariants(read, entry), put(entry)]
  engine.journal.noteCommit({ id: entry.id, order: since.order, digest: entry.digest })
  write(read, changes, newsOf(read, entry, rival ? rival.digest : shownBy(read)?.digest))
}

function remove(read: Read): void {
  const { since } = read.provenance
  const outdated = foundBy(read).filter(({ id }) => !isRemovedSince(read, id))
  if (!outdated.length) return
  const changes = outdated.map((old) => retire(read, old))
  for (const { type, id } of changes) {
    if (type === 'delete') read.engine.journal.noteCommit({ id, order: since.order })
  }
  write(read, changes, 'deleted')
}

/** Whether another read has removed an entry since this one started. */
export function isRemovedSince({ provenance }: Read, id: string): boolean {
  const rival = provenance.since.lastCommit(id)
  return !!rival && !rival.digest
}

/** The entries that a read found, but for those that a read which started later has replaced. */
function foundBy({ entry, copy, provenance: { since } }: Read): Entry[] {
  const found = [...new Set([entry ?? [], copy ?? []].flat())]
  return found.filter(({ id }) => (since.lastCommit(id)?.order ?? 0) <= since.order)
}

/** An outdated entry goes, unless it was read with other headers: it is then still their copy for an outage. */
function retire(read: Read, old: Entry): EntryChange {
  const { since } = read.provenance
  if (!differingHeader(read, old, read.settings)) return deletionOf(old)
  // They have stored a newer one meanwhile, which we do not have at hand. It stays, but must be validated.
  if (since.lastCommit(old.id)) return { type: 'update', key: old.key, id: old.id, fields: { invalid: true } }
  const kept = afterInvalidation(old, since.invalidations())
  return kept ? put({ ...kept, outageOnly: true }) : deletionOf(old)
}

function surplusVariants({ variants }: Read, { id }: Entry): EntryChange[] {
  const others = variants.filter((other) => other.id !== id).sort((a, b) => b.responseTime - a.responseTime)
  const forOutages = others.filter(({ outageOnly }) => outageOnly)
  return [...others.slice(MAX_VARIANTS - 1), ...forOutages.slice(MAX_OUTAGE_VARIANTS - 1)].map(deletionOf)
}

/** The entry that may be on screen for a read. Behind a stale answer, that is the one which was served. */
const shownBy = ({ copy, entry, background }: Read): Entry | undefined =>
  copy ?? (background ? entry : undefined)

/** What those who show this URL should hear of a new entry. */
function newsOf(
  read: Read,
  entry: Entry,
  digestBefore: string | undefined,
): CacheChange['reason'] | undefined {
  // Reading such a copy takes another request, so it is news only where the caller did not get it.
  if (entry.outageOnly && !read.background) return undefined
  if (entry.invalid) return 'invalidated'
  // Error pages often name their own request, and would be news each time.
  const isSameError = entry.status >= 400 && entry.status === shownBy(read)?.status
  return digestBefore !== undefined && digestBefore !== entry.digest && !isSameError ? 'updated' : undefined
}

function write(read: Read, changes: EntryChange[], reason: CacheChange['reason'] | undefined): void {
  const { engine, queue } = read
  const previous = read.copy ?? read.entry
  const urls = [...new Set([read.url, previous?.url ?? read.url])]
  if (previous) engine.channel.announce({ type: 'drop', urls })
  const written = queue.write(changes, read.limits)
  // `written` may resolve early. An empty write in the same batch resolves when that is on disk.
  engine.otherCaches.noteWrite(queue, changes, queue.write([]))
  read.waitUntil(
    written.then(() => {
      if (reason) {
        const others = previous ? sharedPathOf(previous) : []
        const changed = urls.map((url) => ({ url, reason }))
        engine.channel.announce({
          type: 'change',
          changes: changed,
          [reason === 'updated' ? 'updated' : 'outdated']: others,
        })
      }
      return engine.session.save()
    }),
  )
}
