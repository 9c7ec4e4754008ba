import { cacheInfo } from '../../src/protocol/cache-info.js'
import type { CachingFetch } from '../../src/protocol/transport.js'
import { createCache, type EntryStorage, type HttpCache } from '../../sw/cache/index.js'

interface Sample {
  path: string
  body: string
  user?: string
  init?: Parameters<CachingFetch>[1]
  headers?: Record<string, string>
}

const ORIGIN = 'https://api.test'
const RECORDED_AT = Date.UTC(2026, 0, 1)
const post = (body: string): Sample['init'] => ({ method: 'POST', body, stillfresh: { bodyKey: true } })
const inLanguage = (language: string): Omit<Sample, 'body'> => ({
  path: '/variants',
  init: { headers: { 'accept-language': language } },
  headers: { vary: 'Accept-Language' },
})

/** One entry of each kind, those of no user first. Stored samples were made from these, so change none. */
const SAMPLES: Sample[] = [
  { path: '/plain?page=1', body: 'plain', headers: { etag: '"1"' } },
  { path: '/me', body: 'by token', init: { headers: { authorization: 'Bearer token-a' } } },
  { ...inLanguage('de'), body: 'Deutsch' },
  { ...inLanguage('fr'), body: 'français' },
  { path: '/grouped', body: 'in a group', headers: { 'cache-groups': '"issues"' } },
  { path: '/any-query?ref=1', body: 'for any ref', headers: { 'no-vary-search': 'params=("ref")' } },
  { path: '/ttl', body: 'for 100 s', init: { stillfresh: { ttl: 100 } } },
  {
    path: '/sliding',
    body: 'while it is read',
    init: { stillfresh: { ttl: 100, refreshTtlOnAccess: true } },
  },
  { path: '/large', body: 'abc'.repeat(90_000) },
  { path: '/search', body: 'first result', init: post('first') },
  { path: '/search', body: 'second result', init: post('second') },
  { path: '/invalidated', body: 'stale' },
  { path: '/me', body: 'of user-a', user: 'user-a' },
  { path: '/me', body: 'of user-b', user: 'user-b' },
]

async function request(cache: HttpCache, { path, user, init }: Omit<Sample, 'body'>): Promise<Response> {
  if (user) await cache.setUser(user)
  return cache.fetch(ORIGIN + path, init)
}

/** Stores the samples, and leaves no user set. */
export async function storeSamples(storage: EntryStorage): Promise<void> {
  let reply: Response
  const cache = createCache({ storage, shared: false, now: () => RECORDED_AT, fetch: () => reply })
  async function store(sample: Sample): Promise<void> {
    reply = new Response(sample.body, { headers: { 'cache-control': 'max-age=3600', ...sample.headers } })
    await (await request(cache, sample)).text()
  }
  for (const sample of SAMPLES) if (sample.user) await store(sample)
  // Signing out is the only way back to no user, and takes the entries of the one who leaves.
  await cache.setUser('user-c')
  await cache.signOut()
  for (const sample of SAMPLES) if (!sample.user) await store(sample)
  await cache.invalidate({ url: `${ORIGIN}/invalidated` })
  await cache.close()
}

/** Reads the samples back with no network, and reports what it found. */
export async function readSamples(storage: EntryStorage): Promise<unknown> {
  let now = RECORDED_AT + 60_000
  const fetch = (): Promise<Response> => Promise.reject(new TypeError('Offline'))
  const cache = createCache({ storage, shared: false, now: () => now, fetch })
  const read = (sample: Omit<Sample, 'body'>): Promise<string> =>
    request(cache, sample).then(
      async (response) => `${cacheInfo(response).stale ? 'stale' : 'fresh'}: ${await response.text()}`,
      () => 'missing',
    )
  const { entries, bytes } = await cache.stats()
  const bodies: string[] = []
  for (const sample of SAMPLES) if (!sample.user) bodies.push(await read(sample))
  const otherQuery = await read({ path: '/any-query?ref=2' })
  const inGroup = await cache.invalidate({ group: 'issues' })
  now += 60_000
  const later = [await read({ path: '/ttl' }), await read({ path: '/sliding' })]
  for (const sample of SAMPLES) if (sample.user) bodies.push(await read(sample))
  await cache.clear()
  const left = (await cache.stats()).entries
  await cache.close()
  return { entries, bytes, bodies, otherQuery, inGroup, later, left }
}

/** What `readSamples` must report. */
export const EXPECTED = {
  entries: SAMPLES.length,
  bytes: new Blob(SAMPLES.map(({ body }) => body)).size,
  bodies: SAMPLES.map(({ path, body }) => `${path === '/invalidated' ? 'stale' : 'fresh'}: ${body}`),
  otherQuery: 'fresh: for any ref',
  inGroup: 1,
  later: ['missing', 'fresh: while it is read'],
  left: 0,
}
