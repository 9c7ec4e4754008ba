/** Lays options over others. An `undefined` one changes nothing. */
export function overlay<Base extends object>(base: Base, options: Partial<Base>): Base {
  return {
    ...base,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
  }
}

/** An object with only these of another's fields. */
export const pick = <Source, Name extends keyof Source>(
  source: Source,
  names: readonly Name[],
): Pick<Source, Name> => Object.fromEntries(names.map((name) => [name, source[name]])) as Pick<Source, Name>

/**
 * A deep copy of arrays and plain objects, so that every page asks the same question even if the caller's object
 * changes. Not `structuredClone`, which refuses the proxies of Vue and Svelte.
 */
export function copyData<Data>(data: Data, copies = new Map<unknown, unknown>()): Data {
  if (!Array.isArray(data) && !isPlainObject(data)) return data
  // A cycle is kept, for the encoder to report.
  if (copies.has(data)) return copies.get(data) as Data
  const copy = (Array.isArray(data) ? [...data] : { ...data }) as Record<string, unknown>
  copies.set(data, copy)
  for (const name of Object.keys(copy)) copy[name] = copyData(copy[name], copies)
  return copy as Data
}

/** Text that is equal for equal data. Unlike JSON it takes big integers and collections such as `Headers`. */
export function fingerprint(data: unknown): string {
  return JSON.stringify([data], (_name, value) => {
    if (typeof value === 'bigint') return `${value}n`
    return typeof value === 'object' && value?.[Symbol.iterator] && !Array.isArray(value) ? [...value] : value
  })
}

/** Whether a value is an object of any kind, and not `null`. */
export const isObject = (value: unknown): value is object => typeof value === 'object' && !!value

/** Whether a value is an object as a literal or JSON makes it. */
export const isPlainObject = (value: unknown): value is Record<string, unknown> =>
  !!value && Object.getPrototypeOf(value) === Object.prototype

/** Whether two arrays hold the very same items. */
export const hasSameItems = (a: readonly unknown[], b: readonly unknown[]): boolean =>
  a.length === b.length && a.every((item, index) => item === b[index])
