import { deferred, waitAtMost, withDeadline } from '../../../src/base/async/deadline.js'
import { createSerialQueue, type SerialQueue } from '../../../src/base/async/queues.js'
import { MAY_HAVE_ROUTE_LIMITS } from '../../../src/base/reachable-features.js'
import type { EntryFilter } from '../../../src/protocol/events.js'
import type { EntryRef } from '../../../src/protocol/lease.js'
import type { Entry, EntryChange, EntryStorage, EntrySummary, StorageUsage } from '../../storage/contract.js'
import type { MemoryLayer } from '../../storage/memory-layer.js'
import { applyChange } from '../../storage/records.js'
import { afterInvalidation } from '../filters.js'
import {
  type Evictable,
  evict,
  evictFromRoute,
  removeExpired,
  type StorageLimits,
  writeInSlices,
  writeMakingRoom,
} from './eviction.js'
import { createFailedInvalidations } from './failed-invalidations.js'
import { invalidateQueued, invalidateStored } from './invalidate-stored.js'

/** A storage behind a queue. Writes go in order and in batches, and reads see the ones that still wait. */
export interface WriteQueue {
  storage: EntryStorage & Partial<MemoryLayer>
  read(key: string): Promise<Entry[]>
  /** Resolves when it is on disk, or else just before an invalidation that has outdated one of its entries. */
  write(changes: EntryChange[], routeLimits?: Required<StorageLimits>): Promise<void>
  /**
   * Holds for reads from this moment, also if it fails: then it is tried again until it is on disk.
   * It covers the writes that are queued, without waiting for them, and none that come later.
   */
  invalidate(filters: EntryFilter[]): Promise<EntrySummary[]>
  /** Notes a read, to be written later. A hit never waits for a write. */
  noteUse(entry: EntryRef): void
  /** The time, made to rise with each call so that uses within a millisecond keep their order. */
  nextUseTime(): number
  /** Writes all that waits, removes what has expired, and gives the totals. */
  settle(): Promise<StorageUsage>
  /** Rises whenever the storage answers a `list` or `write` of the queue, which tells slow from stuck. */
  answeredCalls(): number
}

interface Job {
  changes: EntryChange[]
  /** Where in `changes` those of each key are, so that a read need not go through them all. */
  positions: Map<string, number[]>
  filters: EntryFilter[]
}

/** Changes that gather to be written together. */
interface Batch {
  job: Job
  routes: Set<Required<StorageLimits>>
  written: Promise<void>
  /** Ends the gathering early. */
  hurry(): void
}

const BATCH_MS = 20
/** In a run of misses, each transaction takes time from the reads. */
const BUSY_BATCH_MS = 100
const USES_MS = 1000
const EXPIRY_CHECK_MS = 60_000

/** How long a caller waits for a storage that is slow to answer. */
export const STORAGE_WAIT_MS = 1500

/** After this long a storage counts as failed, so that one lost call does not hold up the queue for ever. */
export function withStorageDeadline<Result>(work: Promise<Result>): Promise<Result> {
  return withDeadline(work, 30_000, 'The storage did not answer')
}

const createJob = (filters: EntryFilter[] = []): Job => ({ changes: [], positions: new Map(), filters })

function addChanges({ changes, positions }: Job, added: Iterable<EntryChange>): void {
  for (const change of added) {
    const ofKey = positions.get(change.key) ?? []
    ofKey.push(changes.push(change) - 1)
    positions.set(change.key, ofKey)
  }
}

