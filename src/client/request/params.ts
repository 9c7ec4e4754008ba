import type { ArrayFormat } from '../options.js'
import { toFields, unsendable } from './fields.js'

/** One `name=value` as it goes on the wire, under its decoded name. Without text it only removes that name. */
export type Param = [name: string, text?: string]

/** Text as it goes in a form. Unlike encodeURIComponent, this does not throw on half of a surrogate pair. */
export const formEncode = (text: string): string => `${new URLSearchParams({ '': text })}`.slice(1)

/** Encodes the `params` option. A string is only split, so that it is sent as written. */
export function toParams(source: unknown, arrayFormat?: ArrayFormat): Param[] {
  if (!source) return []
  if (typeof source === 'string') {
    const pieces = source.replace(/^\?/, '').split('&')
    return pieces.map((text) => [[...new URLSearchParams(text).keys()][0] ?? '', text])
  }
  return toFields(source, arrayFormat).map(([name, values]) => {
    const texts = values.map((value) => {
      if (typeof value !== 'string') throw unsendable(name, 'text')
      return formEncode(value)
    })
    return texts.length ? [name, `${formEncode(name)}=${texts.join()}`] : [name]
  })
}

/** Later params replace earlier ones of the same name, and those nested under it. */
export function mergeParams(earlier: Param[], later: Param[]): Param[] {
  const isKept = ([old]: Param): boolean =>
    !later.some(([name]) => `${old}[`.startsWith(`${name.replace(/\[]$/, '')}[`))
  return [...earlier.filter(isKept), ...later]
}

/** Writes params as a query, without the `?`. */
export const toQueryText = (params: Param[]): string => params.flatMap(([, text]) => text ?? []).join('&')
