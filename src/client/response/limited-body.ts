import type { Bytes } from '../../base/http/bytes.js'
import { amend, override, withBody } from '../../base/http/responses.js'
import type { TimeLimit } from '../call.js'
import type { BodyReader } from './read-body.js'

/** The body as a stream that reads only when it is read. */
export function toStream(body: BodyReader, idleMs: TimeLimit): ReadableStream<Bytes> {
  const pull = async (stream: ReadableStreamDefaultController<Bytes>): Promise<void> => {
    const chunk = await body.read(idleMs)
    if (chunk) stream.enqueue(chunk)
    else stream.close()
  }
  return new ReadableStream({ pull, cancel: body.cancel }, { highWaterMark: 0 })
}

/** A response like this one, whose body stays under the call's limits and reports progress however it is read. */
export function withLimitedBody(response: Response, body: BodyReader, idleMs: TimeLimit): Response {
  if (!response.body) return response
  let failure: unknown
  const read: BodyReader['read'] = (limit) =>
    body.read(limit).catch((error) => {
      failure = error
      throw error
    })
  // Chromium turns whatever a stream fails with into "TypeError: Failed to fetch".
  // https://github.com/whatwg/fetch/issues/676
  return amend(withBody(response, toStream({ ...body, read }, idleMs)), (copy) => {
    for (const name of ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const) {
      const readWhole: (() => Promise<unknown>) | undefined = copy[name]
      if (readWhole)
        override(copy, name, () => readWhole.call(copy).catch((error) => Promise.reject(failure ?? error)))
    }
  })
}
