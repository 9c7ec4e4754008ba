// On another origin the browser validates, with a copy of its own, since a validator that a script sets needs a
// preflight. That copy is whoever's read the URL last, and a 304 to an `ETag` that users share would hand it to anyone.
// So each entry has a mark of the read that left the browser its copy, and only a read with the same mark may use that.

import { cancelBody } from '../../../src/base/http/responses.js'
import { originOf } from '../../../src/base/http/urls.js'
import { type BrowserCopy, browserModeFor } from '../../controller/browser-mode.js'
import { parseDirectives } from '../../controller/fields.js'
import { ALL_ORIGINS, type LastRead } from '../network/browser-copies.js'
import type { Fetched } from '../network/send.js'
import { isSessionCurrent } from '../users/provenance.js'
import { digestOfValue, type Read } from './lookup.js'

type Send = (mode: RequestCache) => Promise<Fetched>

/** Whether no user or token has ever told this origin's readers apart, and no header of this read might. */
export const isAnonymous = ({ state, url, credentials, sentHeaders }: Read): boolean =>
  !state.userSince &&
  !state.turns?.[originOf(url)] &&
  !credentials &&
  sentHeaders.every(([name]) => name === 'accept')

/** Sends a read with no validator of ours, in a cache mode that cannot give it another's body. */
export async function readViaBrowserCache(read: Read, send: Send): Promise<Fetched> {
  const { engine, url, method, state, crossOrigin, variants, copy, confirmation } = read
  const { beingRead } = engine.browserCopies
  const isCurrent = await isSessionCurrent(engine, state)
  if (!isCurrent || beingRead.has(url)) return send('no-store')
  const isTracked = crossOrigin && method === 'GET'
  // The way past the browser's cache also asks a CDN to step aside, so it is only for where that is needed.
  const isAnyones = isAnonymous(read) && variants.every((other) => other === copy) && read.mode !== 'reload'
  if (!isTracked && !isAnyones) return send('no-store')

  async function finish(): Promise<void> {
    // A plain request may turn out to have been someone else's.
    if (confirmation && (await confirmation.verdict) !== true) startTurn(read, url)
    beingRead.delete(url)
  }
  beingRead.add(url)
  try {
    return await (isTracked ? readOtherOrigin(read, send) : send('no-cache'))
  } finally {
    read.waitUntil(finish())
  }
}

async function readOtherOrigin(read: Read, send: Send): Promise<Fetched> {
  const { engine, url, entry } = read
  const note = (last: LastRead): void =>
    engine.browserCopies.lastReads.set(url, last, JSON.stringify([url, last]).length)
  const mark = await markOf(read)
  const copy = copyFor(read, mark)
  const mode = browserModeFor(read, entry, copy)
  // Until it is answered, nothing tells whether the copy has been replaced.
  if (mode === 'reload') note({ mark: '' })
  const fetched = await send(mode)
  const { status, headers, finalUrl } = fetched
  const isKeptForGood = finalUrl || !status || status === 410 || (status >= 300 && status < 400)
  note(isKeptForGood ? { mark } : { mark, headers })
  if (!isKeptForGood)
    return { ...fetched, browserMark: mark, mayBeCopy: copy.whose === 'own' && mode !== 'reload' }

  // Where a redirect has led, the browser may have had another's copy, and now has this reader's.
  if (!finalUrl || isAnonymous(read) || parseDirectives(headers['cache-control']).has('no-store'))
    return fetched
  startTurn(read, finalUrl)
  if (mode === 'reload') return fetched
  cancelBody(fetched.response)
  return send('reload')
}

/** A user's tokens are all one reader. */
const readerOf = ({ knownUser, credentials }: Read): string => (knownUser ? '' : credentials)

const startTurn = (read: Read, url: string): void =>
  read.waitUntil(read.engine.browserCopies.startTurn(originOf(url), readerOf(read)))

async function markOf(read: Read): Promise<string> {
  const { engine, url, state, hiddenCookies, sentHeaders } = read
  const origin = originOf(url)
  let { turns } = await engine.session.get()
  if ((turns?.[origin]?.[0] ?? '') !== readerOf(read)) {
    startTurn(read, url)
    turns = (await engine.session.get()).turns
  }
  const parts = [state.userSince, turns?.[ALL_ORIGINS], turns?.[origin], url, hiddenCookies, sentHeaders]
  return digestOfValue(parts.join(' '))
}

function copyFor(read: Read, mark: string): BrowserCopy {
  const { engine, url, entry, copy, variants, isUnconfirmed } = read
  const last =
    engine.browserCopies.lastReads.get(url) ??
    (entry?.browserMark ? { mark: entry.browserMark, headers: entry.headers } : undefined)
  const own = entry ?? copy
  const isLatest = variants.every((other) => other === own || (own && other.requestTime < own.requestTime))
  if (isUnconfirmed || !isLatest) return { whose: 'unknown' }
  if (last?.mark === mark && last.headers) return { whose: 'own', headers: last.headers }
  const isUntouched = last ? last.mark === mark : !entry
  return { whose: isUntouched && isAnonymous(read) ? 'anyones' : 'unknown' }
}
