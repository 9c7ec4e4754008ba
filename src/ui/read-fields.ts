import type { Store } from './store.js'

/** Views of a store's snapshots, for React. A view is replaced only when a field changes that was read from it. */
export interface Views<View> {
  current(): View
  atHydration(): View
}

/** Makes the views of a store, each with these methods beside its fields. */
export function followReadFields<Snapshot extends object, Methods extends object>(
  { getSnapshot }: Pick<Store<Snapshot>, 'getSnapshot'>,
  serverSnapshot: Snapshot | undefined,
  methods: Methods,
): Views<Snapshot & Methods> {
  type Name = keyof Snapshot
  let read = new Map<Name, unknown>()

  /** A field that is read for the first time gives its value of that moment, since nothing has been following it. */
  function viewOf(fields: Map<Name, unknown>): Snapshot & Methods {
    const view = { ...methods }
    for (const name of Object.keys(getSnapshot()) as Name[]) {
      const get = (): unknown => (fields.has(name) ? fields : fields.set(name, getSnapshot()[name])).get(name)
      Object.defineProperty(view, name, { get, enumerable: true })
    }
    return view as Snapshot & Methods
  }

  let view = viewOf(read)
  const hydrated =
    serverSnapshot && serverSnapshot !== getSnapshot() ? { ...serverSnapshot, ...methods } : view
  return {
    current() {
      const snapshot = getSnapshot()
      if ([...read].some(([name, value]) => !Object.is(snapshot[name], value))) {
        read = new Map([...read.keys()].map((name) => [name, snapshot[name]]))
        view = viewOf(read)
      }
      return view
    },
    atHydration: () => hydrated,
  }
}
