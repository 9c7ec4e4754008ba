import type { ServerResponse } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Handler, Received } from '../../../testing/origin.js'
import { fieldValue } from './field-value.js'
import type { Step } from './suite.js'

/** The request header that holds a step's number, counted from 1. */
export const STEP_HEADER = 'req-num'

/** The status of the answer to a request that should have carried a validator, and did not. */
export const NOT_CONDITIONAL = 999

/** A request that reached the origin, and the headers of its answer that the page should see unchanged. */
export interface Exchange {
  number: number
  request: Received
  sent: Headers
}

function hasValidator({ headers }: Received, previous: Headers): boolean {
  return (
    headers['if-none-match'] === previous.get('etag') ||
    headers['if-modified-since'] === previous.get('last-modified')
  )
}

function sendInterim(step: Step, response: ServerResponse): void {
  for (const [status, headers = []] of step.interim_responses ?? []) {
    if (status === 103) response.writeEarlyHints(Object.fromEntries(headers))
    else response.writeProcessing()
  }
}

/** Answers one test's requests as its steps say, and records them in `exchanges`. */
export function scriptedOrigin(steps: Step[], defaultBody: string, exchanges: Exchange[]): Handler {
  const answeredAt = new Map<Step, number>()

  function headersOf(step: Step, url: string, fields = step.response_headers ?? []): [string, string][] {
    return fields.map((field) => [field[0], fieldValue(field, step, answeredAt.get(step) ?? 0, url)])
  }

  function statusOf(step: Step, previous: Step | undefined, request: Received): [number, string] {
    if (!previous || !step.expected_type?.endsWith('validated')) return step.response_status ?? [200, 'OK']
    return hasValidator(request, new Headers(headersOf(previous, request.url)))
      ? [304, 'Not Modified']
      : [NOT_CONDITIONAL, 'Not Conditional']
  }

  return async (request, response) => {
    const number = Number(request.headers[STEP_HEADER] ?? exchanges.length + 1)
    const step = steps[number - 1]
    if (!step) return { status: 409 }
    if (step.response_pause) await sleep(step.response_pause * 1000)
    const now = Date.now()
    answeredAt.set(step, now)

    const checked = step.response_headers?.filter((field) => field[2] !== false)
    exchanges.push({ number, request, sent: new Headers(headersOf(step, request.url, checked)) })
    if (step.disconnect) return response.destroy()

    sendInterim(step, response)
    ;[response.statusCode, response.statusMessage] = statusOf(step, steps[number - 2], request)
    response.setHeader('server-request-count', exchanges.length)
    response.setHeader('client-request-count', number)
    response.setHeader('server-now', now)
    response.setHeader('server-base-url', request.url)
    for (const [name, value] of headersOf(step, request.url)) response.appendHeader(name, value)
    if (!response.hasHeader('content-type')) response.setHeader('content-type', 'text/plain')

    // Framing that a test made up ends only with the connection, and would spill into the next response.
    const { socket } = response
    const ownFraming = response.hasHeader('transfer-encoding') || response.hasHeader('content-length')
    return response.end(step.response_body || defaultBody, () => ownFraming && socket?.end())
  }
}
