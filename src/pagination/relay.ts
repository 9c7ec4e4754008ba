import { FUNCTION, STRING } from '../base/check-options.js'
import { copyData } from '../base/data.js'
import type { Client } from '../client/create-client.js'
import { PaginationError } from '../client/errors.js'
import { optionsOf } from '../client/inspect.js'
import { checkClientOptions, REQUEST_RULES } from '../client/option-rules.js'
import type { RequestOptions, SharedOptions } from '../client/options.js'
import { httpSource, type PageContent, type PageReply } from './http-source.js'
import { createPaginator, type Paginator } from './paginator.js'
import { type PagingOptions, pagingRules } from './plan.js'

type Maybe<T> = T | null | undefined

/** A Relay connection: `nodes` or `edges`, and `pageInfo`. */
export interface Connection<Node> {
  nodes?: Maybe<readonly Maybe<Node>[]>
  edges?: Maybe<readonly Maybe<{ node?: Maybe<Node>; cursor?: Maybe<string> }>[]>
  pageInfo: { hasNextPage: boolean; endCursor?: Maybe<string> }
}

/** The options of a GraphQL paginator: its own, those of every paginator, and those of a call. */
export interface RelayOptions<Data, Node> extends PagingOptions, Omit<SharedOptions, 'signal'> {
  /** Finds the connection in a reply's `data`. `null` is a listing with no items. */
  connection: (data: Data) => Maybe<Connection<Node>>
  /** The variable that takes the cursor. Default: `'after'`. */
  param?: string
}

/**
 * Runs the query with these variables, and resolves with its `data`. It must make its call through a client
 * and pass all the options on, `fetch` included: that is how a page learns its response.
 */
export type Execute<Data> = (variables: Record<string, unknown>, options: RequestOptions) => Promise<Data>

/** The nodes of a Relay connection. `client` is the one that `execute` calls through, and `query` what it runs. */
export function paginateRelay<Data, Node>(
  client: Client,
  query: unknown,
  execute: Execute<Data>,
  variables: object | undefined,
  options: RelayOptions<Data, Node>,
): Paginator<Node> {
  const rules = { ...REQUEST_RULES, ...pagingRules(), connection: FUNCTION, param: STRING }
  checkClientOptions('paginate', options as SharedOptions, rules)
  const { connection, param = 'after', from, prefetch, maxPages, signal, ...callOptions } = options
  if (!connection) throw new TypeError('paginate: "connection" is required, as in (data) => data.issues')
  if (from && !('cursor' in from || 'skip' in from)) {
    throw new TypeError('paginate: "from" must be the `next` of a page of this query')
  }

  const { cache = {}, fetch: transport } = optionsOf(client, callOptions)
  if (transport && typeof cache === 'object') callOptions.cache = { bodyKey: 'graphql', ...cache }

  const fixed = copyData(variables)
  const source = httpSource(client, callOptions, {
    first: {},
    inputs: [query, fixed, param],
    async send({ cursor }, call) {
      // Thrown only now, so that the nodes of the page before are not lost.
      if (cursor === null)
        throw new PaginationError('"hasNextPage" is true, but there is no "endCursor"', undefined)
      return { body: await execute({ ...fixed, ...(cursor !== undefined && { [param]: cursor }) }, call) }
    },
    read: (reply) => readConnection(connection(reply.body as Data), reply),
  })
  return createPaginator(source, options)
}

function readConnection<Node>(
  connection: Maybe<Connection<Node>>,
  { request }: PageReply,
): PageContent<Node> {
  if (!connection) return { items: [], next: undefined }
  const { nodes, edges, pageInfo } = connection
  if ((nodes === undefined && edges === undefined) || typeof pageInfo?.hasNextPage !== 'boolean') {
    const problem = 'the query must select "nodes" or "edges", and "pageInfo { hasNextPage endCursor }"'
    throw new PaginationError(problem, request)
  }
  // A node that the viewer may not see is null.
  const items = (nodes ?? edges?.map((edge) => edge?.node) ?? []).filter((node) => node != null)
  const cursor = pageInfo.endCursor ?? edges?.at(-1)?.cursor ?? null
  return { items, next: pageInfo.hasNextPage ? { cursor } : undefined }
}
