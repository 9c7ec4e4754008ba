// A validator that a script sets needs a preflight, so on another origin the browser validates, with a copy of its own.
// That copy is whoever's read the URL last, and a 304 to an `ETag` that users share would hand it to anyone. So each
// entry has a mark of the read that left the browser its copy, and only a read with the same mark may use that.
import { createLru } from '../../../src/base/lru.js'
import { preciseNow } from '../../../src/protocol/call-notes.js'
import type { CacheEvent, Channel } from '../../../src/protocol/events.js'
import { isSuccess } from '../../controller/freshness.js'
import { browserMayValidate } from '../../controller/validation.js'
import type { CacheState } from '../../storage/contract.js'
import { digestOfValue, type Read } from '../read/lookup.js'
import { isSessionCurrent } from '../users/provenance.js'
import type { Session } from '../users/session.js'
import { originOf } from './outages.js'
import type { Fetched } from './send.js'

/** The browser's own cache, as far as it is known whose copies it has. */
export interface BrowserCache {
  /** Sends a read of another origin, in a cache mode that cannot give it another's body. */
  read(read: Read, send: (mode: RequestCache) => Promise<Fetched>): Promise<Fetched>
  /** Follows the turns that other caches start. */
  hear(event: CacheEvent): void
}

type Turn = NonNullable<CacheState['turns']>[string]

/** Until a token shows up, all who read within a session count as one. */
const FIRST_TURN: Turn = ['', 0]
const MAX_URL_BYTES = 256 * 1024

const withTurn = (state: CacheState, origin: string, turn: Turn): CacheState => ({
  ...state,
  turns: { ...state.turns, [origin]: turn },
})

/** Creates the record. */
export function createBrowserCache(session: Session, channel: Channel): BrowserCache {
  /** The URLs whose copy is being replaced. The browser may take two such reads in either order. */
  const beingRead = new Set<string>()
  /** By URL, since a read that stores nothing leaves no entry to tell of it. */
  const lastMarks = createLru<string>(MAX_URL_BYTES)
  const noteMark = (url: string, mark: string): void => lastMarks.set(url, mark, url.length)

  /** Outdates the marks of all who have read an origin so far. */
  function startTurn(read: Read, reader: string): Turn {
    const turn: Turn = [reader, preciseNow()]
    const origin = originOf(read.url)
    read.waitUntil(session.update((state) => withTurn(state, origin, turn)).then(session.save))
    channel.announce({ type: 'turn', origin, turn })
    return turn
  }

  async function markOf(read: Read): Promise<string> {
    const { url, state, knownUser, credentials, hiddenCookies, sentHeaders } = read
    const reader = knownUser ? '' : credentials
    const current = (await session.get()).turns?.[originOf(url)] ?? FIRST_TURN
    const turn = current[0] === reader ? current : startTurn(read, reader)
    return digestOfValue(`${state.userSince} ${turn} ${url} ${hiddenCookies} ${sentHeaders}`)
  }

  function wasLastToRead({ url, entry, variants }: Read, mark: string): boolean {
    return (
      entry?.browserMark === mark &&
      (lastMarks.get(url) ?? mark) === mark &&
      variants.every((other) => other === entry || other.requestTime < entry.requestTime)
    )
  }

  /** A plain request may turn out to have been someone else's. */
  async function finish(read: Read): Promise<void> {
    if (read.confirmation && (await read.confirmation.verdict) !== true) startTurn(read, '')
    beingRead.delete(read.url)
  }

  return {
    async read(read, send) {
      const { engine, url, method, state, entry } = read
      const isCurrent = await isSessionCurrent(engine, state)
      if (!isCurrent || method !== 'GET' || beingRead.has(url)) return send('no-store')
      beingRead.add(url)
      try {
        const browserMark = await markOf(read)
        const mayBeCopy = !!entry && wasLastToRead(read, browserMark) && browserMayValidate(read, entry)
        if (!mayBeCopy) noteMark(url, '')
        const fetched = await send(mayBeCopy ? 'no-cache' : 'reload')
        if (isSuccess(fetched.status)) noteMark(url, browserMark)
        return { ...fetched, browserMark, mayBeCopy }
      } finally {
        read.waitUntil(finish(read))
      }
    },
    hear(event) {
      if (event.type === 'turn') session.follow((state) => withTurn(state, event.origin, event.turn))
    },
  }
}
