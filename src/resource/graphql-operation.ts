const TOKENS = /"""(?:\\"""|[\s\S])*?"""|"(?:\\.|[^"\\])*"|#[^\r\n]*|[{}()]|\w+/g

/** Whether a GraphQL document is safe to send twice: it defines no mutation and no subscription. */
export function onlyReads(document: string): boolean {
  let depth = 0
  let startsDefinition = true
  for (const [token] of document.matchAll(TOKENS)) {
    if (token[0] === '"' || token[0] === '#') continue
    if (startsDefinition && (token === 'mutation' || token === 'subscription')) return false
    if (token === '{' || token === '(') depth++
    if (token === '}' || token === ')') depth--
    startsDefinition = token === '}' && depth === 0
  }
  return true
}
