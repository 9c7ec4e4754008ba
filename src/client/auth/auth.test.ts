import { expect, onTestFinished, test, vi } from 'vitest'
import { serve } from '../../../testing/http-server.js'
import { bearerAuth, createClient, http } from '../../index.js'

const accepting = (token) =>
  serve(({ headers, text }) =>
    headers.authorization === `Bearer ${token}` ? text : new Response(null, { status: 401 }),
  )
const tokens = (server) => server.requests.map(({ headers }) => headers.authorization)

test('a user and password go as Basic in UTF-8, and a function can sign', async () => {
  const server = await serve()
  await http.get(server.url, { auth: ['user-é', 'p:€'] })
  await http.get(server.url, {
    auth: async (request) => new Request(request, { headers: { authorization: request.method } }),
  })
  await createClient(server.url, { auth: ['a', 'b'] }).get('', { auth: false })
  expect(tokens(server)).toEqual([`Basic ${Buffer.from('user-é:p:€').toString('base64')}`, 'GET', undefined])
  await expect(http.get(server.url, { auth: () => {} })).rejects.toThrow('must return a Request')
})

test.each([
  ['a call', (api, url) => api.get(url), false],
  ['a child', (api, url) => api.extend(url).get(), false],
  ['a call that trusts it', (api, url) => api.get(url, { trustedOrigins: [url] }), true],
  ['a client that trusts it', (api, url) => api.extend({ trustedOrigins: [`${url}/`] }).get(url), true],
  ["a call's own", (api, url, own) => api.get(url, own), true],
  ['a client with no base', (_api, url, own) => createClient(own).get(url), true],
])('credentials and another origin: %s', async (_name, send, isSent) => {
  const [home, other] = [await serve(), await serve()]
  const credentials = { auth: ['a', 'b'], headers: { 'x-key': 'k' }, params: { key: 'k' } }
  await send(createClient(home.url, credentials), other.url, credentials)
  const [{ headers, url }] = other.requests
  expect([!!headers.authorization, !!headers['x-key'], url.searchParams.has('key')]).toEqual([
    isSent,
    isSent,
    isSent,
  ])
})

test('a refused POST is replayed with its body, and the new token is kept', async () => {
  const server = await accepting('new')
  const api = createClient(server.url, {
    auth: bearerAuth({ token: 'old', refresh: () => 'new' }),
    retry: false,
  })
  expect(await api.post('', { body: 'again' }).json()).toBe('again')
  await api.get()
  expect(tokens(server)).toEqual(['Bearer old', 'Bearer new', 'Bearer new'])
})

test('a 401 that arrives after the refresh is replayed without another', async () => {
  const server = await accepting('new')
  const refresh = vi.fn(() => 'new')
  const api = createClient(server.url, { auth: bearerAuth({ token: 'old', refresh }) })
  const first = api.get()
  await api.get('', { hooks: { response: () => first.then(() => {}) } })
  expect(refresh).toHaveBeenCalledOnce()
})

test("the app's own token wins once it changes, as at a sign-out", async () => {
  const server = await accepting('new')
  let stored = 'old'
  const api = createClient(server.url, {
    auth: bearerAuth({ token: () => stored, refresh: () => stored && 'new' }),
  })
  await api.get()
  stored = null
  await expect(api.get()).rejects.toMatchObject({ status: 401 })
  expect(tokens(server).slice(2)).toEqual([undefined, undefined])
})

test('a failed refresh rejects all who waited, and a later call tries again', async () => {
  const server = await accepting('new')
  const refresh = vi.fn().mockRejectedValueOnce('signed out').mockResolvedValue('new')
  const api = createClient(server.url, { auth: bearerAuth({ token: 'old', refresh }) })
  expect(await Promise.all([api.get(), api.get()].map((call) => call.catch(String)))).toEqual([
    'signed out',
    'signed out',
  ])
  expect((await api.get()).status).toBe(200)
})

test('a refresh through the same one-at-a-time client does not hang when it is refused too', async () => {
  const server = await accepting('nothing')
  const api = createClient(server.url, {
    concurrency: 1,
    auth: bearerAuth({ token: 'old', refresh: () => api.post('token').json() }),
  })
  await expect(api.get()).rejects.toThrow(`POST ${server.url}/token: 401`)
})

test('a stream is not replayed: its call gets the 401', async () => {
  const server = await accepting('new')
  const auth = bearerAuth({ token: 'old', refresh: () => 'new' })
  await expect(http.put(server.url, { auth, body: new Blob(['x']).stream() })).rejects.toMatchObject({
    status: 401,
  })
  expect(server.requests).toHaveLength(1)
})

test('a refresh that waits, and is then refused by its own client, ends in an error that names the fix', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] })
  onTestFinished(() => vi.useRealTimers())
  const refresh = async () => {
    await Promise.resolve()
    return api.post('token').json()
  }
  const api = createClient('http://app.test', {
    fetch: () => new Response(null, { status: 401 }),
    auth: bearerAuth({ token: 'old', refresh }),
  })
  const outcome = api.get().catch((error) => error.message)
  await vi.advanceTimersByTimeAsync(10_000)
  expect(await outcome).toMatch(/^POST http:\/\/app.test\/token: 401.*auth: false/)
})

test.each([
  ['its token', () => 'new', 200],
  ['its error', () => Promise.reject('signed out'), 'signed out'],
])('a call that starts during a refresh shares %s', async (_name, end, expected) => {
  const server = await accepting('new')
  let late: unknown
  const refresh = vi.fn(async () => {
    await Promise.resolve()
    await new Promise((refused) => {
      late = outcome(api.get('', { hooks: { response: () => void setTimeout(refused) } }))
    })
    return end()
  })
  const api = createClient(server.url, { auth: bearerAuth({ token: 'old', refresh }) })
  const outcome = (call) => call.then(({ status }) => status, String)
  expect([await outcome(api.get()), await late]).toEqual([expected, expected])
  expect(refresh).toHaveBeenCalledOnce()
})

test.each([
  ['auth', { auth: (request) => new Request(request) }],
  ['a hook', { hooks: { request: (request) => new Request(request, { headers: { a: '1' } }) } }],
])('the referrer options outlast a request that %s replaces', async (_name, options) => {
  const server = await serve()
  const api = createClient(server.url, { referrer: `${server.url}/secret`, ...options })
  await api.get('', { referrerPolicy: 'origin' })
  await api.get('', { referrerPolicy: 'unsafe-url' })
  expect(server.requests.map(({ headers }) => headers.referer)).toEqual([
    `${server.url}/`,
    `${server.url}/secret`,
  ])
})

test('a token that has changed is tried with no refresh, unless it is new at each call', async () => {
  const server = await serve(
    ({ headers }) => new Response(null, { status: /new/.test(headers.authorization) ? 200 : 401 }),
  )
  let [token, calls] = ['old', 0]
  const refresh = vi.fn(() => {
    token = 'new'
  })
  const changeIt = () => {
    token = 'new'
  }
  await http.get(server.url, {
    auth: bearerAuth({ token: () => token, refresh }),
    hooks: { response: changeIt },
  })
  expect(refresh).not.toHaveBeenCalled()
  token = 'old'
  await http.get(server.url, { auth: bearerAuth({ token: () => `${token}-${calls++}`, refresh }) })
  expect(refresh).toHaveBeenCalledOnce()
})
