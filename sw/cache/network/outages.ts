import { originOf } from '../../../src/base/http/urls.js'
import { createLru } from '../../../src/base/lru.js'
import { isOffline } from '../../../src/base/platform.js'
import type { Outage } from '../../../src/protocol/events.js'
import type { Policy } from '../../controller/model.js'
import type { Judgement } from '../../controller/outage.js'

/** A request that has told something of its origin. */
export interface Asked {
  url: string
  settings: Pick<Policy, 'offline'>
}

/** What a cache has learnt of which origins answer. Each is named by any of its URLs. */
export interface Outages {
  note(asked: Asked, origin: Judgement['origin'], isRead?: boolean): void
  /** Takes in that a read which began to wait at `askedAt`, by `performance.now`, has settled for its copy. */
  noteTimeout(asked: Asked, key: string, askedAt: number): void
  /** Of an origin that has not been asked yet, both are `false`. */
  isUp(url: string): boolean
  isDown(url: string): boolean
  /** Whether any read has timed out, and its origin has not answered since. */
  hasTimedOut(url: string): boolean
  /** Whether two different reads have timed out, and their origin has not answered since. */
  isHanging(url: string): boolean
  /** Origins that the shell has waited for in vain. They count as hanging until they answer, but not as down. */
  hangingOrigins: Set<string>
  /** The latest read that the origin has failed, as it was given. */
  failedRead(url: string): Asked | undefined
  list(): Outage[]
}

interface Down extends Outage {
  read: Asked | undefined
  timedOut: Set<string>
}

/** One slow URL is no outage. */
const TIMEOUTS_OF_AN_OUTAGE = 2

/** A server's cache may meet any number of origins. */
const MAX_ORIGINS = 100

/** Creates the record. `onChange` is also told of the first answer, as a page may recall an outage from before. */
export function createOutages(onChange: (outages: Outage[]) => void): Outages {
  const down = new Map<string, Down>()
  const hangingOrigins = new Set<string>()
  const lastAnswers = createLru<{ at: number; readUrl: string | undefined }>(MAX_ORIGINS)

  const list = (): Outage[] =>
    [...down.values()].map(({ origin, url, wantsProbes }) => ({ origin, url, wantsProbes }))
  const outageOf = (url: string): Down | undefined => (down.size ? down.get(originOf(url)) : undefined)

  function noteUp({ url }: Asked, isRead: boolean): void {
    const origin = originOf(url)
    const last = lastAnswers.get(origin)
    hangingOrigins.delete(origin)
    lastAnswers.set(origin, { at: performance.now(), readUrl: isRead ? url : last?.readUrl }, 1)
    // A page takes the browser's word for being offline, until it hears otherwise.
    if (down.delete(origin) || !last || isOffline()) onChange(list())
  }

  function noteDown(asked: Asked, isRead: boolean): Down {
    const origin = originOf(asked.url)
    const before = down.get(origin)
    const read = isRead ? asked : before?.read
    const now: Down = {
      origin,
      read,
      url: read?.url ?? lastAnswers.get(origin)?.readUrl,
      wantsProbes: !!asked.settings.offline || !!before?.wantsProbes,
      timedOut: before?.timedOut ?? new Set(),
    }
    down.set(origin, now)
    for (const oldest of down.keys()) if (down.size > MAX_ORIGINS) down.delete(oldest)
    if (!before?.url || before.wantsProbes !== now.wantsProbes) onChange(list())
    return now
  }

  return {
    list,
    hangingOrigins,
    note(asked, origin, isRead = false) {
      if (origin === 'up') noteUp(asked, isRead)
      else if (origin === 'down') noteDown(asked, isRead)
    },
    noteTimeout(asked, key, askedAt) {
      if ((lastAnswers.get(originOf(asked.url))?.at ?? -Infinity) > askedAt) return
      const { timedOut } = noteDown(asked, true)
      if (timedOut.size < TIMEOUTS_OF_AN_OUTAGE) timedOut.add(key)
    },
    isUp: (url) => !outageOf(url) && !!lastAnswers.get(originOf(url)),
    isDown: (url) => !!outageOf(url),
    hasTimedOut: (url) => !!outageOf(url)?.timedOut.size,
    isHanging: (url) =>
      hangingOrigins.has(originOf(url)) || outageOf(url)?.timedOut.size === TIMEOUTS_OF_AN_OUTAGE,
    failedRead: (url) => outageOf(url)?.read,
  }
}
