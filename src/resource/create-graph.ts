import { clientFrom } from '../client/create-client.js'
import { decodeError } from '../client/decode.js'
import { GraphQLError, type GraphQLIssue, StatusError } from '../client/errors.js'
import { settingsOf } from '../client/inspect.js'
import type { ClientOptions, SharedOptions } from '../client/options.js'
import { exchangeOf } from '../client/response-promise.js'
import { onlyReads } from './graphql-operation.js'
import { type Target, toClient } from './target.js'

/** The options of one GraphQL request. */
export interface GraphOptions extends SharedOptions {
  /** Which operation to run, when the document has several. */
  operationName?: string
}

/** A GraphQL endpoint. */
export interface Graph {
  /** Returns the reply's `data`, or throws a `GraphQLError` with every error and the partial data. */
  execute<T = unknown>(query: string, variables?: object, options?: GraphOptions): Promise<T>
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

/** Creates a GraphQL client. Through a caching transport its queries are cached, and its mutations never. */
export function createGraph(target: Target, options: ClientOptions = {}): Graph {
  const settings = settingsOf(toClient('createGraph', target, options))
  const headers = { accept: 'application/graphql-response+json, application/json', ...settings.headers }
  const writer = clientFrom({ ...settings, headers, controls: { bodyKey: 'graphql' } })
  const reader = clientFrom({ ...settingsOf(writer), purpose: 'read' })

  async function send(
    query: string,
    variables: object | undefined,
    { operationName, ...callOptions }: GraphOptions = {},
  ): Promise<{ data: unknown; response: Response }> {
    if (typeof query !== 'string')
      throw new TypeError('A GraphQL query must be a string: print() a parsed document')
    const client = onlyReads(query) ? reader : writer
    const call = client.post(undefined, { ...callOptions, json: { query, variables, operationName } })
    const reply = await call.json<Reply>().catch(explainStatus)
    const response = await call
    const exchange = exchangeOf(response)

    const errors = errorsOf(reply)
    if (errors.length) throw new GraphQLError(exchange.request, errors, reply?.data)
    if (reply?.data == null) throw decodeError(exchange, 'the reply has neither "data" nor "errors"')
    return { data: reply.data, response }
  }

  return {
    execute: async <T>(query: string, variables?: object, callOptions?: GraphOptions) =>
      (await send(query, variables, callOptions)).data as T,
  }
}
