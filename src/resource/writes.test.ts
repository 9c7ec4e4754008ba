import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { serve } from '../../testing/http-server.js'
import { withFacts } from '../base/http/responses.js'
import { createGraph, createResource } from '../index.js'

describe('create', () => {
  const redirecting = (status, location, reply = () => ({})) =>
    serve(({ target, method }) =>
      target === '/api/issues' ? new Response(null, { status, headers: { location } }) : reply(method),
    )
  const create = ({ url }, options) => createResource(url).create('api/issues', { n: 1 }, options)
  const html = () => new Response('<form>', { headers: { 'content-type': 'text/html' } })

  test.each([
    [301, '/api/issues/'],
    [301, '/api/v2/issues'],
    [301, '/api/issues.json'],
    [301, '/tickets'],
    [302, '/login?next=1', html],
    [302, '/oauth2', html],
    [302, '/oauth2'],
    [302, '/oauth2', () => ({ scheme: 'oauth2' })],
    [302, '/account/2fa'],
    [302, '/errors/403'],
    [302, '/errors/403.json', () => ({ status: 403 })],
    [302, '/errors/403', () => ({ code: '403' })],
    [302, '/errors/1001', () => ({ error: 'forbidden' })],
    [302, '/errors/1002', () => ({ errors: [{ id: 1002 }] })],
    [
      302,
      '/tickets/7',
      () => new Response('<html/>', { headers: { 'content-type': 'application/xhtml+xml' } }),
    ],
    [301, '/api/issues-v2'],
    [301, '/api/issues/index.php'],
    [302, '/api/issues/login', html],
    [301, '/api/issues/open', () => [{ n: 1 }]],
  ])('claims no success after a %i to %s', async (status, location, reply) => {
    await expect(create(await redirecting(status, location, reply))).rejects.toThrow(
      'nothing shows that it created',
    )
  })

  test("takes no 301's Location for the new resource's", async () => {
    await expect(create(await redirecting(301, '/api/issues/'), { redirect: 'manual' })).rejects.toThrow(
      'has moved',
    )
  })

  test.each([
    ['/api/issues/first'],
    ['/api/issues/7', html],
    ['/tickets/7'],
    ['/tickets/7.json'],
    ['/tickets/403', () => ({ id: 403 })],
    ['/api/issues/403'],
    ['/tickets/3f2b8c1e-7a4d-4e0b-9c55-1d2e3f4a5b6c'],
    ['/tickets/BUG-7', () => ({ ticket: { key: 'BUG-7' } })],
    ['/x7', () => ({ id: 'x7' })],
    ['/comments/404', () => ({ comment_id: 404 })],
    ['/tickets/512', () => ({ _links: { self: { href: '/tickets/512' } } })],
    ['/jobs/job_8f3a2c', () => ({ status: 'queued', error: {} })],
    ['/reports/2026-12-24'],
    ['/hello', () => ({ slug: 'hello' })],
    ['/api/issues?id=7'],
    ['/tickets/first', () => ({ slug: 'first' })],
    ['/tickets/newest', () => ({ data: { n: 1 } })],
  ])('follows a 303 to %s', async (location, reply) => {
    const server = await redirecting(303, location, reply)
    expect(await create(server)).toBe(server.url + location)
  })

  test('takes a word with a digit for the new resource only if the reply has it as its id', () =>
    fc.assert(
      fc.asyncProperty(fc.stringMatching(/^[a-k]{1,8}\d$/), fc.boolean(), async (name, hasId) => {
        const url = `https://api.test/other/${name}`
        const fetch = () => withFacts(Response.json(hasId ? { id: name } : {}), { url, redirected: true })
        const result = await create({ url: 'https://api.test' }, { fetch }).catch((error) => error.name)
        expect(result).toBe(hasId ? url : 'DecodeError')
      }),
      { seed: 24 },
    ))

  test('follows a 307, and reads raw UTF-8 in Location', async () => {
    const headers = { location: Buffer.from('é').toString('latin1') }
    const server = await redirecting(307, '/api/issues/', () => new Response(null, { status: 201, headers }))
    expect(await create(server)).toBe(`${server.url}/api/issues/%C3%A9`)
  })
})

