import { fingerprint, isPlainObject } from '../../base/data.js'
import { referredIds } from '../references.js'
import { type JsonCodec, parseLeniently } from '../replies.js'
import type { StoredWrite } from './records.js'
import { buildsOn } from './versions.js'

const targetOf = ({ method, url, omittedParams, headers, version }: StoredWrite): string =>
  fingerprint([method, url, omittedParams, { ...headers, 'if-match': version?.[3] ?? headers['if-match'] }])

function mayJoin(last: StoredWrite, next: StoredWrite): boolean {
  const isOpen = (write: StoredWrite): boolean =>
    !!write.isMergeable && !write.hasOwnKey && write.state === 'waiting' && !write.attempts
  return (
    isOpen(last) &&
    isOpen(next) &&
    targetOf(last) === targetOf(next) &&
    !referredIds(next).includes(last.id) &&
    // The server has to see the conflict between two tabs.
    (!next.headers['if-match'] || buildsOn(next, last))
  )
}

/** One patch that does what two do in turn, if that is certain. */
export function joinPatches(earlier: string, later: string, codec: JsonCodec): string | undefined {
  const { stringifyJson = JSON.stringify } = codec
  const [first, second] = [parseLeniently(earlier, codec), parseLeniently(later, codec)]
  if (!isPlainObject(first) || !isPlainObject(second)) return undefined
  // Such text does not survive being parsed, as when it has a long number.
  if (stringifyJson(first) !== earlier || stringifyJson(second) !== later) return undefined
  // Some servers merge an object into what a field holds, and others replace that.
  const isUnclear = ([name, value]: [string, unknown]): boolean =>
    isPlainObject(value) && Object.hasOwn(first, name)
  return Object.entries(second).some(isUnclear) ? undefined : stringifyJson({ ...first, ...second })
}

/** A queue's last write with a new one merged into it, or `undefined` if they have to go one by one. */
export function mergeWrites(last: StoredWrite, next: StoredWrite, codec: JsonCodec): StoredWrite | undefined {
  if (!mayJoin(last, next)) return undefined
  const isPatch = next.method === 'PATCH'
  const json = isPatch ? joinPatches(last.json ?? '', next.json ?? '', codec) : next.json
  if (isPatch && !json) return undefined
  // It has the new key, so a sender that has just read the old body sees the change.
  const { id, place, createdAt } = last
  return { ...next, id, place, createdAt, json, meta: next.meta === undefined ? last.meta : next.meta }
}
