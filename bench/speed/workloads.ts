import { setTimeout as sleep } from 'node:timers/promises'
import type { Origin } from '../../testing/origin.js'
import { BODY_HEADERS, bodyFor, LIST, ROUND_TRIP_MS } from './bodies.js'
import { OUTBOX_WORKLOADS } from './outbox-workloads.js'
import { PEERS, type Peer } from './peers.js'
import { FETCH_VISIT, LIST_VISIT } from './repeat-visit.js'
import type { Stage } from './stage.js'

/** Takes one measurement, in milliseconds. `name` is new each time, for URLs that nothing has stored. */
export type Measure = (stage: Stage, name: string) => Promise<number>

/** One kind of work, done by several contenders in turn. */
export interface Workload {
  title: string
  prepare?(stage: Stage): Promise<unknown>
  /** By label. The first is ours. */
  contenders: Record<string, Measure>
  /** The most that ours may take, as a share of the named contender's time. */
  targets: Record<string, number>
}

const CACHES: Peer[] = ['stillfresh', 'browser', 'floor', 'workbox', 'expiring', 'serwist']
const SIZES = { small: 1000, large: 10_000 }
const label = (peer: Peer): string => PEERS[peer].label
const paths = (count: number, bytes: number, name: string): string[] =>
  Array.from({ length: count }, (_, index) => `/api/${bytes}/${name}-${index}`)
const among = (peers: Peer[], measureFor: (peer: Peer) => Measure): Record<string, Measure> =>
  Object.fromEntries(peers.map((peer) => [label(peer), measureFor(peer)]))

/** Lets a peer finish its writing, so that the next measurement does not pay for it. */
const settle = (): Promise<void> => sleep(300)

/** Stores some URLs, and then reads them `times` over with no request. */
function hits(peer: Peer, urls: (name: string) => string[], times: number, task = 'readInTurn'): Measure {
  return async (stage, name) => {
    const stored = urls(name)
    await stage.run(peer, stored.length, 'readInTurn', stored)
    await settle()
    await stage.run(peer, 0, task, stored)
    return stage.run(peer, 0, task, Array(times).fill(stored).flat())
  }
}

const hitsOfSize =
  (bytes: number, times: number) =>
  (peer: Peer): Measure =>
    hits(peer, (name) => paths(1, bytes, name), times)

const diskHits =
  (peer: Peer): Measure =>
  async (stage, name) => {
    const stored = paths(60, 2000, name)
    await stage.run(peer, stored.length, 'readInTurn', stored)
    await settle()
    await stage.run(peer, 0, 'emptyMemory')
    await settle()
    return stage.run(peer, 0, 'readInTurn', stored)
  }

const misses =
  (peer: Peer): Measure =>
  async (stage, name) => {
    const fresh = paths(60, 2000, name)
    const ms = await stage.run(peer, fresh.length, 'readInTurn', fresh)
    await settle()
    await stage.run(peer, 0, 'readInTurn', fresh)
    return ms
  }

const REPEATS = 10
let remoteApi: Promise<Origin> | undefined

