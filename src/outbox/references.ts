// A ref is a string, so that it can be a row's id in a list, a route or a template until the real one is known.
import { isObject, isPlainObject } from '../base/data.js'
import { dataOf, type JsonCodec } from './replies.js'
import { type Reply, type StoredWrite, type WriteContent, withVersion } from './storage/records.js'

const ID = '[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}'

/** The field is in hexadecimal, so that no encoding of a URL or of JSON changes a ref. */
const refPattern = (id = ID): string => `ref_(${id})_((?:[0-9a-f]{4})+)_`

const toHex = (text: string): string =>
  text.replace(/[\s\S]/g, (unit) => unit.charCodeAt(0).toString(16).padStart(4, '0'))
const fromHex = (hex: string): string =>
  hex.replace(/.{4}/g, (unit) => String.fromCharCode(Number.parseInt(unit, 16)))

/** The text that stands for a field of a write's reply. */
export function createRef(id: string, field: string): string {
  if (typeof field !== 'string' || !field || !new RegExp(`^${ID}$`).test(id))
    throw new TypeError("ref: pass a write's id and the name of a field, as in outbox.ref(write.id, 'id')")
  return `ref_${id}_${toHex(field)}_`
}

/** Whether a text has a ref in it. */
export const holdsRef = (text: string): boolean => new RegExp(refPattern()).test(text)

/** The ids of the writes that a write refers to. */
export function referredIds({
  url,
  json = '',
}: Pick<WriteContent, 'url'> & { json?: string | undefined }): string[] {
  const matches = `${url} ${json}`.matchAll(new RegExp(refPattern(), 'g'))
  return [...new Set(Array.from(matches, ([, id]) => id as string))]
}

/** Whether a write's refs to this id all lie within longer strings, where they may be text that someone pasted. */
export const onlyMentions = ({ url, json = '' }: WriteContent, id: string): boolean =>
  !url.includes(id) && !new RegExp(`(?<!\\\\)"${refPattern(id)}"`).test(json)

function findField(data: unknown, field: string): unknown {
  const own = (value: unknown, name: string): unknown =>
    isObject(value) && Object.hasOwn(value, name) ? Reflect.get(value, name) : undefined
  return own(data, field) ?? field.split('.').reduce(own, data)
}

function fieldOf(data: unknown, field: string): unknown {
  const value = findField(data, field)
  // Such a number has been rounded, and would name another record.
  if (Number.isInteger(value) && !Number.isSafeInteger(value))
    throw new Error(`has a "${field}" that is too large for a number. Give the client a "parseJson"`)
  if (value == null) throw new Error(`has no "${field}"`)
  return value
}

function asText(value: unknown): string {
  // URL parsing would drop dots or climb a level, and the write would reach another resource.
  if (typeof value === 'object' || /^\.{0,2}$/.test(`${value}`))
    throw new Error('has a value that cannot be part of a URL or a text')
  return `${value}`
}

/** The write, failed because a ref of it will never have a value. */
export function withBrokenRef(write: StoredWrite, message: string): StoredWrite {
  return { ...write, state: 'failed', problem: { reason: 'reference', message } }
}

/** The write with the values of a reply in place of its refs to that reply, or failed if one is missing. */
export function fillRefs(write: StoredWrite, id: string, reply: Reply, codec: JsonCodec): StoredWrite {
  const { stringifyJson = JSON.stringify } = codec
  const data = dataOf(reply, codec)
  const fill = (text: string, pattern: string, encode: (value: unknown) => string): string =>
    text.replace(new RegExp(pattern, 'g'), (_ref, _id, hex) => encode(fieldOf(data, fromHex(hex))))
  const ref = refPattern(id)
  try {
    const url = fill(write.url, ref, (value) => encodeURIComponent(asText(value)))
    // A ref that is a whole value, and not a name, takes the type of the field.
    const typed =
      write.json && fill(write.json, `(?<!\\\\)"${ref}"(?!\\s*:)`, (value) => stringifyJson(value))
    const json = typed && fill(typed, ref, (value) => JSON.stringify(asText(value)).slice(1, -1))
    return withVersion({ ...write, url, json, refs: write.refs.filter((other) => other !== id) })
  } catch (error) {
    return withBrokenRef(write, `the reply that it refers to ${(error as Error).message}`)
  }
}

/** A value for the screen, with the fields of a reply in place of the refs to it. What has none stays the same object. */
export function withRefsFilled<Value>(root: Value, id: string, data: unknown): Value {
  const ref = new RegExp(`^${refPattern(id)}$`)
  const fill = (value: unknown, parents: unknown[]): unknown => {
    const [, , hex] = (typeof value === 'string' && ref.exec(value)) || []
    if (hex) return findField(data, fromHex(hex)) ?? value
    if (!(Array.isArray(value) || isPlainObject(value)) || parents.includes(value)) return value
    const entries = Object.entries(value)
    const filled = entries.map(([name, item]) => [name, fill(item, [...parents, value])])
    if (filled.every(([, item], index) => Object.is(item, entries[index]?.[1]))) return value
    return Array.isArray(value) ? filled.map(([, item]) => item) : Object.fromEntries(filled)
  }
  return fill(root, []) as Value
}

/** A URL with the value in place of each ref for whose write `replyOf` has a reply. It throws if that lacks the field. */
export function withUrlFilled(url: string, replyOf: (id: string) => { data: unknown } | undefined): string {
  return url.replace(new RegExp(refPattern(), 'g'), (ref, id, hex) => {
    const done = replyOf(id)
    return done ? encodeURIComponent(asText(fieldOf(done.data, fromHex(hex)))) : ref
  })
}
