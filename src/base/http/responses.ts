/** Whether `fetch` would follow a response with this status. */
export const isRedirect = (status: number): boolean => /^30[12378]$/.test(`${status}`)

/** Whether a status tells of trouble that may pass, and nothing of the resource. */
export const saysNotNow = (status: number): boolean => status >= 500 || status === 408 || status === 429

/** Whether a status comes from a proxy, a CDN or a portal that stands in front of the API. */
export const isGatewayError = (status: number): boolean => (status >= 502 && status <= 504) || status >= 511

/** Whether a status is a gateway's word that it got no reply, so that a write may have happened behind it. */
export const leavesWriteInDoubt = (status: number): boolean =>
  status === 502 || status === 504 || status >= 520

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

/** Gives a response a property in the place of the platform's. */
export const override = (response: Response, name: keyof Response, value: unknown): Response =>
  Object.defineProperty(response, name, { value, writable: true, configurable: true })

/** Applies `change` to a response, and to each clone of it, which would have only what the platform knows. */
export function amend(
  response: Response,
  change: (copy: Response, original: Response) => void,
  original = response,
): Response {
  const { clone } = response
  change(response, original)
  return override(response, 'clone', () => amend(clone.call(response), change, response))
}

/** What a constructed response lacks, or is not allowed to have. */
const FACTS = ['url', 'redirected', 'type', 'status', 'statusText'] as const

type Facts = Partial<Pick<Response, (typeof FACTS)[number]>>

/** Makes a response, and its clones, say what one from `fetch` would. */
export const withFacts = (response: Response, facts: Facts): Response =>
  amend(response, (copy) => {
    for (const name of FACTS)
      if (name in facts && copy[name] !== facts[name]) override(copy, name, facts[name])
  })

/** Gives a constructed response the `url` that one from `fetch` has. */
export const withUrl = (response: Response, url: string): Response =>
  response.url ? response : withFacts(response, { url })

/** A response like `original`, which may be a stored one, with another body. */
export function withBody(
  original: Facts & { status: number; headers: HeadersInit },
  body: BodyInit | null,
): Response {
  const { status, statusText, headers } = original
  // The constructor refuses some of what `fetch` gives, such as the statuses 0 and 999.
  const allowed = status >= 200 && status <= 599 ? status : 500
  return withFacts(buildResponse(body, { status: allowed, statusText, headers }), original)
}

/** Frees the connection, and the memory, of a body that nobody will read. */
export const cancelBody = (response: Response | undefined): void =>
  void response?.body?.cancel().catch(() => {})
