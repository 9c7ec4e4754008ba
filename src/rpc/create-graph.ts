import { checkOptions, FUNCTION } from '../base/check-options.js'
import { operationTypes } from '../base/http/graphql-operations.js'
import { clientFrom } from '../client/create-client.js'
import { GraphQLError, type GraphQLIssue, StatusError } from '../client/errors.js'
import { clientSettings } from '../client/inspect.js'
import type { ClientOptions, SharedOptions } from '../client/options.js'
import { decodeError } from '../client/response/decode.js'
import { detailsOf } from '../client/response/details.js'
import type { ResponsePromise } from '../client/response/response-promise.js'
import { type Target, toClient } from '../client/target.js'
import type { Paginator } from '../pagination/paginator.js'
import { paginateRelay, type RelayOptions } from '../pagination/relay.js'

/** The options of one GraphQL request. */
export interface GraphOptions extends SharedOptions {
  /** Which operation to run, when the document has several. */
  operationName?: string
  /** Accepts a reply that has both `data` and `errors`: it gets the error, and the call goes on with the data. */
  onPartial?: (error: GraphQLError) => unknown
}

/** The text of a document, or the subclass of `String` that code generators wrap it in. */
type GraphDocument = string | InstanceType<StringConstructor>

/** A GraphQL endpoint. */
export interface Graph {
  /**
   * Returns the reply's `data`, or throws a `GraphQLError` with every error and the partial data.
   *
   * For an unexpected status, the error's `cause` is the `StatusError`.
   *
   * @example
   * ```ts
   * import { createGraph } from 'stillfresh'
   *
   * const graph = createGraph('/graphql')
   * const data = await graph.execute('query ($id: ID!) { issue(id: $id) { title } }', { id: 7 })
   * ```
   */
  execute<T = unknown>(query: GraphDocument, variables?: object, options?: GraphOptions): Promise<T>
  /**
   * The nodes of a Relay connection, page after page. The query takes the cursor as `$after`.
   *
   * @example
   * ```ts
   * import { type Connection, createGraph } from 'stillfresh'
   *
   * const query = `query ($after: String) {
   *   issues(first: 50, after: $after) { nodes { title } pageInfo { hasNextPage endCursor } }
   * }`
   * const issues = createGraph('/graphql').paginate(query, undefined, {
   *   connection: (data: { issues: Connection<{ title: string }> }) => data.issues,
   * })
   * ```
   */
  paginate<Data, Node>(
    query: GraphDocument,
    variables: object | undefined,
    options: RelayOptions<Data, Node> & Pick<GraphOptions, 'operationName' | 'onPartial'>,
  ): Paginator<Node>
}

type Reply = { data?: unknown; errors?: unknown } | null | undefined

const hasMessage = (error: unknown): error is GraphQLIssue => typeof Object(error).message === 'string'

/** A reply's errors, also from a server that sends bare strings or a single one. */
const errorsOf = (reply: Reply): GraphQLIssue[] =>
  [reply?.errors ?? []]
    .flat()
    .map((error) =>
      hasMessage(error) ? error : { message: typeof error === 'string' ? error : JSON.stringify(error) },
    )

/** Servers answer a query that does not parse or validate with a 400 and ordinary GraphQL errors. */
function explainStatus(error: unknown): never {
  if (!(error instanceof StatusError)) throw error
  const { errors, data } = Object(error.body)
  const isGraphQL = Array.isArray(errors) && errors.length > 0 && errors.every(hasMessage)
  throw isGraphQL ? new GraphQLError(error.request, errors, data, { cause: error }) : error
}

/** Whether a request is safe to send twice. A name that the document lacks settles nothing. */
function onlyReads(document: string, operationName?: string): boolean {
  const named = operationTypes(document, operationName)
  return (named.length ? named : operationTypes(document)).every(
    (type) => !/^(mutation|subscription)$/.test(type),
  )
}

async function dataOf(call: ResponsePromise): Promise<unknown> {
  const reply = await call.json<Reply>().catch(explainStatus)
  const details = detailsOf(await call)
  const errors = errorsOf(reply)
  if (errors.length) throw new GraphQLError(details.request, errors, reply?.data)
  if (reply?.data == null) throw decodeError(details, 'the reply has neither "data" nor "errors"')
  return reply.data
}

/**
 * Creates a GraphQL client. Through a caching transport its queries are cached, and its mutations never.
 *
 * @example
 * ```ts
 * import { createGraph } from 'stillfresh'
 *
 * const graph = createGraph('/graphql', { fetch: worker.fetch })
 * const { me } = await graph.execute<{ me: { name: string } }>('{ me { name } }')
 * ```
 */
export function createGraph(target: Target, options: ClientOptions = {}): Graph {
  const settings = clientSettings(toClient('createGraph', target, options))
  const headers = { accept: 'application/graphql-response+json, application/json', ...settings.headers }
  const writer = clientFrom({ ...settings, headers, controls: { bodyKey: 'graphql' } })
  const reader = clientFrom({ ...clientSettings(writer), purpose: 'read' })

  async function execute<T>(
    document: GraphDocument,
    variables?: object,
    { operationName, onPartial, ...callOptions }: GraphOptions = {},
  ): Promise<T> {
    checkOptions('execute', { onPartial }, { onPartial: FUNCTION })
    if (typeof document !== 'string' && !(document instanceof String))
      throw new TypeError('A GraphQL query must be a string: print() a parsed document')
    const query = `${document}`
    const client = onlyReads(query, operationName) ? reader : writer
    const call = client.post(undefined, { ...callOptions, json: { query, variables, operationName } })
    try {
      return (await dataOf(call)) as T
    } catch (error) {
      if (!onPartial || !(error instanceof GraphQLError) || error.data == null) throw error
      await onPartial(error)
      return error.data as T
    }
  }

  return {
    execute,
    paginate(query, variables, relayOptions) {
      const { operationName, onPartial, ...paging } = { ...relayOptions }
      checkOptions('paginate', { onPartial }, { onPartial: FUNCTION })
      const onPartialPage = (error: GraphQLError): unknown => {
        // Where the error took the whole connection, going on would look like the listing's end.
        const found = paging.connection(error.data as Parameters<typeof paging.connection>[0])
        if (!found?.pageInfo || !(found.nodes ?? found.edges)) throw error
        return onPartial?.(error)
      }
      return paginateRelay(
        reader,
        [query, operationName],
        (page, call) =>
          execute(query, page, { ...call, operationName, onPartial: onPartial && onPartialPage }),
        variables,
        paging,
      )
    },
  }
}
