// React keeps nothing of a render that suspends. So the store of one try reads, and waits here, and the store of the
// next try takes over what it has. They are matched by what they ask the server for. Never on a server.
import type { LoadStatus } from '../live/state.js'
import type { Store } from '../store.js'

type LoadingStore = Store<{ status: LoadStatus }>

/** What a component asks for. */
export interface Wanted {
  client: unknown
  /** The inputs of its requests, as text. */
  key: string
  /** Which of the app's reads it is, as far as that shows without their params. */
  place: string
}

interface Suspended extends Wanted {
  store: LoadingStore
  /** Works it out again, from the props of the try that made the store. */
  want(): Wanted
  /** While it loads. */
  loaded: Promise<void> | undefined
}

/** How long a loaded store waits for a component that React may have given up on. */
const UNCLAIMED_MS = 10_000
const LONGEST_RENDER_MS = 1000
const USUAL_RENDER_MS = 250

const suspended = /* @__PURE__ */ new Set<Suspended>()

function find({ client, key }: Wanted): Suspended | undefined {
  // A client that is made anew at each try is described by the key.
  return [...suspended].find(
    (entry) => entry.key === key && (entry.client === client || entry.client !== entry.want().client),
  )
}

/** The store that an earlier try of this render has left. */
export function findSuspended(wanted: Wanted): LoadingStore | undefined {
  const found = find(wanted)
  if (found || [...suspended].every(({ place, key, want }) => place !== wanted.place || key === want().key))
    return found?.store
  throw new TypeError(
    'useSuspenseList: its function asks for something else at each call, as with Date.now(), so it would never stop suspending. Work that value out above the Suspense boundary, and pass it in',
  )
}

/** Forgets an entry once the others that are loading have loaded, since React asks for all of them again until then. */
function releaseAfter(entry: Suspended, wait: (then: () => void) => void): void {
  wait(() => {
    const loading = [...suspended].flatMap(({ loaded }) => loaded ?? [])
    if (loading.length) void Promise.all(loading).then(() => releaseAfter(entry, wait))
    else suspended.delete(entry)
  })
}

/** Reads in a component's place, unless an equal store does. Resolves when that is no longer loading. */
export function whenLoaded(store: LoadingStore, wanted: Wanted, want: () => Wanted): Promise<void> {
  const earlier = find(wanted)
  if (earlier?.loaded) return earlier.loaded
  if (earlier) suspended.delete(earlier)
  const entry: Suspended = { ...wanted, store, want, loaded: undefined }
  let unsubscribe: () => void
  entry.loaded = new Promise<void>((resolve) => {
    unsubscribe = store.subscribe(({ status }) => status === 'loading' || resolve())
  }).then(() => {
    unsubscribe()
    entry.loaded = undefined
    releaseAfter(entry, (then) => setTimeout(then, UNCLAIMED_MS))
  })
  suspended.add(entry)
  return entry.loaded
}

/** A component that wants this has mounted. */
export function release(wanted: Wanted): void {
  const entry = find(wanted)
  if (entry && !entry.loaded) suspended.delete(entry)
}

/**
 * A component has thrown the error that it took over. React renders more than once before it shows an error boundary,
 * and a try after that must read again. It has finished when the page is idle.
 */
export function releaseAfterThrow(wanted: Wanted): void {
  const entry = find(wanted)
  if (!entry) return
  releaseAfter(entry, (then) => {
    // Optional API: Safari has no idle callbacks.
    if ('requestIdleCallback' in globalThis) requestIdleCallback(then, { timeout: LONGEST_RENDER_MS })
    else setTimeout(then, USUAL_RENDER_MS)
  })
}
