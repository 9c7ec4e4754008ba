import type { Bytes } from '../../base/http/bytes.js'
import { decodeJson, decodeText } from './decode.js'
import { detailsOf, type ResponseDetails } from './details.js'
import { readWholeBody } from './read-body.js'
import { type Schema, validate } from './schema.js'

/** The promise of a response, with readers for its whole body. Their failures are retried like any other. */
export interface ResponsePromise extends Promise<Response> {
  /**
   * The body as JSON. An empty body is `undefined`, whatever `T` claims.
   *
   * @example
   * ```ts
   * const me = await api.get('me').json<{ name: string }>()
   * ```
   */
  json<T = unknown>(): Promise<T>
  /**
   * The body as JSON, checked by a Standard Schema.
   *
   * @example
   * ```ts
   * import { z } from 'zod'
   *
   * const me = await api.get('me').json(z.object({ name: z.string() }))
   * ```
   */
  json<T>(schema: Schema<T>): Promise<T>
  /**
   * The body as text, in the charset that it marks or declares.
   *
   * @example
   * ```ts
   * const readme = await api.get('readme').text()
   * ```
   */
  text(): Promise<string>
  /**
   * The body as bytes.
   *
   * @example
   * ```ts
   * const bytes = await api.get('exports/latest.zip').bytes()
   * ```
   */
  bytes(): Promise<Uint8Array<ArrayBuffer>>
  /**
   * The body as a `Blob` of the response's media type.
   *
   * @example
   * ```ts
   * const imageUrl = URL.createObjectURL(await api.get('me/avatar').blob())
   * ```
   */
  blob(): Promise<Blob>
}

/** Starts a call and adds the readers. `send` can ask whether one of them has been called. */
export function responsePromise(send: (wantsBody: () => boolean) => Promise<Response>): ResponsePromise {
  let wantsBody = false
  const promise = send(() => wantsBody)

  const read = async <T>(decode: (details: ResponseDetails, bytes: Bytes) => T | Promise<T>): Promise<T> => {
    wantsBody = true
    const details = detailsOf(await promise)
    details.bytes ??= readWholeBody(details.body, details.call.limits.wholeBody)
    return decode(details, await details.bytes)
  }

  return Object.assign(promise, {
    json: <T>(schema?: Schema<T>) =>
      read((details, bytes) => {
        const value = decodeJson(details, bytes)
        return schema ? validate(schema, value, details.request) : (value as T)
      }),
    text: () => read(decodeText),
    bytes: () => read((_exchange, bytes) => bytes),
    blob: () =>
      read(({ response }, bytes) => new Blob([bytes], { type: response.headers.get('content-type') ?? '' })),
  })
}
