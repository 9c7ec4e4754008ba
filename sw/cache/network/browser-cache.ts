// On another origin the browser validates, with a copy of its own, since a validator that a script sets needs a
// preflight. That copy is whoever's read the URL last, and a 304 to an `ETag` that users share would hand it to anyone.
// So each entry has a mark of the read that left the browser its copy, and only a read with the same mark may use that.
import { createLru } from '../../../src/base/lru.js'
import { preciseNow } from '../../../src/protocol/call-notes.js'
import type { CacheEvent, Channel } from '../../../src/protocol/events.js'
import { type BrowserCopy, browserModeFor } from '../../controller/browser-mode.js'
import type { HeaderFields } from '../../controller/model.js'
import type { CacheState } from '../../storage/contract.js'
import { digestOfValue, type Read } from '../read/lookup.js'
import { isSessionCurrent } from '../users/provenance.js'
import type { Session } from '../users/session.js'
import { originOf } from './outages.js'
import type { Fetched } from './send.js'

type Send = (mode: RequestCache) => Promise<Fetched>

/** The browser's own cache, as far as it is known whose copies it has. */
export interface BrowserCache {
  /** Sends a read with no validator of ours, in a cache mode that cannot give it another's body. */
  read(read: Read, send: Send): Promise<Fetched>
  /** Follows the turns that other caches start. */
  hear(event: CacheEvent): void
}

type Turn = NonNullable<CacheState['turns']>[string]

/** The last read of a URL. It has no `headers` if what it left must not be used as it is. */
interface LastRead {
  mark: string
  headers?: HeaderFields
}

/** Until a token shows up, all who read within a session count as one. */
const FIRST_TURN: Turn = ['', 0]
const MAX_BYTES = 1024 * 1024

const withTurn = (state: CacheState, origin: string, turn: Turn): CacheState => ({
  ...state,
  turns: { ...state.turns, [origin]: turn },
})

/** Whether no user or token has ever told this origin's readers apart, and no header of this read might. */
export const isAnonymous = ({ state, url, credentials, sentHeaders }: Read): boolean =>
  !state.userSince &&
  !state.turns?.[originOf(url)] &&
  !credentials &&
  sentHeaders.every(([name]) => name === 'accept')

const anonymousCopy = (read: Read): BrowserCopy => ({ whose: isAnonymous(read) ? 'anyones' : 'unknown' })

/** Creates the record. */
export function createBrowserCache(session: Session, channel: Channel): BrowserCache {
  /** The URLs whose copy is being replaced. The browser may take two such reads in either order. */
  const beingRead = new Set<string>()
  /** By URL, since a read that stores nothing leaves no entry to tell of it. */
  const lastReads = createLru<LastRead>(MAX_BYTES)
  const noteRead = (url: string, last: LastRead): void =>
    lastReads.set(url, last, JSON.stringify([url, last]).length)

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

  function copyFor(read: Read, mark: string): BrowserCopy {
    const { url, entry, copy, variants, isUnconfirmed } = read
    const last =
      lastReads.get(url) ?? (entry?.browserMark && { mark: entry.browserMark, headers: entry.headers })
    const own = entry ?? copy
    const isLatest = variants.every((other) => other === own || (own && other.requestTime < own.requestTime))
    if (isUnconfirmed || !isLatest) return { whose: 'unknown' }
    if (last && last.mark === mark)
      return last.headers ? { whose: 'own', headers: last.headers } : anonymousCopy(read)
    return last || entry ? { whose: 'unknown' } : anonymousCopy(read)
  }

  async function readOtherOrigin(read: Read, send: Send): Promise<Fetched> {
    const { url, entry } = read
    const mark = await markOf(read)
    const copy = copyFor(read, mark)
    const mode = browserModeFor(read, entry, copy)
    // Until it is answered, nothing tells whether the copy has been replaced.
    if (mode === 'reload') noteRead(url, { mark: '' })
    const fetched = await send(mode)
    const { status, headers, finalUrl } = fetched
    // The browser keeps these for good, and may have another's copy of where they lead.
    if (finalUrl || !status || status === 410 || (status >= 300 && status < 400)) {
      noteRead(url, { mark })
      if (finalUrl) noteRead(finalUrl, { mark: '' })
      if (!finalUrl || mode === 'reload' || isAnonymous(read)) return fetched
      fetched.response.body?.cancel().catch(() => {})
      return send('reload')
    }
    noteRead(url, { mark, headers })
    return { ...fetched, browserMark: mark, mayBeCopy: copy.whose === 'own' && mode !== 'reload' }
  }

  /** A plain request may turn out to have been someone else's. */
  async function finish(read: Read): Promise<void> {
    if (read.confirmation && (await read.confirmation.verdict) !== true) startTurn(read, '')
    beingRead.delete(read.url)
  }

  return {
    async read(read, send) {
      const { engine, url, method, state, crossOrigin, variants, copy } = read
      const isCurrent = await isSessionCurrent(engine, state)
      if (!isCurrent || beingRead.has(url)) return send('no-store')
      const isTracked = crossOrigin && method === 'GET'
      // The way past the browser's cache also asks a CDN to step aside, so it is only for where that is needed.
      const isAnyones =
        isAnonymous(read) && variants.every((other) => other === copy) && read.mode !== 'reload'
      if (!isTracked && !isAnyones) return send('no-store')
      beingRead.add(url)
      try {
        return await (isTracked ? readOtherOrigin(read, send) : send('no-cache'))
      } finally {
        read.waitUntil(finish(read))
      }
    },
    hear(event) {
      if (event.type === 'turn') session.follow((state) => withTurn(state, event.origin, event.turn))
    },
  }
}
