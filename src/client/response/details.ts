import type { Bytes } from '../../base/http/bytes.js'
import type { Call } from '../call.js'
import type { BodySource } from './decode.js'
import { withLimitedBody } from './limited-body.js'
import { type BodyReader, readWholeBody } from './read-body.js'
import { withRequest } from './request-of.js'

/** A response that a client returned, with what is needed to read it. */
export interface ResponseDetails extends BodySource {
  call: Call
  body: BodyReader
  /** The whole body, once it has been asked for. */
  bytes?: Bytes | Promise<Bytes>
}

/**
 * It also keeps each request alive as long as its response: Node drops the abort of one that was collected.
 * https://github.com/nodejs/undici/issues/3644
 */
const detailsByResponse = /* @__PURE__ */ new WeakMap<Response, ResponseDetails>()

/** What a client knows of a response. It must be one that the client returned. */
export const detailsOf = (response: Response): ResponseDetails =>
  detailsByResponse.get(response) as ResponseDetails

/** Readies an accepted response for the caller. A body that was already asked for is read within the attempt. */
export async function prepareResponse(details: ResponseDetails): Promise<Response> {
  let { call, response, settings, body } = details
  const { limits } = call
  if (call.wantsBody()) details.bytes = await readWholeBody(body, limits.wholeBody)
  else if (limits.attempt || limits.idle || limits.total || settings.options.onProgress) {
    response = withLimitedBody(response, body, limits.idle)
  }
  detailsByResponse.set(response, details)
  return withRequest(response, details.request)
}
