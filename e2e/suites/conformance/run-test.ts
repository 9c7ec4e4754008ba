import { randomUUID } from 'node:crypto'
import { setTimeout as sleep } from 'node:timers/promises'
import type { Origin } from '../../../testing/origin.js'
import { exchangeFaults, responseFaults, type Seen } from './expectations.js'
import { fieldValueFor } from './field-value.js'
import { type Exchange, STEP_HEADER, scriptedOrigin } from './scripted-origin.js'
import type { CacheTest, Step } from './suite.js'

/** Makes a request from the page. */
export type Send = (url: string, init: RequestInit) => Promise<Seen>

const PAUSE_MS = 3000

function requestInit(step: Step, number: number, previous: Seen | undefined): RequestInit {
  const { request_method: method, request_body: body, mode, credentials, cache, redirect } = step
  const headers = (step.request_headers ?? []).map((field): [string, string] => [
    field[0],
    step.magic_ims && previous ? fieldValueFor(field, step, previous.headers) : String(field[1]),
  ])
  return {
    method,
    body,
    mode,
    credentials,
    cache,
    redirect,
    headers: [...headers, [STEP_HEADER, `${number}`]],
  }
}

/** Runs one test at a URL of its own. Resolves with its first fault, or with `undefined` if it passes. */
export async function runTest(
  { requests: steps }: CacheTest,
  origin: Origin,
  send: Send,
): Promise<string | undefined> {
  const id = randomUUID()
  const exchanges: Exchange[] = []
  const answered: { step: Step; number: number; seen: Seen }[] = []
  origin.on(new RegExp(`^/test/${id}`), scriptedOrigin(steps, id, exchanges))

  for (const step of steps) {
    const number = answered.length + 1
    const url = `/test/${id}${step.filename ? `/${step.filename}` : ''}${step.query_arg ? `?${step.query_arg}` : ''}`
    const seen = await send(url, requestInit(step, number, answered.at(-1)?.seen)).catch(
      (error: Error) => error,
    )
    if (seen instanceof Error) return `request ${number}: ${seen.message.split('\n')[0]}`
    const [fault] = responseFaults(step, number, seen, id)
    if (fault)
      return `response ${number}: ${fault} (Cache-Status: ${seen.headers.get('cache-status') ?? 'none'})`
    answered.push({ step, number, seen })
    if (step.pause_after) await sleep(PAUSE_MS)
  }

  for (const { step, number, seen } of answered) {
    const [fault] = exchangeFaults(
      step,
      seen,
      exchanges.find((exchange) => exchange.number === number),
    )
    if (fault) return `request ${number}: ${fault}`
  }
  return undefined
}
