import { withStorage } from '../base/web-storage.js'

const ITEM = 'stillfresh:outbox:tab'

let tab: string | undefined

/** Names this tab, across reloads. The name is stored only between two pages, so a duplicated tab gets its own. */
export function tabId(): string {
  if (tab) return tab
  const id = withStorage('sessionStorage', (storage) => storage.getItem(ITEM)) ?? crypto.randomUUID()
  const take = (): void => withStorage('sessionStorage', (storage) => storage.removeItem(ITEM))
  take()
  addEventListener('pageshow', take)
  addEventListener('pagehide', () => withStorage('sessionStorage', (storage) => storage.setItem(ITEM, id)))
  tab = id
  return id
}
