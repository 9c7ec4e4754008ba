import { parseList, unquote } from './fields.js'

/** What a `No-Vary-Search` field says of a query. */
interface SearchRule {
  matters(name: string): boolean
  ignoresOrder: boolean
}

/** A URL without what a `No-Vary-Search` field says does not matter, so that URLs of one resource are equal. */
export function canonicalUrl(url: string, noVarySearch: string | undefined): string {
  const rule = url.includes('?') && parseSearchRule(noVarySearch)
  if (!rule) return url
  const canonical = new URL(url)
  const kept = new URLSearchParams([...canonical.searchParams].filter(([name]) => rule.matters(name)))
  if (rule.ignoresOrder) kept.sort()
  canonical.search = `${kept}`
  return canonical.href
}

/** Reads a `No-Vary-Search` field. `undefined` for one that is absent, cannot be read, or joins nothing. */
export function parseSearchRule(noVarySearch: string | undefined): SearchRule | undefined {
  // RFC 9651 §4.2.2: a key with no value is true, and of a repeated key the last counts.
  const members = new Map(
    parseList(noVarySearch).map((member) => {
      const [, name, value = '?1'] = /^([^=]*)(?:=(.*))?/.exec(member) ?? []
      return [name, value]
    }),
  )
  const [params, except, keyOrder] = ['params', 'except', 'key-order'].map((name) =>
    parseMember(members.get(name)),
  )
  const unreadable = [params, except, keyOrder].includes(null) || Array.isArray(keyOrder)
  const contradictory = except !== undefined && (!Array.isArray(except) || (params ?? true) !== true)
  if (unreadable || contradictory || !(params || except || keyOrder)) return undefined

  const matters = (name: string): boolean => {
    if (Array.isArray(except)) return except.includes(name)
    return Array.isArray(params) ? !params.includes(name) : !params
  }
  return { matters, ignoresOrder: !!keyOrder }
}

/** RFC 9651: a boolean, or an inner list of parameter names. `null` is anything else. */
function parseMember(value: string | undefined): boolean | string[] | null | undefined {
  if (value === undefined) return undefined
  if (value === '?0' || value === '?1') return value === '?1'
  if (!/^\( *(?:"(?:\\.|[^"\\])*" *)*\)$/.test(value)) return null
  const names = value.match(/"(?:\\.|[^"\\])*"/g) ?? []
  // The names are written as they are in a query.
  return names.map((name) => new URLSearchParams(`n=${unquote(name)}`).get('n') ?? '')
}
