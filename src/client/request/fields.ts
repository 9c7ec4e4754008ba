import { isObject } from '../../base/data.js'
import { EncodeError } from '../errors.js'
import type { ArrayFormat } from '../options.js'
import { isBlob, isBytes, toOwnBlob } from './blobs.js'

/** A name in a query or a form, with its values. One with no values removes an inherited field. */
export type Field = [name: string, values: (string | Blob)[]]

const SCALARS = ['string', 'number', 'boolean', 'bigint']

/** Whether a value is an array or an object of data, and not a `Map`, a `Blob`, a stream or the like. */
export const isContainer = (value: unknown): value is object =>
  isObject(value) && !(Symbol.toStringTag in value || Symbol.asyncIterator in value || isBlob(value))

/** The error for a value that has no faithful form in the request. */
export const unsendable = (path: string, format: string, cause?: unknown): EncodeError =>
  new EncodeError(`"${path}" cannot be sent as ${format}`, undefined, { cause })

/** A `FileList` as an array, and a date or the like as what it is in JSON. */
function toPlain(value: unknown): unknown {
  const object = Object(value)
  if (isBlob(object[0]) && !Array.isArray(value) && object[Symbol.iterator]) return [...object]
  return object.toJSON ? (object.toJSON() ?? NaN) : value
}

/** Flattens an object or pairs to fields: `a[b]` for nesting, ISO for dates, empty for `null`. */
export function toFields(source: unknown, arrayFormat: ArrayFormat | undefined): Field[] {
  const visit = (name: string, given: unknown, parents: unknown[]): Field[] => {
    if (isBytes(given)) return [[name, [new Blob([given])]]]
    if (isBlob(given)) return [[name, [toOwnBlob(given)]]]
    const value = toPlain(given)
    if (value === undefined) return [[name, []]]
    if (value === null || (SCALARS.includes(typeof value) && !Number.isNaN(value))) {
      return [[name, [`${value ?? ''}`]]]
    }
    if (!isContainer(value) || parents.includes(value)) throw unsendable(name, 'a field')

    const lineage = [...parents, value]
    if (!Array.isArray(value) || value.some((item) => isContainer(item) && !('toJSON' in item))) {
      return Object.entries(value).flatMap(([key, item]) => visit(`${name}[${key}]`, item, lineage))
    }
    const values = value.flatMap((item, index) => visit(`${name}[${index}]`, item, lineage)[0]?.[1] ?? [])
    if (arrayFormat === 'comma' || !values.length) return [[name, values]]
    return values.map((item) => [arrayFormat === 'brackets' ? `${name}[]` : name, [item]])
  }
  return toPairs(source).flatMap(([name, value]) => visit(name, value, [source]))
}

/** The entries of an object, or of anything that iterates over pairs. */
export function toPairs(source: unknown): [string, unknown][] {
  const entries =
    Symbol.iterator in Object(source) ? [...(source as Iterable<unknown>)] : Object.entries(source ?? {})
  if (!entries.every(Array.isArray)) throw new TypeError('Expected an object or [name, value] pairs')
  return entries as [string, unknown][]
}

/** Sets a header. The platform's own error would show the value, which may be a credential. */
export function setHeader(headers: Headers, name: string, value: unknown): void {
  try {
    if (value != null) headers.set(name, `${value}`)
  } catch {
    throw unsendable(name, 'a header')
  }
}
