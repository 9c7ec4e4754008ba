// Once a response from the network has been cloned, Chromium takes its body as fast as it comes, even if the clone is
// cancelled and the reader has stopped. A body that a script has made keeps its reader's pace.
import { mediaType } from './media-types.js'
import { withBody } from './responses.js'

const MAX_CLONED_BYTES = 32 * 1024 * 1024

const isSmall = ({ headers }: Response): boolean =>
  Number(headers.get('content-length') ?? Infinity) <= MAX_CLONED_BYTES

/** Whether a redirected response is worth cloning: it is small, or a document that states no length but has an end. */
export function isBounded(response: Response): boolean {
  const { headers, body } = response
  const isDocument = /[/+](json|xml|html)$/.test(mediaType(response))
  return !body || isSmall(response) || (isDocument && !headers.has('content-length'))
}

/** The response to use from now on, which can be cloned unless it is redirected and has no bound. */
export function readyToClone(response: Response): Response {
  const { redirected, status, body } = response
  if (!body || redirected || status > 599 || isSmall(response)) return response
  return withBody(response, body.pipeThrough(new TransformStream()))
}
