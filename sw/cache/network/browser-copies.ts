import { createLru, type Lru } from '../../../src/base/lru.js'
import { preciseNow } from '../../../src/protocol/call-notes.js'
import type { CacheEvent, Channel } from '../../../src/protocol/events.js'
import type { HeaderFields } from '../../controller/model.js'
import type { CacheState } from '../../storage/contract.js'
import type { Session } from '../users/session.js'

/** Who reads an origin, and since when. A new turn outdates the marks of all who have read it before. */
export type Turn = NonNullable<CacheState['turns']>[string]

/** The last read of a URL. It has no `headers` if what it left must not be used as it is. */
export interface LastRead {
  mark: string
  headers?: HeaderFields
}

/** What a cache knows of whose copies the browser's own cache has. */
export interface BrowserCopies {
  /** The URLs whose copy is being replaced. The browser may take two such reads in either order. */
  beingRead: Set<string>
  /** By URL, since a read that stores nothing leaves no entry to tell of it. */
  lastReads: Lru<LastRead>
  /** It holds at once. Resolves when it is on disk. */
  startTurn(origin: string, reader: string): Promise<void>
  /** A page has read past the worker, so any copy may be anyone's. */
  forget(): Promise<void>
  /** Follows the turns that other caches start. */
  hear(event: CacheEvent): void
}

/** Where `turns` has the one that holds for every origin. */
export const ALL_ORIGINS = '*'

const MAX_BYTES = 1024 * 1024

const withTurn = (state: CacheState, origin: string, turn: Turn): CacheState => ({
  ...state,
  turns: { ...state.turns, [origin]: turn },
})

/** Creates the record. */
export function createBrowserCopies(session: Session, channel: Channel): BrowserCopies {
  function startTurn(origin: string, reader: string): Promise<void> {
    const turn: Turn = [reader, preciseNow()]
    const updated = session.update((state) => withTurn(state, origin, turn))
    channel.announce({ type: 'turn', origin, turn })
    return updated.then(session.save)
  }

  return {
    beingRead: new Set(),
    lastReads: createLru(MAX_BYTES),
    startTurn,
    // Asked first: an update would replace a state that cannot be read now.
    forget: () => session.get().then(() => startTurn(ALL_ORIGINS, '')),
    hear(event) {
      if (event.type === 'turn') session.follow((state) => withTurn(state, event.origin, event.turn))
    },
  }
}
