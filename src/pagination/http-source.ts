import { isHtml } from '../base/http/media-types.js'
import { withoutFragment } from '../base/http/urls.js'
import type { Client } from '../client/create-client.js'
import { DecodeError, StatusError } from '../client/errors.js'
import { clientSettings, optionsOf } from '../client/inspect.js'
import type { RequestOptions } from '../client/options.js'
import type { CachingFetch } from '../protocol/transport.js'
import { type ObservedCall, observeCall } from './observed-call.js'
import type { LoadedPage, PagePosition, PageRead, PageSource } from './source.js'

/** The answer to the request for one page. */
export interface PageReply {
  position: PagePosition
  request: Request
  response: Response
  body: unknown
}

/** What a reply says. */
export type PageContent<T> = Pick<
  LoadedPage<T>,
  'items' | 'next' | 'previous' | 'predict' | 'openEnded' | 'rows' | 'total'
>

/** A page that a strategy has asked for to check the end of a listing. */
export type PageReadAgain<T> = PageContent<T> & PageReply

/** How to ask one API for a page, and how to understand the answer. */
export interface PageProtocol<T> {
  first: PagePosition
  /** Makes the call with these options, and resolves with its decoded body. */
  send(position: PagePosition, options: RequestOptions): Promise<unknown>
  read(reply: PageReply, options: RequestOptions): PageContent<T> | Promise<PageContent<T>>
  /** This error status only means that the listing ended before the position. */
  isPastEnd?: ((status: number, position: PagePosition) => boolean) | undefined
}

const FETCH_MODES = { normal: undefined, stored: 'force-cache', validate: 'no-cache' } as const

/** Marks the error of a page that came as HTML, which may have been a portal's and not the API's. */
export const CAME_AS_HTML = /* @__PURE__ */ Symbol()

/** The pages of an HTTP API, read through a client and whatever cache is under it. */
export function httpSource<T>(client: Client, options: RequestOptions, api: PageProtocol<T>): PageSource<T> {
  const { cache = 'default', fetch: transport } = optionsOf(client, options)
  const controls = typeof cache === 'object' ? cache : undefined
  const skipsCopies = cache === false || cache === 'no-store' || cache === 'reload'

  // Cache controls with no transport are a mistake, which the client must still see.
  const optionsFor = ({ through }: Pick<PageRead, 'through'>): RequestOptions =>
    through && (transport || !controls) ? { ...options, fetch: through(transport as CachingFetch) } : options

  async function readPage(
    position: PagePosition,
    read: Omit<PageRead, 'mode'>,
    call: ObservedCall,
  ): Promise<LoadedPage<T>> {
    let body: unknown
    let content: PageContent<T> = { items: [], next: undefined }
    try {
      const sent = { ...call.options, ...(read.once && { retry: false as const }), signal: read.signal }
      body = await api.send(position, sent)
      content = await api.read({ ...call.answer(), position, body }, sent)
    } catch (error) {
      if (error instanceof DecodeError && isHtml(call.answer().response))
        Object.defineProperty(error, CAME_AS_HTML, { value: true })
      if (!(error instanceof StatusError && api.isPastEnd?.(error.status, position))) throw error
    }

    const { request, info, storedAt } = call.answer()
    // To a cache any other request is a write. Reading the page again on each change would cause the next.
    const isKeyedRead = (controls?.bodyKey && info.detail !== 'write') || info.stored || info.fromCache
    const isRead = /^(GET|QUERY)$/.test(request.method) || isKeyedRead
    return {
      ...content,
      cache: info,
      storedAt,
      request,
      body,
      url: isRead ? withoutFragment(request.url) : undefined,
    }
  }

  const load: PageSource<T>['load'] = (position, read) =>
    readPage(
      position,
      read,
      observeCall(client, optionsFor(read), { mode: skipsCopies ? undefined : FETCH_MODES[read.mode] }),
    )

  const loadCopy: PageSource<T>['loadCopy'] = async (position, read) => {
    const onlyStored = { ...optionsFor(read), cache: { ...controls, onlyIfCached: true } }
    const call = observeCall(client, onlyStored, { isCopyOnly: true })
    try {
      return await readPage(position, read, call)
    } catch (error) {
      // No copy, or one that is of no use. Any other failure came from the network, through a plain transport.
      if (call.endedAtCache()) return undefined
      throw error
    }
  }

  const mayHaveCopies = transport && (controls || cache === 'default')
  const inputs = [options, clientSettings(client)]
  return { first: api.first, client, inputs, transport, load, ...(mayHaveCopies && { loadCopy }) }
}
