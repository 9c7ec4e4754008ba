import { backoffMs } from '../../../src/base/async/backoff.js'
import type { EntryFilter } from '../../../src/protocol/events.js'
import type { EntryChange } from '../../storage/contract.js'
import { underPrefix } from '../filters.js'

/** What a storage failed to mark stale or remove. Reads must allow for it until it is on disk. */
export interface FailedInvalidations {
  filters(): EntryFilter[]
  /** Takes on an invalidation that failed, and the copies that failed changes should have replaced or deleted. */
  add(filters: EntryFilter[], changes: EntryChange[]): void
  /** Tries again, and never rejects. */
  retry(): Promise<void>
}

const MAX_FILTERS = 500
const FIRST_RETRY_MS = 100
const SLOWEST_RETRY_MS = 10_000

function outdatedBy({ type, id }: EntryChange): EntryFilter | [] {
  if (type === 'update') return []
  return { ...underPrefix(), id, remove: type === 'delete' }
}

/** Creates an empty backlog. It calls `remind` when it is time to `retry`, since a worker may soon be stopped. */
export function createFailedInvalidations(
  invalidate: (filters: EntryFilter[]) => Promise<unknown>,
  remind: () => void,
): FailedInvalidations {
  let pending: EntryFilter[] = []
  let failures = 1
  let timer: ReturnType<typeof setTimeout> | undefined

  function remindLater(): void {
    clearTimeout(timer)
    timer = setTimeout(remind, backoffMs(failures, FIRST_RETRY_MS, SLOWEST_RETRY_MS))
    // Node: a storage that stays down must not keep the process alive.
    Object(timer).unref?.()
  }

  return {
    filters: () => pending,
    add(filters, changes) {
      pending = [...pending, ...filters, ...changes.flatMap(outdatedBy)]
      if (pending.length > MAX_FILTERS)
        pending = [{ ...underPrefix(), remove: pending.some(({ remove }) => remove) }]
      if (pending.length) remindLater()
    },
    async retry() {
      if (!pending.length) return
      try {
        await invalidate(pending)
        pending = []
        failures = 1
        clearTimeout(timer)
      } catch {
        failures++
        remindLater()
      }
    },
  }
}