/** Puts a queue in front of a storage. */
export function createWriteQueue(
  storage: EntryStorage,
  limits: StorageLimits,
  now: () => number,
  onEvicted: Evictable['onEvicted'] = () => {},
): WriteQueue {
  let answeredCalls = 0
  async function ask<Result>(call: Promise<Result>): Promise<Result> {
    const result = await withStorageDeadline(call)
    answeredCalls++
    return result
  }
  const target: Evictable = {
    storage: {
      list: (query) => ask(storage.list(query)),
      write: (changes) => ask(storage.write(changes)),
    },
    onEvicted,
  }
  const targetGivingWay: Evictable = { ...target, giveWay }
  const jobs = new Set<Job>()
  /** Starts an invalidation that has not had its turn. */
  const waitingInvalidations = new Set<() => Promise<void>>()
  const unfinishedWrites = new Set<{ changes: EntryChange[]; resolve(): void }>()
  const uses = new Map<string, EntryChange>()
  const inTurn = createSerialQueue()
  let batch: Batch | undefined
  let lastBatchAt = -Infinity
  const failed = createFailedInvalidations((filters) => invalidateStored(target, filters), flush)
  let usesTimer: ReturnType<typeof setTimeout> | undefined
  let lastUse = 0
  let lastExpiryCheck = -Infinity

  const enqueue: SerialQueue = (work) => inTurn(() => failed.retry().then(work))

  /** Runs the invalidations that wait now. Those that come meanwhile wait for one slice, so writes get on too. */
  async function giveWay(): Promise<void> {
    for (const run of [...waitingInvalidations]) await run()
  }

  function invalidate(filters: EntryFilter[]): Promise<EntrySummary[]> {
    batch?.hurry()
    // What is written from now on comes after the invalidation.
    batch = undefined
    const queued = invalidateQueued(
      [...jobs].map(({ changes }) => changes),
      filters,
    )
    const earlierWrites = [...unfinishedWrites]
    const job = createJob(filters)
    jobs.add(job)
    return new Promise((resolve, reject) => {
      async function run(): Promise<void> {
        if (!waitingInvalidations.delete(run)) return
        try {
          const affected = await invalidateStored(target, filters, queued)
          // Callers announce a change when it resolves, and the news of one entry must keep its order.
          const ids = new Set(affected.map(({ id }) => id))
          for (const write of earlierWrites) if (write.changes.some(({ id }) => ids.has(id))) write.resolve()
          resolve(affected)
        } catch (error) {
          failed.add(filters, [])
          reject(error)
        }
        jobs.delete(job)
      }
      waitingInvalidations.add(run)
      void enqueue(run)
    })
  }

  /** Writes a job's changes, and the uses that were noted. */
  async function writeJob(job: Job): Promise<StorageUsage> {
    jobs.add(job)
    addChanges(job, uses.values())
    uses.clear()
    clearTimeout(usesTimer)
    usesTimer = undefined
    let written = 0
    async function writeSlice(slice: EntryChange[]): Promise<StorageUsage> {
      // Making room gives way to no invalidation, which could not rewrite this slice any more.
      const usage = await writeMakingRoom(target, slice)
      written += slice.length
      return usage
    }
    try {
      return await writeInSlices(job.changes, writeSlice, giveWay)
    } catch (error) {
      failed.add([], job.changes.slice(written))
      throw error
    } finally {
      jobs.delete(job)
    }
  }

  function openBatch(): Batch {
    const job = createJob()
    jobs.add(job)
    const routes = new Set<Required<StorageLimits>>()
    // A page can unload at any moment, so it does not wait longer.
    const isBusy = !('document' in globalThis) && performance.now() - lastBatchAt < BATCH_MS
    const [hurried, hurry] = deferred()
    const gathered = waitAtMost(hurried, isBusy ? BUSY_BATCH_MS : BATCH_MS)
    const written = enqueue(async () => {
      await gathered
      if (batch?.job === job) batch = undefined
      lastBatchAt = performance.now()
      let usage = await writeJob(job)
      if (Math.abs(now() - lastExpiryCheck) > EXPIRY_CHECK_MS) {
        lastExpiryCheck = now()
        usage = await removeExpired(targetGivingWay, now())
      }
      await evict(targetGivingWay, usage, limits)
      if (MAY_HAVE_ROUTE_LIMITS) for (const route of routes) await evictFromRoute(targetGivingWay, route)
    })
    return { job, routes, written, hurry }
  }

  function write(changes: EntryChange[], routeLimits?: Required<StorageLimits>): Promise<void> {
    batch ??= openBatch()
    addChanges(batch.job, changes)
    for (const { id } of changes) uses.delete(id)
    if (routeLimits) batch.routes.add(routeLimits)
    const { written } = batch
    return new Promise((resolve, reject) => {
      const unfinished = { changes, resolve }
      unfinishedWrites.add(unfinished)
      void written.then(resolve, reject).then(() => unfinishedWrites.delete(unfinished))
    })
  }

  function flush(): void {
    write([]).catch(() => {})
  }

  function nextUseTime(): number {
    lastUse = Math.max(now(), lastUse + 0.001)
    return lastUse
  }

  return {
    storage,
    write,
    nextUseTime,
    answeredCalls: () => answeredCalls,
    async read(key) {
      // A job that ends during the read may or may not be in its result. Applying one twice does no harm.
      const waiting = [createJob(failed.filters()), ...jobs]
      let entries = await storage.get(key)
      for (const { changes, positions, filters } of new Set([...waiting, ...jobs])) {
        for (const at of positions.get(key) ?? []) entries = applyChange(entries, changes[at] as EntryChange)
        entries = entries.flatMap((entry) => afterInvalidation(entry, filters) ?? [])
      }
      return entries.flatMap(({ id }) => uses.get(id) ?? []).reduce(applyChange, entries)
    },
    invalidate,
    noteUse({ key, id, slidingTtl }) {
      const fields = { usedAt: nextUseTime(), ...(slidingTtl && { expiresAt: now() + slidingTtl * 1000 }) }
      uses.set(id, { type: 'update', key, id, fields })
      usesTimer ??= setTimeout(flush, USES_MS)
    },
    settle() {
      batch?.hurry()
      return enqueue(async () => {
        clearTimeout(usesTimer)
        usesTimer = undefined
        if (uses.size) await writeJob(createJob()).catch(() => {})
        return removeExpired(targetGivingWay, now())
      })
    },
  }
}
