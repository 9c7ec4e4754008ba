import { parseList, unquote } from './fields.js'

/**
 * A URL without what a `No-Vary-Search` field says does not matter, so that URLs of one resource are equal.
 * A field that is absent or cannot be read changes nothing.
 */
export function canonicalUrl(url: string, noVarySearch: string | undefined): string {
  // RFC 9651 §4.2.2: a key with no value is true, and of a repeated key the last counts.
  const rule = new Map(
    parseList(noVarySearch).map((member) => {
      const [, name, value = '?1'] = /^([^=]*)(?:=(.*))?/.exec(member) ?? []
      return [name, value]
    }),
  )
  const [params, except, keyOrder] = ['params', 'except', 'key-order'].map((name) =>
    parseMember(rule.get(name)),
  )
  const unreadable = [params, except, keyOrder].includes(null) || Array.isArray(keyOrder)
  const contradictory = except !== undefined && (!Array.isArray(except) || (params ?? true) !== true)
  if (unreadable || contradictory || !(params || except || keyOrder)) return url

  const matters = (name: string): boolean => {
    if (Array.isArray(except)) return except.includes(name)
    return Array.isArray(params) ? !params.includes(name) : !params
  }
  const canonical = new URL(url)
  const kept = new URLSearchParams([...canonical.searchParams].filter(([name]) => matters(name)))
  if (keyOrder) kept.sort()
  canonical.search = `${kept}`
  return canonical.href
}

/** RFC 9651: a boolean, or an inner list of parameter names. `null` is anything else. */
function parseMember(value: string | undefined): boolean | string[] | null | undefined {
  if (value === undefined) return undefined
  if (value === '?0' || value === '?1') return value === '?1'
  const quoted = /"(?:\\.|[^"\\])*"/g
  if (!/^\( *\)$/.test(value.replace(quoted, ''))) return null
  // The names are written as they are in a query.
  return (value.match(quoted) ?? []).map((name) => new URLSearchParams(`n=${unquote(name)}`).get('n') ?? '')
}
