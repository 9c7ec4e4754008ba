import type { Directives } from './model.js'

/** RFC 9111 §1.2.2: larger values count as this. */
const MAX_SECONDS = 2 ** 31

/** RFC 9110 §5.6.1: the members of a comma-separated list. A comma in a quoted string separates nothing. */
export function parseList(value: string | undefined): string[] {
  const members = value?.match(/(?:"(?:\\.|[^"\\])*(?:"|\\?$)|[^",])+/g) ?? []
  return members.map((member) => member.trim()).filter(Boolean)
}

/** A list of field names, in lower case. */
export function parseNames(value: string | undefined): string[] {
  return parseList(value?.toLowerCase())
}

/** The text of a quoted string, or the value itself when it is not one. */
export function unquote(value: string): string {
  return /^".*"$/.test(value) ? value.slice(1, -1).replace(/\\(.)/g, '$1') : value
}

/** RFC 9111 §5.2. Of a repeated directive the first counts, unless a later one is bare and so stricter. */
export function parseDirectives(value: string | undefined): Directives {
  const directives: Directives = new Map()
  for (const member of parseList(value)) {
    const [name = '', ...rest] = member.split('=')
    const key = name.trim().toLowerCase()
    if (!directives.has(key) || !rest.length) directives.set(key, unquote(rest.join('=')))
  }
  return directives
}

/** RFC 9111 §1.2.2: digits and nothing else. */
export function parseSeconds(value: string | undefined): number | undefined {
  return value && /^\d+$/.test(value) ? Math.min(Number(value), MAX_SECONDS) : undefined
}

/** RFC 9875 §2: the strings of a `Cache-Groups` or `Cache-Group-Invalidation` field, without parameters. */
export function parseGroups(value: string | undefined): string[] {
  return parseList(value).flatMap((member) => /^"(?:\\.|[^"\\])*"(?=;|$)/.exec(member)?.map(unquote) ?? [])
}
