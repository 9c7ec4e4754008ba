/** Block strings, strings and comments: text in which a keyword or a brace means nothing. */
// A string that is never closed matches too. If it failed, each quote in it would start another scan.
const IGNORED_TEXT = /"""(?:\\"""|[\s\S])*?(?:"""|$)|"(?:\\.|[^"\\\n])*"?|#[^\n\r]*/g

/** The types of the operations that a GraphQL document could run, or of those that have this name. */
export function operationTypes(document: string, operationName?: string): string[] {
  const types: string[] = []
  /** What comes before a definition's selection set: its type, then its name. */
  let words: string[] = []
  let depth = 0
  for (const token of document.replace(IGNORED_TEXT, ' ').match(/@?\w+|[{}()]/g) ?? []) {
    if (token === '{' && depth === 0) {
      const [type = 'query', name] = words
      if (type !== 'fragment' && (!operationName || name === operationName)) types.push(type)
      words = []
    }
    if (token === '{' || token === '(') depth++
    else if (token === '}' || token === ')') depth--
    else if (depth === 0) words.push(token)
  }
  return types
}
