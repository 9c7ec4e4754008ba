import { OUTAGES } from '../../e2e/suites/outages/outages.js'
import type { Fault } from './api.js'
import type { Random } from './random.js'
import { type Asking, COLLECTIONS, LARGE_ITEM, pageOf, WITH_OFFLINE } from './resources.js'

/** The ways to ask. `link` is `worker.fetch`, with the page's memory tier. */
export const WAYS = ['link', 'fetch', 'xhr'] as const

/** One read or write. */
export interface Operation extends Asking {
  method: 'GET' | 'PUT' | 'DELETE'
  via: (typeof WAYS)[number]
  /** The user whose token it carries. With none, the cookie says who asks. */
  token: string | undefined
  /** Names a write to the origin. */
  id: string
}

/** `refused`: the server is gone. */
export type OutageKind = Fault | 'refused'

/** A change of user, made by one tab. */
export interface Switch {
  type: 'switch-user'
  tab: number
  user: string
  signOut: boolean
  /** The reads that the tab makes in the same task as each call, which it then does not await. */
  reads: { withSignOut: Operation[]; withSetUser: Operation[] }
}

/** One thing for the soak to do. */
export type Step =
  /** The operations of one batch follow each other within the page, with no pause. */
  | { type: 'visit'; tab: number; batches: Operation[][] }
  /** It has a list of visits of its own, and is over when they have started. */
  | { type: 'outage'; kind: OutageKind; steps: Step[] }
  | { type: 'stop-worker' | 'flush' | 'check-lists' }
  | { type: 'look-at-lists'; tab: number }
  /** `ofWorker`: it has not been stopped for a while, and will not be until its last sample. */
  | { type: 'sample-memory'; operations: number; ofWorker: boolean }
  | Switch

/** How many tabs take part. */
export const TABS = 3

/** Who reads. Until the first switch, each tab's lists carry the token of one of them. */
export const USERS = ['user-a', 'user-b', 'user-c']

/** The values of `X-Tenant`. */
export const TENANTS = ['north', 'south']

const ITEMS = ['1', '1', '1', '2', LARGE_ITEM]

/** Each user reads it on arrival. Nobody writes it, so whoever returns has a copy with the last user's `ETag`. */
const UNCHANGING_URL = '/api/remote/unchanging'

const OUTAGE_KINDS = ['refused', 'refused', ...Object.keys(OUTAGES)] as OutageKind[]

/** Only what stays fresh reaches the memory tiers, so there is more of it. */
const WEIGHTED_COLLECTIONS = [...Object.keys(COLLECTIONS), 'fresh', 'fresh', 'varied', 'tenant']

/** Those of which the last user's copy would be served without asking the origin. */
const LONG_FRESH = Object.entries(COLLECTIONS).flatMap(([name, rule]) => (rule === 'max-age=600' ? name : []))

/** Memory is sampled after each tenth. A worker that is stopped cannot show a leak, so from the second to the eighth it is not. */
const TENTHS = { firstWithoutStops: 2, lastWithoutStops: 8, firstWithSession: 4 }

/**
 * The steps of a soak of exactly `total` operations. At first users are told apart by their tokens, all at once.
 * Then they take turns, by cookie and `setUser`.
 */
export function* plan(random: Random, total: number): Generator<Step> {
  let done = 0
  let tenth = 0
  let url = ''
  let hasSession = false
  let outages = random.below(OUTAGE_KINDS.length)

  /** Picks an item and who asks for it. The function makes their next operation, unless the soak has enough. */
  function pickAsker(
    collections: string[],
  ): (method: Operation['method'], target: string, via?: Operation['via']) => Operation[] {
    // Visits in a row run side by side, and races need them to be about the same item.
    if (!collections.some((name) => url.startsWith(`/api/${name}/`)) || random.oneIn(4))
      url = `/api/${random.pick(collections)}/${random.pick(ITEMS)}`
    const token = hasSession ? undefined : random.pick(USERS)
    const asker = { token, language: random.pick(['de', 'fr']), tenant: random.pick(TENANTS) }
    return (method, target, via = random.oneIn(3) ? 'link' : random.pick(WAYS)) =>
      done === total ? [] : [{ ...asker, method, url: target, via, id: `${++done}` }]
  }

  /** A few operations on one item and its listing, as someone who looks at it and edits it would make them. */
  function visit(collections: string[]): Step {
    const operation = pickAsker(collections)
    const read = (): Operation[] => operation('GET', random.oneIn(5) ? pageOf(url) : url)
    const batches = Array.from({ length: 1 + random.below(8) }, () =>
      random.oneIn(8) ? [...operation(random.oneIn(6) ? 'DELETE' : 'PUT', url), ...read()] : read(),
    )
    return { type: 'visit', tab: random.below(TABS), batches: batches.filter((batch) => batch.length) }
  }

  function* switchUser(tab: number, signOut: boolean, collections: string[]): Generator<Step> {
    const isAwaited = !hasSession || random.oneIn(4)
    hasSession = true
    const operation = pickAsker(collections.filter((name) => LONG_FRESH.includes(name)))
    function readEachWay(): Operation[] {
      // The first request has the best chance to overtake the call.
      const first = random.below(WAYS.length)
      const ways = isAwaited ? [] : [...WAYS.slice(first), ...WAYS.slice(0, first)]
      return ways.flatMap((via) => operation('GET', url, via))
    }
    // So that the last user has a copy to be mistaken for the next one's.
    yield { type: 'visit', tab, batches: [readEachWay()] }
    const reads = { withSignOut: signOut ? readEachWay() : [], withSetUser: readEachWay() }
    yield { type: 'switch-user', tab, user: random.pick(USERS), signOut, reads }
    yield { type: 'visit', tab, batches: [operation('GET', UNCHANGING_URL)] }
  }

  function* round(collections: string[], inOutage: boolean): Generator<Step> {
    const tab = random.below(TABS)
    // A switch with no sign-out has to wait for a quiet moment, which an outage does not have.
    if (tenth >= TENTHS.firstWithSession && (hasSession ? random.oneIn(30) : !inOutage))
      yield* switchUser(tab, inOutage || (hasSession && random.oneIn(2)), collections)
    const mayStop = tenth < TENTHS.firstWithoutStops || tenth >= TENTHS.lastWithoutStops
    if (random.oneIn(15)) yield { type: 'flush' }
    if (mayStop && random.oneIn(15)) yield { type: 'stop-worker' }
    if (random.oneIn(5)) yield { type: 'look-at-lists', tab }
    yield visit(collections)
  }

  while (tenth < 10) {
    yield* round(WEIGHTED_COLLECTIONS, false)
    if (random.oneIn(100)) yield { type: 'check-lists' }
    if (random.oneIn(50)) {
      const kind = OUTAGE_KINDS[outages++ % OUTAGE_KINDS.length] as OutageKind
      // Without `offline`, a portal's page or a hang is the right answer, and nothing could be checked.
      const collections = kind === 'refused' ? WEIGHTED_COLLECTIONS : Object.keys(WITH_OFFLINE)
      const rounds = Array.from({ length: 2 + random.below(20) }, () => [...round(collections, true)])
      yield { type: 'outage', kind, steps: rounds.flat() }
    }
    if (done >= (total * (tenth + 1)) / 10) {
      tenth++
      const ofWorker = tenth > TENTHS.firstWithoutStops && tenth <= TENTHS.lastWithoutStops
      yield { type: 'check-lists' }
      yield { type: 'sample-memory', operations: done, ofWorker }
    }
  }
}
