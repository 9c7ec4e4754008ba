import type { Rule } from '../../base/check-options.js'
import { isObject } from '../../base/data.js'
import type { FirstCall, PageRequest } from './strategy.js'

/** Where a strategy puts the cursor, page number or offset. */
export interface ParamOptions {
  /** The name of the query parameter, or of the field in the JSON body. */
  param?: string
  /** `'body'` needs the call to have `json`, and is then the default. */
  in?: 'query' | 'body'
}

/** The rules for `ParamOptions`. */
export const PARAM_RULES: Record<keyof ParamOptions, Rule> = {
  param: [(value) => typeof value === 'string' && value !== '', 'a name'],
  in: [(value) => value === 'query' || value === 'body', "'query' or 'body'"],
}

/** One named value in a page's request. */
export interface PageParam {
  /** The whole number that the call itself gives it, if any: the place to start. */
  start(call: FirstCall): number | undefined
  isGiven(call: FirstCall): boolean
  set(value: unknown, call: FirstCall): PageRequest
}

/** The param that these options name. */
export function pageParam(options: ParamOptions, defaultName: string): PageParam {
  const name = options.param ?? defaultName
  const inBody = (call: FirstCall): boolean => (options.in ? options.in === 'body' : call.json !== undefined)

  const fields = ({ json }: FirstCall): Record<string, unknown> => {
    if (isObject(json) && !Array.isArray(json)) return json as Record<string, unknown>
    throw new TypeError(
      `paginate: "json" must be an object to take "${name}". For the query, set in: 'query'`,
    )
  }

  const given = (call: FirstCall): unknown =>
    inBody(call) ? fields(call)[name] : call.url.searchParams.get(name)

  return {
    start: (call) => (/^\d+$/.test(`${given(call)}`) ? Number(given(call)) : undefined),
    isGiven: (call) => !!given(call),
    set: (value, call) =>
      inBody(call) ? { json: { ...fields(call), [name]: value } } : { params: { [name]: value } },
  }
}
