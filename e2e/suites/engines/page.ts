// Runs in the browser: carries out what a `Tab` sends, and posts each outcome back.

import {
  bearerAuth,
  type CacheChange,
  type CacheInfo,
  cacheInfo,
  createClient,
  paginate,
  registerWorker,
  type WorkerLink,
  withUploadProgress,
} from '../../../src/index.js'
import { createOutbox, type Outbox } from '../../../src/outbox/index.js'
import { createCache, indexedDbStorage } from '../../../sw/cache/index.js'

/** A response that was read to its end. */
export interface Answer extends CacheInfo {
  status: number
  text: string
  url: string
  redirected: boolean
}

async function describe(request: Promise<Response>): Promise<Answer> {
  const response = await request
  const { status, url, redirected } = response
  return { ...cacheInfo(response), status, url, redirected, text: await response.text() }
}

const page = {
  ...{ bearerAuth, createCache, createClient, createOutbox, paginate, registerWorker, withUploadProgress },
  indexedDbStorage,
  describe,
  /** Set by the scenario that registers it. */
  worker: undefined as unknown as WorkerLink,
  outbox: undefined as unknown as Outbox,
  changes: [] as CacheChange[],
  onlineEvents: [] as boolean[],
}

/** What a function that runs in the page is given. */
export type Page = typeof page

/** What became of a function that ran in the page. A page that has just loaded posts an empty one. */
export interface Outcome {
  value?: unknown
  error?: string
}

/** Takes orders from the address in the page's `driver` parameter, for as long as the page lives. */
export async function obey(): Promise<never> {
  const driver = new URLSearchParams(location.search).get('driver') ?? ''
  let outcome: Outcome = {}
  while (true) {
    const order = await fetch(driver, { method: 'POST', body: JSON.stringify(outcome) })
    const { source, args } = await order.json()
    try {
      // tsx wraps named functions in calls of `__name`.
      const action = new Function('__name', `return ${source}`)((named: unknown) => named)
      outcome = { value: await action(page, ...args) }
    } catch (error) {
      outcome = { error: `${error}` }
    }
  }
}
