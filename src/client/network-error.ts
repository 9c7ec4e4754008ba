import { NetworkError, StillfreshError } from './errors.js'

/** What a failure of the transport, or of a body's stream, means to the caller. */
export function networkError(request: Request, cause: unknown, problem: string): StillfreshError {
  if (cause instanceof StillfreshError) return cause
  const offline = globalThis.navigator?.onLine === false
  // The cause's own message may repeat the URL and its secrets. Node's code, such as ECONNREFUSED, cannot.
  const code = (cause as { cause?: { code?: string } } | undefined)?.cause?.code
  const detail = offline ? 'offline' : code
  return new NetworkError(detail ? `${problem} (${detail})` : problem, request, { cause, offline })
}
