import type { Bytes } from '../../base/http/bytes.js'
import { isRedirect, withBody } from '../../base/http/responses.js'
import { StatusError } from '../errors.js'
import type { SharedOptions, Statuses } from '../options.js'
import { DEFAULT_LIMIT_MS } from '../send/timeout.js'
import { decodeContent, decodeText } from './decode.js'
import type { ResponseDetails } from './details.js'
import { readWholeBody } from './read-body.js'
import { withRequest } from './request-of.js'

/** Whether a status is one of these codes or patterns. */
export const matchesStatus = (status: number, statuses: Statuses): boolean =>
  [statuses].flat().some((pattern) => `${status}`.startsWith(`${pattern}`.replace(/x+$/, '')))

/** Whether a response passes the `expect` option. */
export function isExpected(response: Response, { expect, redirect }: SharedOptions): boolean {
  // A browser shows a manual redirect, and the answer to a `no-cors` request, as status 0.
  if (expect === false || response.type.startsWith('opaque')) return true
  if (redirect === 'manual' && isRedirect(response.status)) return true
  return expect ? matchesStatus(response.status, expect) : response.ok
}

const MAX_ERROR_BODY_BYTES = 2 ** 20

/** The error for a status that was not expected, with as much of the body as can be read. */
export async function statusError(details: ResponseDetails): Promise<StatusError> {
  const { request, response, settings, call } = details
  let bytes: Bytes = new Uint8Array()
  let body: unknown
  try {
    bytes = await readWholeBody(details.body, call.limits.idle ?? DEFAULT_LIMIT_MS, MAX_ERROR_BODY_BYTES)
    try {
      body = decodeContent(details, bytes)
    } catch {
      body = decodeText(details, bytes)
    }
  } catch {
    // The status is the news. A body that cannot be read must not hide it.
  }
  const { expect } = settings.options
  const hint = (expect ? ` (expected ${expect})` : '') + (settings.hint ?? '')
  return new StatusError(
    request,
    withRequest(withBody(response, response.body && bytes), request),
    body,
    hint,
  )
}
