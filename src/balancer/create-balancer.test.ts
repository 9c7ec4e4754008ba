import { expect, test, vi } from 'vitest'
import { createCache } from '../../sw/cache/index.js'
import { serve } from '../../testing/http-server.js'
import { cacheInfo, createBalancer } from '../index.js'

const retry = { maxMs: 1 }
const hosts = (...handlers) => Promise.all(handlers.map((handler) => serve(handler)))
const urlsOf = (servers) => servers.map(({ url }) => url)

test('healthy hosts take turns, each under its own path and with the credentials', async () => {
  const [a, b] = await hosts(undefined, undefined)
  const users = createBalancer([`${a.url}/one`, `${b.url}/two/`], {
    auth: ['u', 'p'],
    params: { k: 1 },
  }).extend('users')
  for (const path of ['1', '2', '/root', '/root', `${b.url}/two/next`]) await users.get(path)
  expect(a.requests.map(({ target }) => target)).toEqual(['/one/users/1?k=1', '/root?k=1', '/one/next?k=1'])
  expect(b.requests.map(({ target }) => target)).toEqual(['/two/users/2?k=1', '/root?k=1'])
  expect([...a.requests, ...b.requests].every(({ headers }) => headers.authorization)).toBe(true)
})

test('a retry moves on, and errors weigh more than failures', async () => {
  const [down, failing, well] = await hosts(
    undefined,
    () => new Response(null, { status: 503 }),
    () => 'ok',
  )
  await down.close()
  const balancer = createBalancer(urlsOf([down, failing, well]), { retry })
  expect([await balancer.get().json(), await balancer.get().json()]).toEqual(['ok', 'ok'])
  expect(balancer.stats).toEqual({
    [down.url]: { errors: 1, failures: 0, open: 0 },
    [failing.url]: { errors: 0, failures: 1, open: 0 },
    [well.url]: { errors: 0, failures: 0, open: 0 },
  })
  await well.close()
  await expect(balancer.get('', { retry: { attempts: 2, maxMs: 1 } })).rejects.toThrow(`${failing.url}/: 503`)
})

test('a busy host is passed over', async () => {
  const [busy, free] = await hosts(() => {}, undefined)
  const balancer = createBalancer(urlsOf([busy, free]), { retry: false })
  balancer.get().catch(() => {})
  await balancer.get()
  await balancer.get()
  expect([balancer.stats[busy.url].open, free.requests.length]).toEqual([1, 2])
})

test('a failed host is tried again later', async () => {
  const [flaky, well] = await hosts(
    () => new Response(null, { status: flaky.requests.length > 1 ? 200 : 500 }),
    undefined,
  )
  const balancer = createBalancer(urlsOf([flaky, well]), { retry, recoveryMs: 50 })
  await balancer.get()
  await vi.waitUntil(() => balancer.stats[flaky.url].failures === 0, 20_000)
  await balancer.get()
  expect(flaky.requests).toHaveLength(2)
})

test('priority ranks and excludes, and choice replaces the pick', async () => {
  const [a, b, c] = await hosts(
    () => 'a',
    () => 'b',
    () => 'c',
  )
  const urls = urlsOf([a, b, c])
  const priority = (url) => ({ [b.url]: 2, [c.url]: 1 })[url]
  const ranked = createBalancer(urls, { priority })
  expect([await ranked.get().json(), await ranked.get().json()]).toEqual(['c', 'c'])

  const chosen = createBalancer(urls, {
    priority,
    choice: (method, hosts) => (method === 'GET' ? hosts[0] : hosts.at(-1)),
  })
  expect([await chosen.get().json(), await chosen.post().json()]).toEqual(['c', 'b'])
  await expect(createBalancer(urls, { priority: () => null, retry }).get()).rejects.toThrow(
    'excludes every host',
  )
  await expect(createBalancer(urls, { choice: () => 'other' }).get()).rejects.toThrow('"choice" must return')
})

test('a URL on none of the hosts goes there, without credentials', async () => {
  const [host, other] = await hosts(undefined, undefined)
  await createBalancer([host.url], { auth: ['u', 'p'] }).get(other.url)
  expect(other.requests[0].headers.authorization).toBeUndefined()
})

test('it needs at least one URL', () => {
  expect(() => createBalancer([])).toThrow('at least one URL')
})

test.each(['max-age=0', 'no-cache'])(
  'a host that is down is left for a live one, though the cache holds its copy (%s)',
  async (cacheControl) => {
    const answering = (body) => () =>
      Response.json(body, { headers: { 'cache-control': cacheControl, etag: '"1"' } })
    const [first, second] = await hosts(answering('first'), answering('second'))
    const { fetch } = createCache({ shared: false })
    const choice = (_method, urls) => urls.find((url) => url === first.url) ?? urls[0]
    const balancer = createBalancer(urlsOf([first, second]), { fetch, choice, retry: false })
    expect(await balancer.get().json()).toBe('first')
    await first.close()
    expect(await balancer.get().json()).toBe('second')
    expect(balancer.stats[first.url].errors).toBe(1)
  },
)

/** Two hosts in front of one value, which is fresh for an hour, and a balancer that goes where it is told. */
async function mirrored(value) {
  const handler = ({ method, text }) => {
    if (method === 'PUT') value = JSON.parse(text)
    return Response.json(value ?? null, {
      status: value ? 200 : 404,
      headers: { 'cache-control': 'max-age=3600' },
    })
  }
  const [a, b] = await hosts(handler, handler)
  let next = a
  const { fetch } = createCache({ shared: false })
  const choice = (_method, urls) => urls.find((url) => url === next.url) ?? urls[0]
  const balancer = createBalancer(urlsOf([a, b]), { fetch, choice, retry: false })
  const via = (host) => {
    next = host
    return balancer
  }
  return { a, b, via }
}

test.each([
  ['copy', 'old'],
  ['404', undefined],
])("after a write to one host, another's stored %s is not taken for fresh", async (_name, value) => {
  const { a, b, via } = await mirrored(value)
  for (const _ of [1, 2]) await via(b).get('x', { expect: false }).json()
  expect(b.requests).toHaveLength(1)
  await via(a).put('x', { json: 'new' }).json()
  expect(await via(b).get('x').json()).toBe('new')
})

test('a copy from after the write is used again without asking', async () => {
  const { a, b, via } = await mirrored('old')
  await via(a).put('x', { json: 'new' }).json()
  await vi.waitUntil(async () => cacheInfo(await via(b).get('x')).fromCache, {
    timeout: 20_000,
    interval: 200,
  })
})

test('a copy from before the write gives way to a live host, and still serves when none is left', async () => {
  const { a, b, via } = await mirrored('old')
  for (const path of ['x', 'y']) await via(b).get(path).json()
  await via(a).put('x', { json: 'new' }).json()
  expect(
    await via(b)
      .get('x', { cache: { onlyIfCached: true } })
      .json(),
  ).toBe('old')
  await b.close()
  expect(await via(b).get('x').json()).toBe('new')
  await a.close()
  expect(await via(b).get('y').json()).toBe('old')
})
