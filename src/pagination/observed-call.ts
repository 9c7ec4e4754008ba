import { copyRequest } from '../base/http/requests.js'
import type { Call } from '../client/call.js'
import type { Client } from '../client/create-client.js'
import { NetworkError, StillfreshError } from '../client/errors.js'
import { optionsOf } from '../client/inspect.js'
import type { RequestOptions } from '../client/options.js'
import { type CacheInfo, CREATED_AT_HEADER, cacheInfo, refusalReason } from '../protocol/cache-info.js'
import { withNoteOf } from '../protocol/call-notes.js'
import type { PageRead, Transport } from './source.js'

/** The latest attempt that was answered. */
interface Answer {
  request: Request
  response: Response
  info: CacheInfo
  /** When a cache stored the body, in Unix milliseconds. */
  storedAt: number | undefined
}

/** The options for one call, and what became of the call that was made with them. */
export interface ObservedCall {
  options: RequestOptions
  /** Only for a call that got a response. It is as the transport gave it, before any hook. */
  answer(): Answer
  /** The cache answered or refused by itself. */
  endedAtCache(): boolean
}

interface Purpose {
  mode?: RequestCache | undefined
  /** The call only looks for a stored copy. */
  isCopyOnly?: boolean
  through?: PageRead['through']
}

/** The cache has handed on a web page that it takes for a portal's, as it had no copy that it could serve. */
const isPortalPage = ({ response, info }: Answer): boolean =>
  response.ok && !info.fromCache && /^(unexpected-)?html/.test(info.detail ?? '')

/** Marks the transport of a page's call. */
const READS_PAGE = /* @__PURE__ */ Symbol()

/** Whether a call reads a page of a listing, whatever its method. */
export const isPageRead = ({ settings }: Call): boolean => READS_PAGE in Object(settings.options.fetch)

/** Puts a transport under a page's call, which sets its cache mode and learns what the cache did. */
export function observeCall(
  client: Client,
  given: RequestOptions,
  { mode, isCopyOnly, through }: Purpose,
): ObservedCall {
  const { fetch: own, cache } = optionsOf(client, given)
  let answer: Answer | undefined

  const observe: Transport = async (built, init) => {
    // Here, because the `cache` option holds either a mode or controls, and a page may need both.
    const request = mode ? withNoteOf(built, copyRequest(built, { cache: mode })) : built
    const transport = through?.(own ?? fetch) ?? own ?? fetch
    const response = await (own && init ? transport(request, init) : transport(request))
    const storedAt = 1000 * Number(response.headers.get(CREATED_AT_HEADER)) || undefined
    answer = { request, response, info: cacheInfo(response), storedAt }
    // Finding no copy is no failure of the API, so its 504 must not reach the user's hooks.
    if (isCopyOnly && refusalReason(response)) throw new StillfreshError('no copy is stored', request)
    // Taken for a body that does not decode, a portal's page would end a list's attempts to recover.
    if (isPortalPage(answer))
      throw new NetworkError("an HTML page came in the API's place", request, {
        cause: response,
        offline: true,
      })
    return response
  }

  // Cache controls with no transport are a mistake, which the client must still see.
  const isMistaken = !own && typeof cache === 'object'
  return {
    options: isMistaken ? given : { ...given, fetch: Object.assign(observe, { [READS_PAGE]: true }) },
    answer: () => answer as Answer,
    endedAtCache: () => !!answer && (!!refusalReason(answer.response) || answer.info.fromCache),
  }
}
