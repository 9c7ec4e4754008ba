import { isObject } from './data.js'

/** What an option accepts: a test, and the words for it in an error. */
export type Rule = readonly [accepts: (value: unknown) => boolean, expected: string]

export const BOOLEAN: Rule = [(value) => typeof value === 'boolean', 'true or false']
export const STRING: Rule = [(value) => typeof value === 'string', 'a string']
export const FUNCTION: Rule = [(value) => typeof value === 'function', 'a function']
export const AMOUNT: Rule = [(value) => typeof value === 'number' && value >= 0, 'a number, 0 or more']

/** Throws a `TypeError` that names the first unknown or wrong option. `undefined` is always allowed. */
export function checkOptions(owner: string, options: object, rules: Record<string, Rule>): void {
  if (!isObject(options)) throw new TypeError(`${owner}: options must be an object`)
  for (const [name, value] of Object.entries(options)) {
    const rule = Object.hasOwn(rules, name) ? rules[name] : undefined
    if (!rule) throw new TypeError(`${owner}: unknown option "${name}". Use ${Object.keys(rules).join(', ')}`)
    if (value !== undefined && !rule[0](value)) throw new TypeError(`${owner}: "${name}" must be ${rule[1]}`)
  }
}

/** Whether a value has a method of each of these names. */
export const hasMethods = (value: unknown, names: string[]): boolean =>
  names.every((name) => typeof Object(value)[name] === 'function')
