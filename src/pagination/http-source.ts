import { isHtml } from '../base/http/media-types.js'
import { withoutFragment } from '../base/http/urls.js'
import type { Client } from '../client/create-client.js'
import { DecodeError, StatusError } from '../client/errors.js'
import { clientSettings, optionsOf } from '../client/inspect.js'
import type { RequestOptions } from '../client/options.js'
import { type ObservedCall, observeCall } from './observed-call.js'
import type { Address, LoadedPage, PagePosition, PageRead, PageSource } from './source.js'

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
  /** What its requests are made of beside the client and the options, and their schema. */
  inputs: unknown
  /** Makes the call with these options. Gives its decoded body, and the response that hooks have left, if it knows. */
  send(position: PagePosition, options: RequestOptions): Promise<{ body: unknown; response?: Response }>
  read(reply: PageReply): PageContent<T>
  /** Checks what `read` has found, which may take further requests. */
  confirm?(reply: PageReply, content: PageContent<T>, options: RequestOptions): Promise<void>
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

  async function readPage(
    position: PagePosition,
    read: Omit<PageRead, 'mode'>,
    call: ObservedCall,
  ): Promise<LoadedPage<T>> {
    let reply: PageReply | undefined
    let content: PageContent<T> = { items: [], next: undefined }
    try {
      const sent = { ...call.options, ...(read.once && { retry: false as const }), signal: read.signal }
      const result = await api.send(position, sent)
      reply = { ...call.answer(), position, ...result }
      content = api.read(reply)
      await api.confirm?.(reply, content, sent)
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
      response: reply?.response,
      body: reply?.body,
      url: isRead ? withoutFragment(request.url) : undefined,
    }
  }

  const load: PageSource<T>['load'] = (position, read) =>
    readPage(
      position,
      read,
      observeCall(client, options, { ...read, mode: skipsCopies ? undefined : FETCH_MODES[read.mode] }),
    )

  const loadCopy: PageSource<T>['loadCopy'] = async (position, read) => {
    const onlyStored = { ...options, cache: { ...controls, onlyIfCached: true } }
    const call = observeCall(client, onlyStored, { isCopyOnly: true, through: read.through })
    try {
      return await readPage(position, read, call)
    } catch (error) {
      // No copy, or one that is of no use. Any other failure came from the network, through a plain transport.
      if (call.endedAtCache()) return undefined
      throw error
    }
  }

  const mayHaveCopies = transport && (controls || cache === 'default')
  return {
    first: api.first,
    client,
    inputs: [api.inputs, options, clientSettings(client)],
    transport,
    load,
    ...(mayHaveCopies && { loadCopy }),
    reinterpret: (page, position) =>
      page.response ? { ...page, ...api.read({ ...page, position } as PageReply) } : page,
  }
}

/** The address of what a client reads at this URL. `paging` names the params that page it. */
export function addressOf(client: Client, url: URL, options: RequestOptions, paging: string[] = []): Address {
  const added = clientSettings(client).params.map(([name]) => name)
  return { url, ownParams: [...paging, ...added], trailing: optionsOf(client, options).trailing }
}
