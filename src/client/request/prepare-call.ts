import { isSafeMethod } from '../../base/http/requests.js'
import { preciseNow } from '../../protocol/call-notes.js'
import type { Call, CallSettings } from '../call.js'
import { EncodeError } from '../errors.js'
import type { Path, RequestOptions } from '../options.js'
import { limitsFor } from '../send/timeout.js'
import { deriveSettings, targetUrl } from '../settings.js'
import { encodeBody, FORM_TYPE } from './encode-body.js'
import { setHeader } from './fields.js'
import { NO_ORIGIN } from './url.js'

function encodeCall(settings: CallSettings, method: string, wantsBody: () => boolean): Call {
  const { options, purpose } = settings
  const url = targetUrl(settings)
  if (url.origin === NO_ORIGIN) {
    throw new TypeError(`"${url.pathname}" needs an absolute base URL where there is no page`)
  }

  if (options.onUploadProgress && !settings.reportUpload) {
    throw new TypeError('"onUploadProgress" needs a client from withUploadProgress')
  }

  const declaredType = `${settings.headers['content-type']}`.toLowerCase()
  const [body, type] = encodeBody(options, declaredType)
  const headers = new Headers()
  for (const [name, value] of Object.entries({ 'content-type': type, ...settings.headers })) {
    setHeader(headers, name, value)
  }
  // A client's JSON type is not meant for its occasional form, nor a form's type for JSON.
  if (type && (type === FORM_TYPE ? /json/ : /-form-|form-data/).test(declaredType))
    headers.set('content-type', type)
  // Only the platform knows the boundary that belongs in a form's type.
  if (body instanceof FormData) headers.delete('content-type')

  const given = typeof options.cache === 'object' ? options.cache : undefined
  const controls = options.fetch && settings.controls ? { ...given, ...settings.controls } : given
  const isRead =
    isSafeMethod(method) || purpose === 'read' || (method === 'POST' && controls?.bodyKey === true)
  return {
    settings,
    method,
    url,
    headers,
    body,
    controls,
    isRead,
    limits: limitsFor(options.timeout, isRead && purpose !== 'stream'),
    startedAt: performance.now(),
    signedAt: preciseNow(),
    wantsBody,
  }
}

/** Merges a call's options with the client's and encodes what will be sent. */
export function prepareCall(
  client: CallSettings,
  method: string,
  path: Path | undefined,
  options: RequestOptions,
  wantsBody: () => boolean,
): Call {
  try {
    return encodeCall(deriveSettings(client, path, options), method, wantsBody)
  } catch (error) {
    if (!(error instanceof EncodeError)) throw error
    // The encoders know the bad value, but not which request it was for.
    throw new EncodeError(
      error.message,
      new Request(targetUrl(deriveSettings(client, path, {})), { method }),
      error,
    )
  }
}