describe('update', () => {
  const increment = (counter) => void counter.n++
  const retry = { maxMs: 1 }

  /** A counter whose first PUT goes as `onFirstPut` says. */
  async function counter(onFirstPut) {
    const state = { value: { n: 1, version: 1 } }
    state.write = (value) => Object.assign(state, { value: { ...value, version: state.value.version + 1 } })
    const server = await serve(({ method, headers, text }, raw) => {
      const etag = `"${state.value.version}"`
      if (method === 'GET') return Response.json(state.value, { headers: { etag } })
      if (server.requests.length === 2) return onFirstPut(state, JSON.parse(text), raw)
      return headers['if-match'] === etag
        ? state.write(JSON.parse(text)).value
        : new Response(null, { status: 412 })
    })
    return { state, update: () => createResource(server.url, { retry }).update('', increment) }
  }

  test.each([
    ['a reset', (raw) => void raw.destroy()],
    ["a gateway's 504", () => new Response(null, { status: 504 })],
  ])('is no conflict with itself when its reply is lost to %s', async (_name, lose) => {
    const { state, update } = await counter((state, value, raw) => state.write(value) && lose(raw))
    expect([await update(), state.value]).toEqual(Array(2).fill({ n: 2, version: 2 }))
  })

  test.each([
    [
      'another change, after a lost request',
      (state, _value, raw) => state.write({ n: 9 }) && void raw.destroy(),
    ],
    [
      'the same change by someone else',
      (state, value) => state.write(value) && new Response(null, { status: 412 }),
    ],
    [
      'the same change, after a refusal',
      (state, value) => state.write(value) && new Response(null, { status: 429 }),
    ],
  ])('is a conflict with %s', async (_name, onFirstPut) => {
    await expect((await counter(onFirstPut)).update()).rejects.toMatchObject({ status: 412 })
  })

  const holding = (type, body) =>
    serve(() => new Response(body, { headers: { etag: '"1"', 'content-type': type } }))

  test.each([
    ['application/vnd.shop+json; version=2', 'application/vnd.shop+json; version=2'],
    [
      'application/ld+json;charset=latin1;profile="https://a.test/B"',
      'application/ld+json;profile="https://a.test/B"',
    ],
    ['text/csv; charset=latin1; header=present', 'text/csv; header=present; charset=utf-8'],
    ['video/mp4; codecs="avc1"', 'video/mp4; codecs="avc1"'],
  ])('writes %s back as %s', async (type, written) => {
    const server = await holding(type, '{}')
    await createResource(server.url).update('', () => {})
    expect(server.requests[1].headers['content-type']).toBe(written)
  })

  test('writes long numbers back as they came, or not at all', async () => {
    const server = await holding(
      'application/json',
      '{"id":-9007199254740993,"price":0.12345678901234567891,"n":1}',
    )
    await createResource(server.url).update('', increment)
    expect(server.requests[1].text).toBe('{"id":-9007199254740993,"price":0.12345678901234567891,"n":2}')

    const alike = await holding('application/json', '{"ids":[9007199254740992,9007199254740993],"n":1}')
    await expect(createResource(alike.url).update('', increment)).rejects.toThrow('nothing was written')
    expect(alike.requests).toHaveLength(1)
  })

  test('leaves long numbers to a parseJson that keeps them', async () => {
    const server = await holding('application/json', '{"n":9007199254740995,"other":9007199254740997}')
    const parseJson = (text) =>
      JSON.parse(text.replace(/\d+/g, '"$&"'), (name, value) => (name ? BigInt(value) : value))
    const stringifyJson = ({ n, other }) => `{"n":${n},"other":${other}}`
    await createResource(server.url, { parseJson, stringifyJson }).update('', increment)
    expect(server.requests[1].text).toBe('{"n":9007199254740996,"other":9007199254740997}')
  })
})

test('authorize form-encodes the id and the secret inside Basic, and keeps them from another origin', async () => {
  const [server, other] = [
    await serve(() => ({ access_token: 't' })),
    await serve(() => ({ access_token: 't' })),
  ]
  const auth = ['app+1', 'a b:%é']
  await createResource(server.url, { auth }).authorize('token')
  await createResource(server.url).authorize('token', { auth: ['urn:app', 's'] })
  await createResource(server.url, { auth }).authorize(other.url)
  const credentials = server.requests.map(({ headers }) => atob(headers.authorization.slice(6)))
  expect(credentials).toEqual(['app%2B1:a+b%3A%25%C3%A9', 'urn%3Aapp:s'])
  expect(other.requests[0].headers.authorization).toBeUndefined()
})

describe('GraphQL', () => {
  test('sends the text of a document that is a subclass of String', async () => {
    class TypedDocumentString extends String {
      __meta__ = { hash: 'a' }
    }
    const server = await serve(() => ({ data: {} }))
    await createGraph(server.url).execute(new TypedDocumentString('{ me }'))
    expect(server.requests[0].text).toBe('{"query":"{ me }"}')
  })

  test.each([
    ['Read', 3],
    ['Write', 1],
    [undefined, 1],
  ])('of a document with a query and a mutation, %s is tried %i times', async (operationName, count) => {
    const server = await serve(() => new Response(null, { status: 503 }))
    const document = 'query Read { a } mutation Write @Read { b } fragment Write on T { c }'
    const graph = createGraph(server.url, { retry: { maxMs: 1 } })
    await expect(graph.execute(document, {}, { operationName })).rejects.toThrow('503')
    expect(server.requests).toHaveLength(count)
  })

  const errors = [{ message: 'forbidden' }]
  const page = (nodes, endCursor) => ({
    issues: { nodes, pageInfo: { hasNextPage: !!endCursor, endCursor } },
  })
  async function listing(second, onPartial) {
    const server = await serve(({ text }) =>
      JSON.parse(text).variables.after ? second : { data: page([1, null], 'a'), errors },
    )
    return createGraph(server.url)
      .paginate('{ issues }', {}, { connection: (data) => data.issues, onPartial })
      .toArray()
  }

  test('goes on with partial pages only with onPartial, which hears of each', async () => {
    const onPartial = vi.fn()
    expect(await listing({ data: page([2]) }, onPartial)).toEqual([1, 2])
    expect(onPartial.mock.calls).toMatchObject([[{ name: 'GraphQLError', errors }]])
    await expect(listing({ data: page([2]) })).rejects.toThrow('forbidden')
  })

  test.each([null, { issues: null }, page(null)])(
    'does not take an error with the data %j for the end',
    async (data) => {
      await expect(listing({ data, errors: [{ message: 'gone' }] }, () => {})).rejects.toThrow('gone')
    },
  )
})
