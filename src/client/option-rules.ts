import { AMOUNT, checkOptions, FUNCTION, type Rule, STRING } from '../base/check-options.js'
import { isObject } from '../base/data.js'
import { checkControls } from '../protocol/settings.js'
import type { SharedOptions } from './options.js'

const isLimit = (value: unknown): boolean => value === false || (typeof value === 'number' && value > 0)
const isStatuses = (value: unknown): boolean =>
  [value].flat().every((status) => /^\d(\d\d|\dx|xx)$/.test(`${status}`))
const isStrings = (value: unknown): value is string[] => Array.isArray(value) && value.every(STRING[0])

/** The rule for an option that takes one of a few values. */
export const oneOf = (...values: string[]): Rule => [
  (value) => values.includes(value as string),
  `one of ${values.join(', ')}`,
]

/** The rule for an option that takes any value, or that `Request` checks itself. */
export const ANYTHING: Rule = [() => true, '']

/** The rule for an option that takes any object. */
export const OBJECT: Rule = [isObject, 'an object']

/** The rule for `params`. */
export const PARAMS: Rule = [(value) => isObject(value) || STRING[0](value), 'an object or a string']

/** The rule for `expect`. */
export const EXPECT: Rule = [(value) => value === false || isStatuses(value), "statuses, as in 204 or '2xx'"]

/** The rule for `auth`. */
export const AUTH: Rule = [
  (value) => value === false || FUNCTION[0](value) || (isStrings(value) && value.length === 2),
  '[user, password] or a function',
]

/** The rule for `signal`. */
export const SIGNAL: Rule = [
  (value) => value === null || (isObject(value) && 'aborted' in value),
  'an AbortSignal',
]

const COUNT: Rule = [(value) => typeof value === 'number' && value >= 1, 'a number, 1 or more']
const LIMIT: Rule = [isLimit, 'milliseconds above 0, or false']
const HOOKS: Rule = [(value) => [value].flat().every(FUNCTION[0]), 'functions']

const sharedRules = (): Record<string, Rule> => ({
  headers: OBJECT,
  params: PARAMS,
  arrayFormat: oneOf('repeat', 'comma', 'brackets'),
  trailing: STRING,
  encoding: oneOf('auto', 'none', 'json', 'urlencoded', 'multipart'),
  parseJson: FUNCTION,
  stringifyJson: FUNCTION,
  expect: EXPECT,
  retry: [(value) => value === false || isObject(value), 'an object or false'],
  timeout: [(value) => isLimit(value) || isObject(value), LIMIT[1]],
  auth: AUTH,
  trustedOrigins: [
    (value) => isStrings(value) && value.every((origin) => /^https?:\/\/[^/*]+\/?$/i.test(origin)),
    "an array of origins, as in 'https://example.com'",
  ],
  cache: [
    (value) =>
      isObject(value) ||
      /^(false|default|no-store|reload|no-cache|force-cache|only-if-cached)$/.test(`${value}`),
    'a fetch cache mode, an object or false',
  ],
  hooks: OBJECT,
  onProgress: FUNCTION,
  onUploadProgress: FUNCTION,
  fetch: FUNCTION,
  signal: SIGNAL,
  credentials: STRING,
  dispatcher: ANYTHING,
  duplex: ANYTHING,
  integrity: STRING,
  keepalive: ANYTHING,
  mode: STRING,
  priority: STRING,
  redirect: STRING,
  referrer: STRING,
  referrerPolicy: STRING,
})

/** The rules for `ClientOptions`. */
export const CLIENT_RULES = /* @__PURE__ */ (() => ({ ...sharedRules(), concurrency: COUNT }))()

/** The rules for `RequestOptions`. */
export const REQUEST_RULES = /* @__PURE__ */ (() => ({ json: ANYTHING, body: ANYTHING, ...sharedRules() }))()

/** Throws a `TypeError` that names the first wrong option, nested ones included. */
export function checkClientOptions(owner: string, options: SharedOptions, rules: Record<string, Rule>): void {
  checkOptions(owner, options, rules)
  const { retry, timeout, hooks, cache } = options
  if (retry) {
    checkOptions('retry', retry, {
      attempts: COUNT,
      initialMs: AMOUNT,
      maxMs: AMOUNT,
      jitterMs: AMOUNT,
      methods: [isStrings, 'an array of methods'],
      statuses: [isStatuses, EXPECT[1]],
      onRetry: FUNCTION,
    })
  }
  if (isObject(timeout)) {
    checkOptions('timeout', timeout, { queue: LIMIT, response: LIMIT, idle: LIMIT, total: LIMIT })
  }
  if (hooks) checkOptions('hooks', hooks, { request: HOOKS, response: HOOKS })
  if (isObject(cache)) checkControls(cache)
}
