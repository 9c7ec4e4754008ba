import { deferred, waitAtMost } from '../../../src/base/async/deadline.js'
import { concat } from '../../../src/base/http/bytes.js'
import { readClone } from '../../../src/base/http/cloning.js'
import { digest } from '../../storage/digest.js'
import { SMALL_BODY_BYTES } from '../../storage/records.js'
import type { Fetched } from '../network/send.js'
import type { Read } from '../read/lookup.js'
import type { SharedRequest } from '../read/shared-requests.js'
import { commit } from './commit.js'
import { createEntry } from './create-entry.js'
import { type Recording, recordBody } from './record-body.js'

/** An endless body must not keep a worker alive, or its update waiting. */
const KEEP_ALIVE_MS = 30_000

/** A redirected response is handed on untouched, so the next read finds its copy only if it waits for that. */
const REDIRECTED_WAIT_MS = 1000

/** Stores a body when it has arrived whole, and gives the stream for the caller. */
export async function storeAsItArrives(
  read: Read,
  fetched: Fetched,
  shared: SharedRequest | undefined,
): Promise<Response['body']> {
  const source = fetched.response.body
  if (!source) {
    // A failure to store must not fail the read.
    await store(read, fetched, []).catch(() => {})
    return null
  }
  const [stored, noteStored] = deferred()
  read.waitUntil(waitAtMost(stored, KEEP_ALIVE_MS))
  return recordBody(source, {
    maxBytes: read.settings.maxEntryBytes,
    signal: read.signal,
    onEnd: (recording) => store(read, fetched, recording).finally(shared?.finish).finally(noteStored),
    onCancel: (reason) => shared?.abandon(reason),
  })
}

/** Stores a redirected response from a clone, since rebuilding it would lose `url` and `redirected`. */
export async function storeRedirected(read: Read, fetched: Fetched): Promise<void> {
  const isEnough = (bytes: number): boolean => bytes > read.settings.maxEntryBytes
  const stored = readClone(fetched.response, { isEnough, totalMs: KEEP_ALIVE_MS }).then((chunks) =>
    store(read, fetched, chunks ?? 'too-large'),
  )
  read.waitUntil(stored)
  // Where no caller waits, the request ends as soon as this returns.
  await waitAtMost(
    stored,
    read.background ? KEEP_ALIVE_MS : Math.min(REDIRECTED_WAIT_MS, read.deadlineMs / 10),
  )
}

async function store(read: Read, fetched: Fetched, recording: Recording): Promise<void> {
  if (recording === 'too-large') await commit(read, { action: 'remove' })
  if (typeof recording === 'string') return
  const { response, headers, responseTime } = fetched
  const bytes = concat(recording).buffer
  const entry = await createEntry(read, fetched, {
    body: bytes.byteLength > SMALL_BODY_BYTES ? new Blob([bytes]) : bytes,
    size: bytes.byteLength,
    digest: `${response.status} ${await digest(bytes)}`,
    method: read.method,
    statusText: response.statusText,
    storedAt: responseTime,
    finalUrl: fetched.finalUrl,
    browserMark: fetched.browserMark,
    varyHidden: response.type === 'cors' && !headers.vary,
  })
  await commit(read, { action: 'store', entry })
}
