import { withBody } from '../../base/http/responses.js'
import { withoutFragment } from '../../base/http/urls.js'
import { PAST_WORKER_FRAGMENT } from '../../protocol/call-notes.js'
import { EncodeError } from '../errors.js'

/** The first option of a request that `XMLHttpRequest` would ignore. */
function unsupportedOption(request: Request): string | undefined {
  if (request.redirect !== 'follow') return 'redirect'
  if (request.mode !== 'cors') return 'mode'
  if (request.credentials === 'omit' && new URL(request.url).origin === location.origin) return 'credentials'
  if (request.referrer !== 'about:client') return 'referrer'
  return (['referrerPolicy', 'integrity', 'keepalive'] as const).find((name) => request[name])
}

/** Throws unless `sendByXhr` can send a request as `fetch` would. */
export function checkForXhr(request: Request): void {
  const option = unsupportedOption(request)
  if (option) {
    throw new EncodeError(
      `browsers cannot report an upload that has this "${option}". Leave out one of the two`,
      request,
    )
  }
}

function responseOf(xhr: XMLHttpRequest, askedUrl: string): Response {
  const { status, statusText } = xhr
  const url = withoutFragment(xhr.responseURL)
  const headers = new Headers()
  for (const [, name = '', value = ''] of xhr.getAllResponseHeaders().matchAll(/^([^:\r\n]+):(.*)$/gm)) {
    headers.append(name, value)
  }
  return withBody({ status, statusText, headers, url, redirected: url !== askedUrl }, xhr.response)
}

/** `fetch`, by the one means that tells in every browser how much of a body has gone out. */
export function sendByXhr(request: Request, body: Blob, report: (loaded: number) => void): Promise<Response> {
  const { signal } = request
  const url = withoutFragment(request.url)
  const xhr = new XMLHttpRequest()
  const abort = (): void => xhr.abort()
  return new Promise<void>((resolve, reject) => {
    signal.throwIfAborted()
    signal.addEventListener('abort', abort)
    xhr.open(request.method, url + PAST_WORKER_FRAGMENT)
    xhr.responseType = 'blob'
    xhr.withCredentials = request.credentials === 'include'
    for (const [name, value] of request.headers) xhr.setRequestHeader(name, value)
    xhr.upload.onprogress = ({ loaded }) => report(loaded)
    xhr.onload = () => resolve()
    xhr.onerror = () => reject(new TypeError('The upload failed'))
    xhr.onabort = () => reject(signal.reason ?? new TypeError('The browser stopped the upload'))
    xhr.send(body)
  })
    .then(() => responseOf(xhr, url))
    .finally(() => signal.removeEventListener('abort', abort))
}
