/**
 * A request with some changes. `new Request` would also reset its referrer, which in a worker is then the worker's
 * script: https://fetch.spec.whatwg.org/#dom-request
 */
export function copyRequest(
  request: Request,
  init: RequestInit,
  { referrer, referrerPolicy } = request,
): Request {
  return new Request(request, { referrer, referrerPolicy, ...init })
}

/** A request with another cache mode, unless its caller chose one. */
export const withDefaultMode = (request: Request, cache: RequestCache): Request =>
  request.cache === 'default' ? copyRequest(request, { cache }) : request

/** RFC 9110 §9.2.1. Any other method, known or not, is a write. */
export const isSafeMethod = (method: string): boolean => /^(GET|HEAD|OPTIONS|TRACE|QUERY)$/.test(method)
