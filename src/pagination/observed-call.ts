import type { Call } from '../client/call.js'
import type { Client } from '../client/create-client.js'
import { NetworkError, StillfreshError } from '../client/errors.js'
import { optionsOf } from '../client/inspect.js'
import type { RequestOptions } from '../client/options.js'
import { type CacheInfo, CREATED_AT_HEADER, cacheInfo, refusalReason } from '../protocol/cache-info.js'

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
  /** Only for a call that got past its hooks. */
  answer(): Answer
  /** The cache answered or refused by itself. */
  endedAtCache(): boolean
}

interface Purpose {
  mode?: RequestCache | undefined
  /** The call only looks for a stored copy. */
  isCopyOnly?: boolean
}

/** The cache has handed on a web page that it takes for a portal's, as it had no copy that it could serve. */
const isPortalPage = ({ response, info }: Answer): boolean =>
  response.ok && !info.fromCache && /^(unexpected-)?html/.test(info.detail ?? '')

/** Marks the hooks of a page's call. */
const READS_PAGE = /* @__PURE__ */ Symbol()

/** Whether a call reads a page of a listing, whatever its method. */
export const isPageRead = ({ settings }: Call): boolean => settings.hooks.some((hooks) => READS_PAGE in hooks)

/** Lets a page learn its request and response, which the call for its body does not give. */
export function observeCall(
  client: Client,
  given: RequestOptions,
  { mode, isCopyOnly }: Purpose,
): ObservedCall {
  // As the transport gave it: a user's hook may replace it with one that has lost the cache's headers.
  let received: Response | undefined
  let answer: Answer

  const hooks: RequestOptions['hooks'] = {
    // A hook, because the `cache` option holds either a mode or controls, and a page may need both.
    request: [
      ...[given.hooks?.request ?? []].flat(),
      (request) => mode && new Request(request, { cache: mode }),
    ],
    response: [
      ...[given.hooks?.response ?? []].flat(),
      (response, request) => {
        const original = received ?? response
        const storedAt = 1000 * Number(original.headers.get(CREATED_AT_HEADER)) || undefined
        answer = { request, response, info: cacheInfo(original), storedAt }
        // Taken for a body that does not decode, a portal's page would end a list's attempts to recover.
        if (isPortalPage(answer)) {
          throw new NetworkError("an HTML page came in the API's place", request, {
            cause: response,
            offline: true,
          })
        }
      },
    ],
  }
  const options = { ...given, hooks: { ...hooks, [READS_PAGE]: true } }

  const transport = optionsOf(client, given).fetch
  if (transport) {
    options.fetch = async (request, ...init) => {
      received = await transport(request, ...init)
      // Finding no copy is no failure of the API, so its 504 must not reach the user's hooks.
      if (isCopyOnly && refusalReason(received)) throw new StillfreshError('no copy is stored', request)
      return received
    }
  }

  return {
    options,
    answer: () => answer,
    endedAtCache: () => !!received && (!!refusalReason(received) || cacheInfo(received).fromCache),
  }
}
