import { waitAtMost } from '../../src/base/async/deadline.js'
import { createLru } from '../../src/base/lru.js'
import { CALL_DEADLINE_MS } from '../../src/protocol/calls.js'
import type { Channel } from '../../src/protocol/events.js'
import { type PageAnswer, PORT_MESSAGE } from '../../src/protocol/plain-requests.js'

declare const self: ServiceWorkerGlobalScope

/** The pages that send plain requests. */
export interface Pages {
  /** What those say that may have chosen a user for this client. `undefined` stands for one that cannot be asked. */
  ask(clientId: string, userSince: number): Promise<(PageAnswer | undefined)[]>
  /** Whether a client has left a roll call unanswered, so that its answer is not worth waiting for. */
  isSilent(clientId: string): boolean
}

interface Page {
  port?: MessagePort
  wasSilent?: boolean
  /** In the order of their questions, which is that of the answers. */
  waiting: ((answer: PageAnswer) => void)[]
}

/** A page that chooses a user sends a port at once. With none after this long, it has no link and has chosen none. */
const SILENCE_MS = 1000
const MAX_PAGES = 100

/** Starts to take the pages' ports. */
export function createPages(channel: Channel): Pages {
  const pages = createLru<Page>(MAX_PAGES)

  function pageOf(id: string): Page {
    const page = pages.get(id) ?? { waiting: [] }
    pages.set(id, page, 1)
    return page
  }

  self.addEventListener('message', ({ data, ports: [port], source }) => {
    if (data !== PORT_MESSAGE || !port) return
    const page = pageOf((source as Client).id)
    Object.assign(page, { port, wasSilent: false })
    port.onmessage = (answer) => page.port === port && page.waiting.shift()?.(answer.data)
    for (const _ of page.waiting) port.postMessage(0)
  })

  async function askPage(
    id: string,
    userSince: number,
    mayBeFrozen = false,
  ): Promise<PageAnswer | undefined> {
    const page = pageOf(id)
    const answer = new Promise<PageAnswer>((resolve) => page.waiting.push(resolve))
    // Ports die with the worker. A message to the page itself would reach the app's own listeners.
    if (page.port) page.port.postMessage(0)
    else if (page.waiting.length === 1) channel.announce({ type: 'roll-call' })

    const inTime = await waitAtMost(answer, SILENCE_MS)
    if (inTime) return inTime
    if (page.port && !mayBeFrozen) return waitAtMost(answer, CALL_DEADLINE_MS)
    if (!page.port) {
      page.waiting.shift()
      page.wasSilent = true
    }
    return { since: userSince + SILENCE_MS }
  }

  return {
    isSilent: (id) => !!pages.get(id)?.wasSilent,
    async ask(id, userSince) {
      const windows = pages.get(id) ? undefined : await self.clients.matchAll()
      if (!windows || windows.some((client) => client.id === id)) return [await askPage(id, userSince)]
      // It is a web worker, and nothing tells which page started it.
      return Promise.all(
        (windows as WindowClient[]).map((client) =>
          askPage(client.id, userSince, client.visibilityState === 'hidden'),
        ),
      )
    },
  }
}
