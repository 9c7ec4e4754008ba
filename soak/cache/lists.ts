import { setTimeout as sleep } from 'node:timers/promises'
import type { Remote } from 'comlink'
import type { History, Sighting } from './history.js'
import type { Reader, SoakTab } from './page/tab.js'
import { TENANTS, USERS } from './plan.js'
import type { Versions } from './resources.js'

/** The lists that every tab keeps on screen. */
export interface Lists {
  /** Shows them anew: with a token for each tab, or else by the cookie. */
  show(withTokens: boolean): Promise<unknown>
  hide(): Promise<unknown>
  look(tab: number): Promise<unknown>
  /** With nothing else going on, waits for each list to show every write, and notes what it shows by then. */
  check(written: Versions): Promise<unknown>
}

/** A fresh one, one that is validated and parts tenants, and one that is kept for outages only. */
const URLS = ['/api/kept?page=1', '/api/tenant?page=1', '/api/secret?page=1']

/** A list's slowest retry takes 30 s. */
const FOLLOW_MS = 35_000

const hasFollowed = ({ isSettled, labels, url }: Sighting, written: Versions): boolean =>
  isSettled && labels.every(({ version }) => version >= written.of(url))

/** Creates the lists' driver. What it sees goes into the history. */
export function createLists(tabs: Remote<SoakTab>[], history: History): Lists {
  let readers: Reader[][] = []

  async function sight(tab: number): Promise<Sighting[]> {
    const start = history.tick()
    const looks = (await tabs[tab]?.lookAtLists()) ?? []
    const end = history.tick()
    return looks.map((look, index) => ({ ...(readers[tab]?.[index] as Reader), ...look, start, end }))
  }

  async function checkTab(tab: number, written: Versions): Promise<void> {
    const giveUpAt = performance.now() + FOLLOW_MS
    let seen = await sight(tab)
    while (!seen.every((list) => hasFollowed(list, written)) && performance.now() < giveUpAt) {
      history.sightings.push(...seen.filter(({ faults }) => faults.length))
      await sleep(20)
      seen = await sight(tab)
    }
    history.sightings.push(...seen.map((list) => ({ ...list, written: written.of(list.url) })))
  }

  return {
    show(withTokens) {
      readers = tabs.map((_tab, index) => {
        const reader = {
          token: withTokens ? USERS[index] : undefined,
          tenant: TENANTS[index % TENANTS.length],
        }
        return URLS.map((url) => ({ ...reader, url, language: 'de' }))
      })
      return Promise.all(tabs.map((tab, index) => tab.showLists(readers[index] ?? [])))
    },
    hide: () => Promise.all(tabs.map((tab) => tab.showLists([]))),
    look: async (tab) => history.sightings.push(...(await sight(tab))),
    check: (written) => Promise.all(tabs.map((_tab, index) => checkTab(index, written))),
  }
}
