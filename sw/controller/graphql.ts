import { operationTypes } from '../../src/base/http/graphql-operations.js'

/** The types of the operations that a request body, or a batch, could run. Empty if it is not GraphQL, or in doubt. */
function typesInBody(body: string): (string | undefined)[] {
  try {
    const requests: { query: string; operationName?: string }[] = [JSON.parse(body)].flat()
    return requests.flatMap(({ query, operationName }) => {
      const types = operationTypes(query, operationName)
      return types.length ? types : undefined
    })
  } catch {
    return []
  }
}

/** Whether a GraphQL request body, or each of a batch, runs a query. When in doubt it does not. */
export function isGraphQuery(body: string): boolean {
  const types = typesInBody(body)
  return types.length > 0 && types.every((type) => type === 'query')
}

/** Whether a body is a GraphQL request that may run a mutation. */
export const isGraphMutation = (body: string): boolean => typesInBody(body).includes('mutation')

/** The parameters in which a GET carries an operation. */
export const GRAPH_PARAMS = ['query', 'operationName', 'variables', 'extensions', 'documentId']

/** An operation that is named by a hash or an id. */
export interface PersistedOperation {
  /** The same for all of its variables. */
  id: string
  /** All that its answer depends on. */
  content: string
  hasText: boolean
}

/** Two ids past 2^53 could be rounded to one. */
const parseExactly = (text: string): unknown =>
  JSON.parse(text, (_name, value) => {
    if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) throw new RangeError()
    return value
  })

function fieldsInUrl(url: string): object {
  const params = [...new URL(url).searchParams].filter(([name]) => GRAPH_PARAMS.includes(name))
  const isJson = (name: string): boolean => name === 'variables' || name === 'extensions'
  return Object.fromEntries(params.map(([name, text]) => [name, isJson(name) ? parseExactly(text) : text]))
}

/** The persisted operation in a request's body or, if it has none, in its URL. */
export function persistedOperation(url: string, body: string | undefined): PersistedOperation | undefined {
  try {
    const { query, operationName, variables, extensions, documentId, ...others } = Object(
      body === undefined ? fieldsInUrl(url) : parseExactly(body),
    )
    const hash = extensions?.persistedQuery?.sha256Hash ?? documentId
    if (typeof hash !== 'string') return undefined
    const id = `${hash} ${operationName ?? ''}`
    return { id, content: JSON.stringify([id, variables ?? {}, extensions, others]), hasText: !!query }
  } catch {
    return undefined
  }
}

/** Whether a URL carries a GraphQL operation: as text, or as the id of a persisted one. */
export const isGraphUrl = (url: string): boolean => /[?&](query|extensions|documentId)=/.test(url)

/** Whether a GraphQL reply, or each of a batch, has data and no errors. */
export function isCleanGraphReply(reply: unknown): boolean {
  const results = [reply].flat() as ({ data?: unknown; errors?: unknown[] } | null)[]
  return results.every((result) => result?.data && !(result.errors && result.errors.length !== 0))
}
