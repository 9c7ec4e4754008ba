import { withStorage } from '../base/web-storage.js'

/** What a page knew of the other tabs when it opened. */
export interface TabView {
  openedAt: number
  openTabs: string[]
}

/** This tab. Its `id` outlasts a reload. */
export interface Tab {
  id: string
  view: Promise<TabView>
}

const ITEM = 'stillfresh:outbox:tab'
/** Each tab holds a lock of this name and its id, since the browser ends that even after a crash. */
const LOCK = `${ITEM} `

let tab: Tab | undefined

/** The id is stored only between two pages, so a duplicated tab gets its own. */
function enter(id: string): void {
  withStorage('sessionStorage', (storage) => storage.removeItem(ITEM))
  const left = new Promise((resolve) => addEventListener('pagehide', resolve, { once: true }))
  // A page that kept its lock could not enter the back/forward cache.
  navigator.locks.request(LOCK + id, () => left).catch(() => {})
}

async function look(): Promise<TabView> {
  const openedAt = performance.timeOrigin
  const { held = [] } = await navigator.locks.query()
  const openTabs = held.flatMap(({ name = '' }) => (name.startsWith(LOCK) ? name.slice(LOCK.length) : []))
  return { openedAt, openTabs }
}

/** This tab, which the others can see from the first call on. */
export function thisTab(): Tab {
  if (tab) return tab
  const id = withStorage('sessionStorage', (storage) => storage.getItem(ITEM)) ?? crypto.randomUUID()
  enter(id)
  addEventListener('pageshow', ({ persisted }) => persisted && enter(id))
  addEventListener('pagehide', () => withStorage('sessionStorage', (storage) => storage.setItem(ITEM, id)))
  // With no view, every other tab counts as open.
  tab = { id, view: look().catch(() => ({ openedAt: 0, openTabs: [] })) }
  return tab
}