async function startRemoteApi(stage: Stage): Promise<Origin> {
  const api = await stage.addOrigin()
  const headers = {
    ...BODY_HEADERS,
    'cache-control': 'private, no-cache',
    'access-control-allow-origin': '*',
    'access-control-allow-headers': 'authorization',
    'access-control-max-age': '86400',
  }
  api.on(/^\/remote\//, ({ path }) => sleep(ROUND_TRIP_MS, { headers, body: bodyFor(path) }))
  return api
}

const repeatsWithToken =
  (peer: Peer): Measure =>
  async (stage, name) => {
    remoteApi ??= startRemoteApi(stage)
    const api = await remoteApi
    const path = `/remote/2000/${name}`
    const ms = await stage.run(peer, 0, 'repeatWithToken', api.url, path, REPEATS)
    const reads = api.received(path).filter(({ method }) => method === 'GET').length
    if (reads !== REPEATS + 2) throw new Error(`${peer}: the API got ${reads} reads, not ${REPEATS + 2}`)
    return ms
  }

const STARTS = 3

const firstHit =
  (peer: Peer): Measure =>
  async (stage, name) => {
    const stored = paths(1, 2000, name)
    await stage.run(peer, 1, 'readInTurn', stored)
    let total = 0
    for (let start = 0; start < STARTS; start++) {
      const before = await stage.run(peer, 0, 'workerStartTime')
      await settle()
      await stage.stopWorker(peer)
      await settle()
      total += await stage.run(peer, 0, 'readInTurn', stored)
      if ((await stage.run(peer, 0, 'workerStartTime')) === before)
        throw new Error(`${peer}: the worker was not stopped`)
    }
    return total / STARTS
  }

let filled: Promise<unknown> | undefined

function atScale(title: string, measureFor: (peer: keyof typeof SIZES) => Measure): Workload {
  const fill = (stage: Stage, peer: keyof typeof SIZES): Promise<number> =>
    stage.run(peer, 0, 'fill', paths(SIZES[peer], 2000, 'filler'))
  return {
    title,
    prepare: (stage) => (filled ??= fill(stage, 'small').then(() => fill(stage, 'large'))),
    contenders: { [label('large')]: measureFor('large'), [label('small')]: measureFor('small') },
    targets: { [label('small')]: 1.2 },
  }
}

const instantCalls =
  (library: string): Measure =>
  (stage) =>
    stage.run('browser', 0, 'callInstantly', library, Array(5000).fill('/api/2000/instant'))
const pages =
  (prefetch: number): Measure =>
  (stage, name) =>
    stage.run('stillfresh', LIST.pages, 'readPages', name, prefetch)

/** All that is measured, by the name that picks it on the command line. */
export const WORKLOADS: Record<string, Workload> = {
  hit: {
    title: '2 kB hit',
    contenders: among(CACHES, hitsOfSize(2000, 100)),
    targets: { [label('workbox')]: 0.8, [label('expiring')]: 0.5, [label('floor')]: 1.15 },
  },
  user: {
    title: '2 kB hit by plain fetch, with a user',
    prepare: (stage) => stage.run('signedIn', 0, 'setUser'),
    contenders: among(['signedIn', 'workbox'], hitsOfSize(2000, 100)),
    targets: { [label('workbox')]: 0.8 },
  },
  burst: {
    title: '50 hits at once',
    contenders: among(CACHES, (peer) => hits(peer, (name) => paths(50, 2000, name), 1, 'readAtOnce')),
    targets: { [label('workbox')]: 0.8 },
  },
  disk: {
    title: '2 kB hit from IndexedDB',
    contenders: among(['stillfresh', 'workbox', 'expiring'], diskHits),
    targets: { [label('workbox')]: 1 },
  },
  medium: {
    title: '100 kB hit',
    contenders: among(CACHES, hitsOfSize(100_000, 60)),
    targets: { [label('browser')]: 1.05 },
  },
  large: {
    title: '5 MB hit',
    contenders: among(CACHES, hitsOfSize(5_000_000, 6)),
    targets: { [label('browser')]: 1.05 },
  },
  miss: {
    title: '2 kB miss, stored',
    contenders: among(CACHES, misses),
    targets: { [label('expiring')]: 0.7 },
  },
  preflight: {
    title: 'repeated read of another origin, with a token',
    contenders: { stillfresh: repeatsWithToken('remote'), 'no worker': repeatsWithToken('browser') },
    targets: { 'no worker': 1.1 },
  },
  start: {
    title: 'first hit after a start',
    contenders: among(['offline', 'diskFloor', 'workbox', 'expiring', 'serwist'], firstHit),
    targets: { [label('expiring')]: 1 },
  },
  'repeat-visit': LIST_VISIT,
  'repeat-visit-fetch': FETCH_VISIT,
  'scale-hit': atScale('hit at 10,000 entries', diskHits),
  'scale-store': atScale(
    'store and evict at 10,000',
    (peer) => (stage, name) => stage.run(peer, 60, 'storeInTurn', paths(60, 2000, name), SIZES[peer]),
  ),
  'scale-start': atScale('start at 10,000 entries', firstHit),
  ...OUTBOX_WORKLOADS,
  'list-page': {
    title: 'a page of a list of 50,000 rows',
    contenders: {
      '50,000 rows': (stage) => stage.run('browser', 0, 'loadPages', 50_000, 50, 1),
      '500 rows': (stage) => stage.run('browser', 0, 'loadPages', 500, 2, 25),
    },
    targets: { '500 rows': 2 },
  },
  memory: {
    title: 'repeat read, memory: true',
    contenders: {
      stillfresh: hits('stillfresh', (name) => paths(1, 2000, name), 1000, 'readByClient'),
      [label('workbox')]: hitsOfSize(2000, 100)('workbox'),
    },
    targets: { [label('workbox')]: 0.05 },
  },
  client: {
    title: 'a call on an instant transport',
    contenders: {
      stillfresh: instantCalls('stillfresh'),
      ky: instantCalls('ky'),
      axios: instantCalls('axios'),
      'no client': instantCalls('none'),
    },
    targets: { ky: 1, axios: 1 },
  },
  prefetch: {
    title: '20 pages, prefetch: 5',
    contenders: { 'prefetch: 5': pages(5), 'one after another': pages(0) },
    targets: { 'one after another': 0.3 },
  },
  far: {
    title: 'origin 475 ms away',
    contenders: {
      hit: hits('stillfresh', (name) => paths(1, 2000, `far-${name}`), 50),
      miss: (stage, name) => stage.run('stillfresh', 1, 'readInTurn', paths(1, 2000, `far-${name}`)),
    },
    targets: {},
  },
}
