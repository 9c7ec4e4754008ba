/** Block strings, strings and comments: text in which a keyword or a brace means nothing. */
// A string that is never closed matches too. If it failed, each quote in it would start another scan.
const IGNORED_TEXT = /"""(?:\\"""|[\s\S])*?(?:"""|$)|"(?:\\.|[^"\\\n])*"?|#[^\n\r]*/g

/** Whether a GraphQL request body, or each of a batch, runs a query. When in doubt it does not. */
export function isGraphQuery(body: string): boolean {
  try {
    const requests: { query: string; operationName?: string }[] = [JSON.parse(body)].flat()
    return requests.every(({ query, operationName }) => {
      const chosen = operationsOf(query).filter(([, name]) => !operationName || name === operationName)
      return chosen.length > 0 && chosen.every(([type]) => type === 'query')
    })
  } catch {
    return false
  }
}

/** Whether a URL carries a GraphQL operation: as text, or as the id of a persisted one. */
export const isGraphUrl = (url: string): boolean => /[?&](query|extensions|documentId)=/.test(url)

/** Whether a GraphQL reply, or each of a batch, has data and no errors. */
export function isCleanGraphReply(reply: unknown): boolean {
  const results = [reply].flat() as ({ data?: unknown; errors?: unknown[] } | null)[]
  return results.every((result) => result?.data && !(result.errors && result.errors.length !== 0))
}

/** The words before each operation's selection set: its type, then its name. */
function operationsOf(document: string): string[][] {
  const definitions: string[][] = []
  let words: string[] = []
  let depth = 0
  for (const token of document.replace(IGNORED_TEXT, ' ').match(/@?\w+|[{}()]/g) ?? []) {
    if (token === '{' && depth === 0) {
      definitions.push(words.length ? words : ['query'])
      words = []
    }
    if (token === '{' || token === '(') depth++
    else if (token === '}' || token === ')') depth--
    else if (depth === 0) words.push(token)
  }
  return definitions.filter(([type]) => type !== 'fragment')
}
