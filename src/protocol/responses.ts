/** `new Response`, but for any status: a 204 from `fetch` has an empty body, which the constructor refuses. */
export function buildResponse(body: BodyInit | null, init: ResponseInit & { status: number }): Response {
  const content = [204, 205, 304].includes(init.status) ? null : body
  try {
    return new Response(content, init)
  } catch {
    // Node's `fetch` decodes a reason phrase as UTF-8, and the constructor takes only Latin-1.
    return new Response(content, { ...init, statusText: '' })
  }
}

/** Gives a rebuilt response the `url` that one from `fetch` has. */
export function withUrl(response: Response, url: string): Response {
  return response.url ? response : Object.defineProperty(response, 'url', { value: url })
}
