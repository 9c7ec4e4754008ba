/** `new Response`, but for any status: a 204 from `fetch` has an empty body, which the constructor refuses. */
export function buildResponse(body: BodyInit | null, init: ResponseInit & { status: number }): Response {
  return new Response([204, 205, 304].includes(init.status) ? null : body, init)
}

/** Gives a rebuilt response the `url` that one from `fetch` has. */
export function withUrl(response: Response, url: string): Response {
  return response.url ? response : Object.defineProperty(response, 'url', { value: url })
}
