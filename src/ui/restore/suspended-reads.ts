// React keeps nothing of a render that suspends. So the store of one try reads, and waits here, and the store of the
// next try takes over what it has. They are matched by what they ask the server for. Never on a server.
import { preciseNow } from '../../protocol/call-notes.js'
import type { LoadStatus } from '../live/state.js'
import { internalsOf, type Listing, type Store } from '../store.js'
import { describeInputs } from './describe-inputs.js'

type LoadingStore = Store<{ status: LoadStatus }>

/** What a component asks for. */
export interface Wanted {
  /** The inputs of its requests, as text. */
  key: string
  /** The same with functions and schemas as they are written, since one that is inline is another at each try. */
  likeness: string
  path: string | undefined
}

interface Suspended extends Wanted {
  store: LoadingStore
  /** While it loads. */
  loaded: Promise<void> | undefined
  /** When it was last waited for, and when it stopped loading, by `preciseNow`. */
  askedAt: number
  endedAt: number
  /** A try with the very same functions has come for it, so it is nobody's whose are inline. */
  isClaimed: boolean
  /** How many tries in a row before it have each asked for something else. `undefined` once a try has found it. */
  drifts: number | undefined
}

/** How long a loaded store waits for a component that React may have given up on. */
const UNCLAIMED_MS = 10_000
const LONGEST_RENDER_MS = 1000
const USUAL_RENDER_MS = 250
const MAX_DRIFTS = 10

const suspended = /* @__PURE__ */ new Set<Suspended>()

const texts = /* @__PURE__ */ new WeakMap<object, string>()

/** It is worked out once, since a schema may note things on itself when it is used. */
function textOf(opaque: object): string {
  if (!texts.has(opaque)) {
    // For a cycle.
    texts.set(opaque, '')
    texts.set(
      opaque,
      typeof opaque === 'function' ? `${opaque}` : describeInputs(Object.entries(opaque), textOf),
    )
  }
  return texts.get(opaque) as string
}

/** What a listing asks for. `caller` is the code that made it, for a function of the app's whose requests cannot be seen. */
export function wantedBy({ source, inputs }: Listing<unknown>, caller?: unknown): Wanted {
  const likeness = describeInputs([inputs, source.client ? undefined : caller], textOf)
  return { key: describeInputs(inputs), likeness, path: source.address?.()?.url.pathname }
}

const credentialsOf = ({ store }: Suspended): unknown =>
  internalsOf(store).driver.state.chain.pages[0]?.request?.headers.get('authorization')

function find({ key, likeness }: Wanted): Suspended | undefined {
  const same = [...suspended].find((entry) => entry.key === key)
  if (same && !same.loaded) same.isClaimed = true
  if (same) return same
  // One that is still loading may be a sibling's. Equal requests are shared in any case.
  const alike = [...suspended].filter(
    (entry) => entry.likeness === likeness && !entry.isClaimed && !entry.loaded,
  )
  if (new Set(alike.flatMap((entry) => credentialsOf(entry) ?? [])).size < 2) return alike.at(-1)
  throw new TypeError(
    'stillfresh: two suspending reads differ only in an inline function, so they cannot be told apart. Create their clients or "auth" above the Suspense boundary',
  )
}

/** The store that an earlier try of this render has left. */
export function findSuspended(wanted: Wanted): LoadingStore | undefined {
  const entry = find(wanted)
  if (entry && !entry.loaded) entry.drifts = undefined
  return entry?.store
}

/** Forgets an entry after a wait. But while React holds its tree back for a sibling, it will ask for it again. */
function releaseAfter(entry: Suspended, wait: (then: () => void) => void): void {
  wait(() => {
    const siblings = [...suspended].flatMap(({ loaded, askedAt }) =>
      loaded && askedAt > entry.endedAt ? loaded : [],
    )
    if (siblings.length) void Promise.all(siblings).then(() => releaseAfter(entry, wait))
    else suspended.delete(entry)
  })
}

/** A try that follows the end of a read of its path at once, and wants another, may be that read's next try. */
function countDrifts({ path }: Wanted): number {
  const since = preciseNow() - USUAL_RENDER_MS
  const missed = [...suspended].filter(
    (entry) => entry.path === path && !entry.loaded && entry.endedAt > since,
  )
  const drifts = Math.max(0, ...missed.map((entry) => (entry.drifts ?? -1) + 1))
  if (drifts < MAX_DRIFTS) return drifts
  throw new TypeError(
    'stillfresh: a suspending read asks for something else at each call, as with Date.now(), so it would never stop suspending. Work that value out above the Suspense boundary, and pass it in',
  )
}

/** Reads in a component's place, unless an equal store does. Resolves when that is no longer loading. */
export function whenLoaded(store: LoadingStore, wanted: Wanted): Promise<void> {
  const earlier = [...suspended].find(({ key }) => key === wanted.key)
  if (earlier?.loaded) {
    earlier.askedAt = preciseNow()
    return earlier.loaded
  }
  if (earlier) suspended.delete(earlier)
  const times = { askedAt: preciseNow(), endedAt: Infinity }
  const entry: Suspended = {
    ...wanted,
    ...times,
    store,
    loaded: undefined,
    isClaimed: false,
    drifts: countDrifts(wanted),
  }
  const { disposed } = internalsOf(store)
  // It will never load, and trying again at once would find it so again.
  if (disposed.aborted) return new Promise(() => {})
  let unsubscribe: () => void
  entry.loaded = new Promise<void>((resolve) => {
    unsubscribe = store.subscribe(({ status }) => status === 'loading' || resolve())
    disposed.addEventListener('abort', () => resolve())
  }).then(() => {
    unsubscribe()
    Object.assign(entry, { loaded: undefined, endedAt: preciseNow() })
    const waitMs = store.getSnapshot().status === 'ready' ? UNCLAIMED_MS : LONGEST_RENDER_MS
    releaseAfter(entry, (then) => setTimeout(then, waitMs))
  })
  suspended.add(entry)
  return entry.loaded
}

/** All that a component's tries have left. */
const leftBy = ({ key, likeness }: Wanted): Suspended[] =>
  [...suspended].filter(
    (entry) => !entry.loaded && (entry.key === key || (entry.likeness === likeness && !entry.isClaimed)),
  )

/** A component that wants this has mounted. */
export function release(wanted: Wanted): void {
  const left = leftBy(wanted)
  const own = left.find(({ key }) => key === wanted.key)
  for (const entry of own ? [own] : left) suspended.delete(entry)
}

/**
 * A component has thrown the error that it took over. React renders more than once before it shows an error boundary,
 * and a try after that must read again. It has finished when the page is idle.
 */
export function releaseAfterThrow(wanted: Wanted): void {
  for (const entry of leftBy(wanted))
    releaseAfter(entry, (then) => {
      // Optional API: Safari has no idle callbacks.
      if ('requestIdleCallback' in globalThis) requestIdleCallback(then, { timeout: LONGEST_RENDER_MS })
      else setTimeout(then, USUAL_RENDER_MS)
    })
}
