import { isUnder, originOf } from '../../base/http/urls.js'
import type { StoredWrite } from '../storage/records.js'

/**
 * Makes a function to put to a queue's writes in their order. It gives the write that each waits for in the end, which
 * is that write itself if it has failed or nothing holds it back. `home` is the origin of the client's base.
 */
export function createHolderFinder(home: string): (write: StoredWrite) => StoredWrite {
  /** It holds back all that come after it. */
  let firstAtHome: StoredWrite | undefined
  /** Each holds back only the writes to its own origin. */
  const firstElsewhere: [origin: string, write: StoredWrite][] = []
  const holdersById = new Map<string | undefined, StoredWrite>()
  const holdersByUrl = new Map<string, StoredWrite>()

  function holderOf(write: StoredWrite): StoredWrite {
    const { state, refs, url } = write
    if (state === 'failed') return write
    const related = refs.length ? holdersById.get(refs[0]) : holdersByUrl.get(url)
    return related ?? firstAtHome ?? firstElsewhere.find(([origin]) => isUnder(url, origin))?.[1] ?? write
  }

  return (write) => {
    const holder = holderOf(write)
    if (holder === firstAtHome) return holder
    holdersById.set(write.id, holder)
    // Two POSTs to a collection are unrelated. Two changes to one resource are not.
    if (write.method !== 'POST') holdersByUrl.set(write.url, holder)
    if (!hasTurn(write, holder)) return holder
    if (isUnder(write.url, home)) firstAtHome = write
    else firstElsewhere.push([originOf(write.url), write])
    return holder
  }
}

/** Whether a write with this holder is the next to go to its origin. */
export const hasTurn = (write: StoredWrite, holder: StoredWrite): boolean =>
  holder === write && write.state !== 'failed' && !write.refs.length

/** A write whose turn it is, and how many of its queue come before it. */
export interface Turn {
  write: StoredWrite
  writesBefore: number
}
