/** A request with another cache mode, unless its caller chose one. Any `init` resets the referrer. */
export function withDefaultMode(request: Request, cache: RequestCache): Request {
  const { referrer, referrerPolicy } = request
  return request.cache === 'default' ? new Request(request, { cache, referrer, referrerPolicy }) : request
}
