import type { Random } from './random.js'
import { COLLECTIONS, LARGE_ITEM, listOf } from './resources.js'

/** One read or write. */
export interface Operation {
  method: 'GET' | 'PUT' | 'DELETE'
  url: string
  /** `link` is `worker.fetch`, with the page's memory tier. */
  via: 'link' | 'plain'
  /** The user whose token it carries. With none, the cookie says who asks. */
  token: string | undefined
  language: string
}

/** One thing for the soak to do. */
export type Step =
  /** The operations of one batch follow each other within the page, with no pause. */
  | { type: 'visit'; tab: number; batches: Operation[][] }
  | { type: 'stop-worker' | 'stop-origin' | 'start-origin' | 'flush' }
  | { type: 'switch-user'; tab: number; user: string; signOut: boolean }

/** How many tabs take part. */
export const TABS = 3

const USERS = ['user-a', 'user-b', 'user-c']
const ITEMS = ['1', '1', '1', '2', LARGE_ITEM]

/** Only what stays fresh reaches the memory tiers, so there is more of it. */
const WEIGHTED_COLLECTIONS = [...Object.keys(COLLECTIONS), 'fresh', 'fresh', 'varied']

/** A few operations on one item and its list, as someone who looks at it and edits it would make them. */
function visit(random: Random, url: string, token: string | undefined): Operation[][] {
  const language = random.pick(['de', 'fr'])
  const operation = (method: Operation['method'], target: string): Operation => {
    return { method, url: target, via: random.oneIn(3) ? 'plain' : 'link', token, language }
  }
  const read = (): Operation => operation('GET', random.oneIn(5) ? listOf(url) : url)
  return Array.from({ length: 1 + random.below(8) }, () =>
    random.oneIn(8) ? [operation(random.oneIn(6) ? 'DELETE' : 'PUT', url), read()] : [read()],
  )
}

/**
 * The steps of a soak of exactly `total` operations. In the first half users are told apart by their tokens, all
 * at once. In the second they take turns, by cookie and `setUser`.
 */
export function* plan(random: Random, total: number): Generator<Step> {
  let url = ''
  let outage = 0
  let hasSession = false

  for (let left = total; left > 0; ) {
    const tab = random.below(TABS)
    if (left <= total / 2 && (!hasSession || random.oneIn(50))) {
      yield { type: 'switch-user', tab, user: random.pick(USERS), signOut: hasSession && random.oneIn(2) }
      hasSession = true
    }
    if (random.oneIn(15)) yield { type: 'flush' }
    if (random.oneIn(30)) yield { type: 'stop-worker' }
    if (outage) {
      if (--outage === 0) yield { type: 'start-origin' }
    } else if (random.oneIn(70)) {
      outage = 2 + random.below(20)
      yield { type: 'stop-origin' }
    }

    // Visits in a row run side by side, and races need them to be about the same item.
    if (!url || random.oneIn(4)) url = `/api/${random.pick(WEIGHTED_COLLECTIONS)}/${random.pick(ITEMS)}`
    const batches: Operation[][] = []
    for (const batch of visit(random, url, hasSession ? undefined : random.pick(USERS))) {
      if (left) batches.push(batch.slice(0, left))
      left = Math.max(0, left - batch.length)
    }
    yield { type: 'visit', tab, batches }
  }
}
