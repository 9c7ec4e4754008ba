import { fieldValueFor } from './field-value.js'
import { type Exchange, NOT_CONDITIONAL } from './scripted-origin.js'
import type { Step } from './suite.js'

/** A response as the page saw it. */
export interface Seen {
  status: number
  headers: Headers
  body: string
}

/** A cache may replace `Date`, and a browser hides the others from script. */
const UNCOMPARED = ['date', 'set-cookie', 'set-cookie2']

function* unless(what: string, actual: unknown, expected: unknown): Generator<string> {
  if (actual !== expected) yield `${what} is ${JSON.stringify(actual)}, not ${JSON.stringify(expected)}`
}

function* sourceFaults(
  { expected_type }: Step,
  number: number,
  { status, headers }: Seen,
): Generator<string> {
  const count = Number(headers.get('server-request-count') ?? Number.NaN)
  // A 304 that the cache made need not repeat the stored count.
  const cached = count < number || (status === 304 && Number.isNaN(count))
  if (expected_type === 'cached' && !cached) yield 'it did not come from the cache'
  if (expected_type === 'not_cached' && count !== number) yield 'it did not come from the origin'
  if (status === NOT_CONDITIONAL && expected_type?.endsWith('validated')) yield 'it was not conditional'
}

function* headerFaults(step: Step, headers: Headers): Generator<string> {
  for (const expected of step.expected_response_headers ?? []) {
    const name = typeof expected === 'string' ? expected : expected[0]
    const value = headers.get(name)
    if (value === null) yield `${name} is missing`
    else if (typeof expected === 'string') continue
    else if (expected.length === 2) yield* unless(name, value, fieldValueFor(expected, step, headers))
    else if (expected[1] === '=') yield* unless(name, value, headers.get(String(expected[2])))
    else if (!(Number.parseInt(value, 10) > Number(expected[2]))) yield `${name} is not above ${expected[2]}`
  }
  // The suite's own runner ignores the entries that give a value, and its published results rest on that.
  for (const name of step.expected_response_headers_missing ?? []) {
    if (typeof name === 'string' && headers.has(name)) yield `${name} is present`
  }
}

function expectedBody(step: Step, status: number, defaultBody: string): string | null {
  if (step.check_body === false) return null
  if (step.expected_response_text !== undefined) return step.expected_response_text
  const bodiless = status === 204 || status === 304 || step.request_method === 'HEAD'
  return step.response_body ?? (bodiless ? null : defaultBody)
}

/** What is wrong with the response that the page got for a step. */
export function* responseFaults(
  step: Step,
  number: number,
  seen: Seen,
  defaultBody: string,
): Generator<string> {
  yield* sourceFaults(step, number, seen)
  if (step.expected_status !== null) {
    yield* unless('the status', seen.status, step.expected_status ?? step.response_status?.[0] ?? 200)
  }
  yield* headerFaults(step, seen.headers)
  const body = expectedBody(step, seen.status, defaultBody)
  if (body !== null) yield* unless('the body', seen.body, body)
}

/** What is wrong with the request that the origin got for a step, or with what became of its answer. */
export function* exchangeFaults(step: Step, seen: Seen, exchange: Exchange | undefined): Generator<string> {
  if (step.expected_type === 'cached') return
  if (!exchange) {
    const { expected_type, expected_method, expected_request_headers, expected_request_headers_missing } =
      step
    if (expected_type ?? expected_method ?? expected_request_headers ?? expected_request_headers_missing) {
      yield 'it did not reach the origin'
    }
    return
  }
  const { method, headers } = exchange.request
  const has = (field: string | [string, string]): boolean =>
    typeof field === 'string' ? field.toLowerCase() in headers : headers[field[0].toLowerCase()] === field[1]

  if (step.expected_type === 'etag_validated' && !has('if-none-match')) yield 'it had no If-None-Match'
  if (step.expected_type === 'lm_validated' && !has('if-modified-since')) yield 'it had no If-Modified-Since'
  if (step.expected_method) yield* unless('the method', method, step.expected_method)
  for (const field of step.expected_request_headers ?? []) if (!has(field)) yield `it lacked ${field}`
  for (const field of step.expected_request_headers_missing ?? []) if (has(field)) yield `it had ${field}`
  for (const [name, value] of exchange.sent) {
    if (!UNCOMPARED.includes(name)) yield* unless(name, seen.headers.get(name), value)
  }
}
