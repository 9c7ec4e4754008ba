/** The parts of a `RequestInit` that the soak uses. */
interface Init {
  method: string
  headers: Record<string, string>
  credentials: RequestCredentials
  body: string | null
}

function responseOf(xhr: XMLHttpRequest): Response {
  const headers = new Headers()
  for (const [, name = '', value = ''] of xhr.getAllResponseHeaders().matchAll(/^(.+?): (.*)$/gm))
    headers.append(name, value)
  return new Response(xhr.responseText || null, { status: xhr.status, headers })
}

/** Sends a request by `XMLHttpRequest` before it returns, and gives the answer as `fetch` would. */
export async function fetchByXhr(
  url: string,
  { method, headers, credentials, body }: Init,
): Promise<Response> {
  const xhr = new XMLHttpRequest()
  xhr.open(method, url)
  xhr.withCredentials = credentials === 'include'
  for (const [name, value] of Object.entries(headers)) xhr.setRequestHeader(name, value)
  xhr.send(body)
  await new Promise((resolve) => xhr.addEventListener('loadend', resolve))
  if (!xhr.status) throw new TypeError('The XMLHttpRequest failed')
  return responseOf(xhr)
}
