import { amend, withFacts } from '../../base/http/responses.js'

const requests = /* @__PURE__ */ new WeakMap<Response, Request>()

/** Notes which request a response answers, for its clones too. */
export const withRequest = (response: Response, request: Request): Response =>
  amend(response, (copy) => {
    // A transport may have given its response a `url` that the platform's `clone` knows nothing of.
    if (copy !== response) withFacts(copy, response)
    requests.set(copy, request)
  })

/**
 * The request that a client's response answers, as it was sent: after auth and hooks, and before any redirect.
 *
 * @example
 * ```ts
 * import { requestOf } from 'stillfresh'
 *
 * const response = await api.get('issues')
 * console.log(requestOf(response).headers.get('x-request-id'))
 * ```
 */
export function requestOf(response: Response): Request {
  const request = requests.get(response)
  if (!request) throw new TypeError('requestOf: expected a response from a stillfresh client')
  return request
}
