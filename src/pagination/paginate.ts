import { STRING } from '../base/check-options.js'
import { copyData, fingerprint } from '../base/data.js'
import type { Client } from '../client/create-client.js'
import { PaginationError, StatusError } from '../client/errors.js'
import { clientSettings, defaultMethod, optionsOf, resolveUrl } from '../client/inspect.js'
import { checkClientOptions, REQUEST_RULES } from '../client/option-rules.js'
import type { HeaderValues, Path, RequestOptions } from '../client/options.js'
import { toPairs } from '../client/request/fields.js'
import type { ResponsePromise } from '../client/response/response-promise.js'
import { isTrusted } from '../client/settings.js'
import { addressOf, httpSource, type PageReadAgain, type PageReply } from './http-source.js'
import { observeCall } from './observed-call.js'
import { createPaginator, type Paginator } from './paginator.js'
import { type PagingOptions, pagingRules } from './plan.js'
import type { PagePosition } from './source.js'
import { byLink } from './strategies/by-url.js'
import { warnIfHidden } from './strategies/hidden-header.js'
import type { FirstCall, PageRequest, Strategy } from './strategies/strategy.js'

/** The options of `paginate`: its own, those of every paginator, and those of a call. */
export interface PaginateOptions<T = unknown> extends PagingOptions, Omit<RequestOptions, 'signal'> {
  /** How the API divides the listing. Default: `byLink()`. */
  strategy?: Strategy<T>
  /** Default: `GET`, or `POST` when there is a body. */
  method?: string
}

/**
 * The items of an HTTP listing, read a page at a time as the loop needs them.
 *
 * @example
 * ```ts
 * import { paginate } from 'stillfresh'
 *
 * for await (const issue of paginate<{ title: string }>(api, 'issues')) console.log(issue.title)
 * ```
 */
export function paginate<T = unknown>(
  client: Client,
  path?: Path,
  options: PaginateOptions<T> = {},
): Paginator<T> {
  const misplaced = ['items', 'schema'].find((name) => name in Object(options))
  if (misplaced) {
    throw new TypeError(
      `paginate: "${misplaced}" goes in the strategy, as in { strategy: byLink({ ${misplaced} }) }`,
    )
  }
  checkClientOptions('paginate', options as RequestOptions, {
    ...REQUEST_RULES,
    ...pagingRules(),
    strategy: [(value) => 'owns' in Object(value), 'a strategy, as in byCursor({ cursor })'],
    method: STRING,
  })
  const { strategy = byLink<unknown, T>(), method: givenMethod, params, headers, ...rest } = options
  const { from, prefetch, maxPages, signal, ...callOptions } = rest
  if (from && !strategy.owns(from)) {
    throw new TypeError('paginate: "from" must be the `next` of a page that was read with the same strategy')
  }

  if (callOptions.json) callOptions.json = copyData(callOptions.json)
  const settings = clientSettings(client)
  const { json, arrayFormat, trustedOrigins } = callOptions
  const method = givenMethod ?? defaultMethod(callOptions)
  const listing = client.extend(path, { params, arrayFormat, trustedOrigins })
  const url = resolveUrl(listing, undefined, { trailing: callOptions.trailing })
  const ownHeaders = toPairs(headers)
  const call: FirstCall = {
    url,
    json,
    stringifyJson: optionsOf(client, callOptions).stringifyJson,
    error: (problem) => new PaginationError(problem, new Request(url, { method })),
  }

  function send(
    { url: link, headers: added, ...changes }: PageRequest,
    base: RequestOptions,
  ): ResponsePromise {
    const merged = { ...base, ...changes, headers: [...ownHeaders, ...toPairs(added)] as HeaderValues }
    if (!link) return listing.request(method, undefined, merged)
    // The call's own credentials go with every page, so a link may not take them just anywhere.
    const target = new URL(link)
    if (!isTrusted({ ...settings, url }, target, trustedOrigins)) {
      throw call.error(`the next page is on ${target.origin}. If that is right, add it to "trustedOrigins"`)
    }
    return client.request(method, target, { ...merged, trailing: '' })
  }

  async function readBody(
    position: PagePosition,
    base: RequestOptions,
  ): Promise<Pick<PageReply, 'body' | 'response'>> {
    const sent = send(strategy.request(position, call), base)
    const body = await (strategy.schema ? sent.json(strategy.schema) : sent.json())
    return { body, response: await sent }
  }

  /** Reads another page, to check the end that a call found. A look at a stored copy stays with stored copies. */
  async function readAgain(
    position: PagePosition,
    { signal, cache }: RequestOptions,
  ): Promise<PageReadAgain<T>> {
    const isCopyOnly = typeof cache === 'object' && cache.onlyIfCached
    const observed = observeCall(
      client,
      { ...callOptions, cache },
      isCopyOnly ? { isCopyOnly } : { mode: 'no-cache' },
    )
    const result = await readBody(position, { ...observed.options, signal })
    const reply = { ...observed.answer(), position, ...result }
    return { ...reply, ...strategy.read(reply) }
  }

  const first = strategy.first(call)
  const source = httpSource(client, callOptions, {
    first,
    inputs: [method, url, headers, strategy.schema],
    isPastEnd: strategy.isPastEnd,
    send: (position, base) =>
      readBody(position, base).catch(async (error) => {
        if (error instanceof StatusError && strategy.isPastEnd?.(error.status, position))
          await strategy.confirmEnd?.(error, position, (other) => readAgain(other, base))
        throw error
      }),
    read: (reply) => ({ ...strategy.read(reply), ...(strategy.startsMidway?.(call) && { total: Infinity }) }),
    async confirm(reply, content, base) {
      if (!content.next && !content.rows)
        await strategy.confirmEmptyEnd?.(reply, (other) => readAgain(other, base))
      if (strategy.header && reply.position === first && content.items.length && !content.next)
        warnIfHidden(strategy.header, reply)
    },
  })
  source.address = () => {
    const paging = Object.keys(strategy.request(first, call).params ?? {})
    return method.toUpperCase() === 'GET' ? addressOf(client, url, callOptions, paging) : undefined
  }
  // With the URL in it, a link back to the first page is seen for the repeat that it is.
  source.identify = (position) => fingerprint({ url: url.href, ...position })
  return createPaginator(source, options)
}
