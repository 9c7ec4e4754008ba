import type { Auth, Authenticator } from '../options.js'

/** An authenticator that can get new credentials once a request that it signed has been refused. */
export interface BearerAuth extends Authenticator {
  /** Resolves with whether the request is worth sending again. */
  renew(refused: Request): Promise<boolean>
}

/** The value of a Basic `Authorization` header, in UTF-8 (RFC 7617). */
export function basicCredentials(user: string, password: string): string {
  if (user.includes(':')) throw new TypeError('"auth": a user name cannot hold a colon')
  return `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(`${user}:${password}`)))}`
}

/** Adds the `auth` option's credentials to a request. */
export async function authenticate(request: Request, auth: Auth): Promise<Request> {
  if (typeof auth !== 'function') {
    request.headers.set('authorization', basicCredentials(...auth))
    return request
  }
  const signed = await auth(request)
  if (signed instanceof Request) return signed
  throw new TypeError('"auth" must return a Request')
}
