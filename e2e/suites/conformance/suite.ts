import { readFileSync } from 'node:fs'

/** A header. An integer in a date header is seconds from the origin's now; `false` exempts it from checks. */
export type Field = [name: string, value: string | number, checked?: boolean]

/** One request of a test: what the page sends, what the origin answers, and what each should see. */
export interface Step extends Pick<RequestInit, 'mode' | 'credentials' | 'cache' | 'redirect'> {
  request_method?: string
  request_headers?: Field[]
  request_body?: string
  filename?: string
  query_arg?: string
  magic_ims?: boolean
  pause_after?: boolean

  interim_responses?: [status: number, headers?: [string, string][]][]
  response_status?: [status: number, text: string]
  response_headers?: Field[]
  response_body?: string | null
  response_pause?: number
  disconnect?: boolean
  magic_locations?: boolean
  rfc850date?: string[]

  expected_type?: 'cached' | 'not_cached' | 'etag_validated' | 'lm_validated'
  expected_method?: string
  expected_status?: number | null
  expected_request_headers?: (string | [string, string])[]
  expected_request_headers_missing?: (string | [string, string])[]
  expected_response_headers?: (string | [string, string | number] | [string, '=' | '>', string | number])[]
  expected_response_headers_missing?: (string | [string, string])[]
  expected_response_text?: string | null
  check_body?: boolean
}

/** A test of github.com/http-tests/cache-tests. One of the kind `check` is a question with no right answer. */
export interface CacheTest {
  id: string
  kind: 'required' | 'optimal' | 'check'
  requests: Step[]
  depends_on?: string[]
  browser_skip?: boolean
  cdn_only?: boolean
}

/** Why each test failed, by id. A test that passed is absent. */
export type Failures = Map<string, string>

/** Reads the tests that apply to a browser. */
export function readSuite(path: string): CacheTest[] {
  const groups: { tests: CacheTest[] }[] = JSON.parse(readFileSync(path, 'utf8'))
  return groups
    .flatMap(({ tests }) => tests)
    .filter((test) => !test.browser_skip && !test.cdn_only)
    .map((test) => ({ ...test, kind: test.kind ?? 'required' }))
}

/** Adds the tests that depend, at any remove, on one that failed. */
export function withDependents(tests: CacheTest[], own: Failures): Failures {
  const failures = new Map(own)
  for (const [failed] of failures) {
    for (const { id, depends_on } of tests) {
      if (depends_on?.includes(failed) && !failures.has(id)) failures.set(id, `depends on ${failed}`)
    }
  }
  return failures
}
