import type { CacheState, EntryStorage } from '../../storage/contract.js'
import { withStorageDeadline } from '../queue/write-queue.js'

type Change = (state: CacheState) => CacheState

/** The cache's state: in memory for reads, and in the storage for the next start. */
export interface Session {
  /** Waits for earlier updates. Rejects while the storage cannot say who the user is. */
  get(): Promise<CacheState>
  /** Whether the storage has said who the user is, at least once. */
  hasStarted(): boolean
  /** Takes effect for every later `get`, also when the storage fails. Gives the state before, if it is known. */
  update(change: Change): Promise<CacheState | undefined>
  /** The same, for a change that another cache has made and will save. */
  follow(change: Change): void
  /** Writes the state, if the storage does not have it yet. */
  save(): Promise<void>
  /** Reads it anew, because another cache on the same storage may have changed it. */
  reload(): void
}

const NO_STATE: CacheState = { user: null, userSince: 0, searchRules: [] }

function isState(state: CacheState | undefined): state is CacheState {
  return (state?.user === null || typeof state?.user === 'string') && Array.isArray(state.searchRules)
}

/** Creates the session. It reads nothing until it is asked. `onStart` sees the stored state before any request. */
export function createSession(storage: EntryStorage, onStart: (state: CacheState) => void): Session {
  let state: Promise<CacheState> | undefined
  let hasStarted = false
  let unsaved = false
  let saving = 0
  storage.onLoss?.(() => {
    unsaved = !!state
  })

  async function load(): Promise<CacheState> {
    const stored = await withStorageDeadline(storage.getState())
    const loaded = isState(stored) ? stored : NO_STATE
    if (!hasStarted) onStart(loaded)
    hasStarted = true
    return loaded
  }

  /** A failure is forgotten, so that the next request asks the storage again. */
  function expect(loading: Promise<CacheState>): Promise<CacheState> {
    state = loading
    loading.catch(() => {
      if (state === loading) state = undefined
    })
    return loading
  }

  const get = (): Promise<CacheState> => state ?? expect(load())

  function apply(change: Change, needsSaving: boolean): Promise<CacheState | undefined> {
    const before = get().catch(() => undefined)
    state = before.then((known) => {
      const after = change(known ?? NO_STATE)
      unsaved ||= needsSaving && after !== known
      return after
    })
    return state.then(() => before)
  }

  return {
    get,
    hasStarted: () => hasStarted,
    update: (change) => apply(change, true),
    follow: (change) => void apply(change, false),
    async save() {
      if (!unsaved) return
      unsaved = false
      saving++
      try {
        await withStorageDeadline(storage.setState(await get()))
      } catch (error) {
        unsaved = true
        throw error
      } finally {
        saving--
      }
    },
    reload() {
      // The storage is behind for as long as a change of our own has not reached it.
      if (state) expect(state.then((known) => (unsaved || saving ? known : load())))
    },
  }
}
