// Once a response from the network has been cloned, Chromium takes its body as fast as it comes, even if the clone is
// cancelled and the reader has stopped. A body that a script has made keeps its reader's pace.
import { buildResponse, withUrl } from './responses.js'

/** The same response with another body. Only the original can say that it was redirected. */
export function withBody(response: Response, body: ReadableStream): Response {
  const { status, statusText, headers } = response
  return Object.defineProperty(
    withUrl(buildResponse(body, { status, statusText, headers }), response.url),
    'type',
    { value: response.type },
  )
}

/** Whether a response can be cloned as it is: its body has a length, or is a document, which has an end. */
export const isBounded = ({ headers, body }: Response): boolean =>
  !body ||
  headers.has('content-length') ||
  /[/+](json|xml|html)\s*(;|$)/i.test(headers.get('content-type') ?? '')

/** The response to use from now on, which can be cloned unless it is redirected and has no bound. */
export function readyToClone(response: Response): Response {
  const { redirected, status, body } = response
  if (!body || redirected || status > 599 || response.headers.has('content-length')) return response
  return withBody(response, body.pipeThrough(new TransformStream()))
}
