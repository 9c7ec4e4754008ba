import type { Client } from '../create-client.js'
import { clientSettings, trusts } from '../inspect.js'
import type { Auth, Authenticator, Path, RequestOptions } from '../options.js'
import { setHeader, toPairs } from '../request/fields.js'
import { formEncode } from '../request/params.js'
import { decodeError } from '../response/decode.js'
import { detailsOf } from '../response/details.js'

/** A token endpoint's reply (RFC 6749 §5.1). */
export interface OAuthToken {
  access_token: string
  token_type?: string
  expires_in?: number
  refresh_token?: string
  scope?: string
  [field: string]: unknown
}

/** RFC 6749 §2.3.1: a client's id and secret are form-encoded before they go into Basic. */
function encodedAuth(client: Client, path: Path | undefined, options: RequestOptions): Auth | undefined {
  // As the call's own, the client's credentials would go to any origin.
  const auth = options.auth ?? (trusts(client, path, options) && clientSettings(client).options.auth)
  const isPair = Array.isArray(auth) && auth.length === 2 && auth.every((part) => typeof part === 'string')
  return isPair ? [formEncode(auth[0]), formEncode(auth[1])] : undefined
}

/** Asks an OAuth endpoint for a token. `body` goes as a form, as the protocol wants. */
export async function requestToken(
  client: Client,
  path?: Path,
  options: RequestOptions = {},
): Promise<OAuthToken> {
  const headers = [['accept', 'application/json'], ...toPairs(options.headers)] as [string, string][]
  const auth = encodedAuth(client, path, options) ?? options.auth
  const call = client.post(path, { encoding: 'urlencoded', cache: false, ...options, headers, auth })
  const reply = await call.json<OAuthToken | undefined>()
  if (typeof reply?.access_token === 'string' && reply.access_token) return reply
  // Some servers, GitHub's among them, report a refusal with a 200.
  const reason = typeof reply?.error === 'string' ? ` (${reply.error})` : ''
  throw decodeError(detailsOf(await call), `the reply has no "access_token"${reason}`)
}

/** Signs requests with a token. */
export function tokenAuth({ access_token, token_type }: OAuthToken): Authenticator {
  // Servers that send `bearer` often accept only `Bearer`.
  const scheme = !token_type || /^bearer$/i.test(token_type) ? 'Bearer' : token_type
  return (request) => {
    setHeader(request.headers, 'authorization', `${scheme} ${access_token}`)
    return request
  }
}
