import { overlay } from '../base/data.js'
import type { CallSettings } from './call.js'
import { type Client, findClientSettings } from './create-client.js'
import type { Path, RequestOptions } from './options.js'
import { decodeContent } from './response/decode.js'
import { detailsOf } from './response/details.js'
import type { ResponsePromise } from './response/response-promise.js'
import { deriveSettings, isTrusted, targetUrl } from './settings.js'

/** The settings behind a client. */
export function clientSettings(client: Client): CallSettings {
  const settings = findClientSettings(client)
  if (!settings) throw new TypeError('Expected a client from createClient')
  return settings
}

/** The URL that a client would request for this path and these options. */
export const resolveUrl = (client: Client, path?: Path, options: RequestOptions = {}): URL =>
  new URL(targetUrl(deriveSettings(clientSettings(client), path, options)))

/** Whether a path leads to the client's origin or to `trustedOrigins`. A client with no base trusts every URL. */
export const trusts = (client: Client, path?: Path, options: RequestOptions = {}): boolean =>
  isTrusted(clientSettings(client), resolveUrl(client, path, options), options.trustedOrigins)

/** The options that a call would have: its own, laid over the client's. */
export const optionsOf = (client: Client, options: RequestOptions): RequestOptions =>
  overlay(clientSettings(client).options, options)

/** The method of a call that names none. */
export const defaultMethod = ({ json, body }: RequestOptions): string =>
  json === undefined && body === undefined ? 'GET' : 'POST'

/** A call's body by its media type: JSON, text, or else bytes. Await the call afterwards for the response. */
export async function readContent(call: ResponsePromise): Promise<unknown> {
  const bytes = await call.bytes()
  return decodeContent(detailsOf(await call), bytes)
}
