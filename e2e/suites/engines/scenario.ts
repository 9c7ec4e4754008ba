import type { Origin } from '../../../testing/origin.js'
import type { Reply } from '../../../testing/reply.js'
import type { Tab } from './tab.js'

/** What a scenario starts with: a page of an origin that the browser has never seen, and a second origin. */
export interface Stage {
  tab: Tab
  origin: Origin
  other: Origin
}

/** Scenarios by name. One fails by throwing. */
export type Scenarios = Record<string, (stage: Stage) => Promise<void>>

/** Thrown by a scenario which has seen, with no worker, that the browser cannot do it. Neither a pass nor a failure. */
export class BrowserLimit extends Error {}

/** A reply that stays fresh for longer than any scenario runs. */
export function fresh(body: string, headers: Reply['headers'] = {}): Reply {
  return { body, headers: { 'cache-control': 'max-age=600', ...headers } }
}

/** A reply that is stale at once, and may be validated or used offline. Its body is its `ETag`. */
export function stale(body: string, headers: Reply['headers'] = {}): Reply {
  return { body, headers: { 'cache-control': 'max-age=0', etag: `"${body}"`, ...headers } }
}

/** A text in which no part repeats, so that a chunk which is lost or out of order shows. */
export function longText(bytes: number): string {
  return Array.from({ length: bytes / 10 }, (_, line) => `${line}\n`.padStart(10)).join('')
}
