import { FUNCTION } from '../../base/check-options.js'
import { isObject } from '../../base/data.js'
import { tryUrl } from '../../base/http/urls.js'
import { PaginationError } from '../../client/errors.js'
import type { PageReply } from '../http-source.js'
import { findLink } from './link-header.js'
import {
  checkNoNextLink,
  checkStrategy,
  type ItemOf,
  type ItemOptions,
  type Selector,
  type Strategy,
  select,
  selectRows,
  type TotalOption,
} from './strategy.js'

/** A URL, absolute or relative, or a link object as in HAL and JSON:API. */
type Link = string | URL | { href: string } | null | undefined

type Side = 'next' | 'previous'

/** The options of `byNextUrl`. */
export interface NextUrlOptions<Body, Item> extends ItemOptions<Body, Item>, TotalOption<Body> {
  /** The next page's URL. `null`, `undefined` and `''` are the end. */
  next: Selector<Body, Link>
  /** The URL of the page before, for a list that starts in the middle. */
  previous?: Selector<Body, Link>
}

/**
 * Follows the `rel="next"` link of the `Link` header.
 *
 * @example
 * ```ts
 * import { byLink, paginate } from 'stillfresh'
 *
 * const strategy = byLink({ items: (body: { tags: string[] }) => body.tags })
 * const tags = paginate(api, 'tags', { strategy })
 * ```
 */
export function byLink<Body = unknown, Item = ItemOf<Body>>(
  options: ItemOptions<Body, Item> & TotalOption<Body> = {},
): Strategy<Item> {
  checkStrategy('byLink', options, { total: FUNCTION })
  return { ...following(options, linkInHeader), header: 'Link' }
}

function linkInHeader({ request, response }: PageReply, side: Side): Link {
  const url = response.url || request.url
  const find = (relation: string): Link =>
    findLink(response.headers.get('link') ?? '', relation, (anchor) => tryUrl(anchor, url)?.href === url)
  if (side === 'previous') return find('previous') ?? find('prev')
  const link = find('next')
  if (link !== null) return link
  throw new PaginationError(
    'the Link header speaks of a next page, but not as <url>; rel="next". Read it with byNextUrl',
    request,
  )
}

/**
 * Follows a URL that each page holds.
 *
 * @example
 * ```ts
 * import { byNextUrl, paginate } from 'stillfresh'
 *
 * type Body = { results: string[]; next: string | null }
 * const strategy = byNextUrl({ items: (body: Body) => body.results, next: (body) => body.next })
 * const tags = paginate(api, 'tags', { strategy })
 * ```
 */
export function byNextUrl<Body = unknown, Item = ItemOf<Body>>(
  options: NextUrlOptions<Body, Item>,
): Strategy<Item> {
  checkStrategy('byNextUrl', options, { next: FUNCTION, previous: FUNCTION, total: FUNCTION }, ['next'])
  return following(options, (reply, side) => select(options[side], reply))
}

function following<Body, Item>(
  options: Partial<NextUrlOptions<Body, Item>>,
  linkOf: (reply: PageReply, side: Side) => Link,
): Strategy<Item> {
  return {
    schema: options.schema,
    first: () => ({}),
    owns: ({ url, skip }) => (typeof url === 'string' ? !!tryUrl(url) : skip !== undefined),
    request: ({ url }) => (typeof url === 'string' ? { url } : {}),
    read(reply) {
      const page = selectRows(options, reply)
      const [next, previous] = (['next', 'previous'] as const).map((side) => {
        const found = linkOf(reply, side)
        return isObject(found) && 'href' in found ? found.href : found
      })
      if (!next) checkNoNextLink(options.next, reply, page.rows)
      // A loop never goes back, so a bad link in that direction must not fail it.
      const canGoBack = previous && typeof previous === 'string' && tryUrl(previous, reply.request.url)
      return {
        ...page,
        next: next ? { url: resolveLink(next, reply) } : undefined,
        previous: canGoBack ? { url: resolveLink(previous, reply) } : undefined,
      }
    },
  }
}

function resolveLink(link: unknown, { request, response }: PageReply): string {
  // A response that was built in the page has no URL of its own.
  const base = new URL(response.url || request.url)
  const url = typeof link === 'string' && tryUrl(link, base)
  if (!url) throw new PaginationError('the link to the next page is not a URL', request)
  // A server behind a proxy that ends TLS takes itself for plain HTTP.
  if (url.protocol === 'http:' && url.host === base.host) url.protocol = base.protocol
  url.hash = ''
  return url.href
}
