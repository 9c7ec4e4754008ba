import { urlInHeader } from '../../base/http/urls.js'

/** A target, a parameter, a comma or a stray word. A quote may lack its end, so that no match is tried twice. */
const TOKEN = /<([^<>]*)>|([^\s<>;,="]+)\s*=\s*(?:"((?:[^"\\]+|\\.)*)"?|([^;,<]*))|,|[^\s<>;,="]+/g

/** RFC 4287 §4.2.7.2 lets a registered relation type be written as a URL. */
const REGISTRY = /^https?:\/\/www\.iana\.org\/assignments\/relation\//

/** One link. A malformed one has no target. */
interface Link {
  target?: string
  parameters: Map<string, string>
}

/** The links of a header, and what in it belongs to none of them. */
function parseLinks(header: string): { links: Link[]; strays: string[] } {
  const links: Link[] = []
  const strays: string[] = []
  let isAfterComma = false
  for (const [token, target, name, quoted, bare] of header.matchAll(TOKEN)) {
    if (target !== undefined) {
      links.push({ target: urlInHeader(target.trim()), parameters: new Map() })
      isAfterComma = false
    } else if (token === ',') isAfterComma = true
    else if (name) {
      // A comma in the place of a semicolon is passed over, unless the link before it is complete.
      if (!links.length || (isAfterComma && links.at(-1)?.parameters.has('rel')))
        links.push({ parameters: new Map() })
      isAfterComma = false
      const { parameters } = links.at(-1) as Link
      // Only the first occurrence counts (§3.3).
      if (!parameters.has(name.toLowerCase())) parameters.set(name.toLowerCase(), quoted ?? bare ?? '')
      if (quoted !== undefined && !token.endsWith(`${quoted}"`)) strays.push(quoted)
    } else strays.push(token)
  }
  return { links, strays }
}

const relationsOf = ({ parameters }: Link): string[] =>
  (parameters.get('rel') ?? '')
    .toLowerCase()
    .split(/[\s,'"\\]+/)
    .map((relation) => relation.replace(REGISTRY, ''))

/**
 * RFC 8288 §3: the target of the first link with this relation type. It forgives what leaves no doubt, such as single
 * quotes. It is `null` where the header names the relation, but is too malformed to show its target.
 */
export function findLink(
  header: string,
  relation: string,
  isOwnUrl: (anchor: string) => boolean = () => false,
): string | null | undefined {
  const { links, strays } = parseLinks(header)
  const found = links.filter((link) => {
    // An anchor makes the link one of some other resource (§3.2).
    const anchor = link.parameters.get('anchor')
    return relationsOf(link).includes(relation) && (!anchor || isOwnUrl(anchor))
  })
  const target = found.find((link) => link.target !== undefined)?.target
  const isNamed =
    found.length > 0 || strays.some((text) => text.toLowerCase().split(/\W+/).includes(relation))
  return target ?? (isNamed ? null : undefined)
}
