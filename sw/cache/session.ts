import type { CacheState, EntryStorage } from '../storage/contract.js'
import { withStorageDeadline } from './store.js'

/** The cache's state: in memory for reads, and in the storage for the next start. */
export interface Session {
  /** Waits for earlier updates. Rejects while the storage cannot say who the user is. */
  get(): Promise<CacheState>
  /** Takes effect for every later `get`, also when the storage fails. Gives the state before, if it is known. */
  update(change: (state: CacheState) => CacheState): Promise<CacheState | undefined>
  /** Writes the state, if the storage does not have it yet. */
  save(): Promise<void>
  /** Reads it anew when next needed, because another cache on the same storage has changed it. */
  reload(): void
}

const NO_STATE: CacheState = { user: null, userSince: 0, searchRules: [] }

function isState(state: CacheState | undefined): state is CacheState {
  return (state?.user === null || typeof state?.user === 'string') && Array.isArray(state.searchRules)
}

/** Creates the session. It reads nothing until it is asked. */
export function createSession(storage: EntryStorage): Session {
  let state: Promise<CacheState> | undefined
  let unsaved = false
  storage.onLoss?.(() => {
    unsaved = !!state
  })

  function get(): Promise<CacheState> {
    if (!state) {
      const loading = load()
      state = loading
      loading.catch(() => {
        if (state === loading) state = undefined
      })
    }
    return state
  }

  async function load(): Promise<CacheState> {
    const stored = await withStorageDeadline(storage.getState())
    return isState(stored) ? stored : NO_STATE
  }

  return {
    get,
    update(change) {
      const before = get().catch(() => undefined)
      state = before.then((known) => {
        const after = change(known ?? NO_STATE)
        unsaved ||= after !== known
        return after
      })
      return state.then(() => before)
    },
    async save() {
      if (!unsaved) return
      unsaved = false
      try {
        await withStorageDeadline(storage.setState(await get()))
      } catch (error) {
        unsaved = true
        throw error
      }
    },
    reload() {
      if (!unsaved) state = undefined
    },
  }
}
