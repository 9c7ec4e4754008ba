/** A string may lack its end, so that no match fails and has to be tried again further on. */
const TOKENS = /"""(?:\\"""|[\s\S])*?(?:"""|$)|"(?:[^"\\]+|\\.)*"?|#[^\r\n]*|[{}()@]|\w+/g

/** The first two tokens of each definition: `query Issues`, `mutation (`, or `{` and a field. */
function definitionsOf(document: string): string[][] {
  const definitions: string[][] = []
  let depth = 0
  let startsDefinition = true
  for (const [token] of document.matchAll(TOKENS)) {
    if (token[0] === '"' || token[0] === '#') continue
    if (startsDefinition) definitions.push([token])
    else if (definitions.at(-1)?.length === 1) definitions.at(-1)?.push(token)
    if (token === '{' || token === '(') depth++
    if (token === '}' || token === ')') depth--
    startsDefinition = token === '}' && depth === 0
  }
  return definitions
}

/** Whether a GraphQL request is safe to send twice: it can run no mutation and no subscription. */
export function onlyReads(document: string, operationName?: string): boolean {
  const operations = definitionsOf(document).filter(([kind]) => kind !== 'fragment' && kind !== '{')
  const named = operations.filter(([, name]) => name === operationName)
  return !(named.length ? named : operations).some(([kind]) => kind === 'mutation' || kind === 'subscription')
}
