import { expect, test, vi } from 'vitest'
import { serve } from '../../testing/http-server.js'
import { createGraph, createRemote, GraphQLError, StatusError } from '../index.js'

async function failure(reply, status = 200) {
  const server = await serve(() => Response.json(reply, { status }))
  return createGraph(server.url)
    .execute('{ a }')
    .catch((error) => error)
}

test('execute posts the query and returns data', async () => {
  const server = await serve(({ text }) => ({ data: JSON.parse(text), errors: [] }))
  expect(await createGraph(server.url).execute('query A { a }', { id: 1 }, { operationName: 'A' })).toEqual({
    query: 'query A { a }',
    variables: { id: 1 },
    operationName: 'A',
  })
})

test('errors come with the partial data', async () => {
  const errors = [{ message: 'one', path: ['b'] }, { message: 'two' }]
  const error = await failure({ data: { a: 1, b: null }, errors })
  expect(error).toBeInstanceOf(GraphQLError)
  expect(error).toMatchObject({
    errors,
    data: { a: 1, b: null },
    message: expect.stringContaining('one; two'),
  })
})

test('other replies are told apart', async () => {
  expect(await failure({ errors: [{ message: 'syntax' }] }, 400)).toMatchObject({
    name: 'GraphQLError',
    cause: { status: 400 },
  })
  expect(await failure({ errors: 'bare' })).toMatchObject({ errors: [{ message: 'bare' }] })
  expect(await failure({ message: 'no' }, 403)).toBeInstanceOf(StatusError)
  expect(await failure({})).toMatchObject({ name: 'DecodeError' })
})

test.each([
  ['{ a }', 3],
  ['# mutation\nquery mutation($a: In = { b: "} mutation" }) { a { b } subscription }', 3],
  ['mutation { a }', 1],
  ['\ufeff, fragment F on A { a(b: """ \\""" { """) } mutation M { ...F }', 1],
  ['query Q { a } mutation M { a }', 1],
])('%j is sent %i times when the server is busy', async (query, count) => {
  const server = await serve(() => new Response(null, { status: 503 }))
  await expect(createGraph(server.url, { retry: { maxMs: 1 } }).execute(query)).rejects.toThrow('503')
  expect(server.requests).toHaveLength(count)
})

test("a transport is always told bodyKey: 'graphql', whatever else is asked of the cache", async () => {
  const fetch = vi.fn(() => Response.json({ data: {} }))
  const graph = createGraph('http://app.test', { fetch, cache: { ttl: 5, bodyKey: true } })
  await graph.execute('mutation { a }')
  await graph.execute('{ a }', {}, { cache: 'reload' })
  expect(fetch.mock.calls.map(([request, init]) => [request.cache, init.stillfresh])).toEqual([
    ['default', { ttl: 5, bodyKey: 'graphql' }],
    ['reload', { bodyKey: 'graphql' }],
  ])
})

test('paginate follows Relay cursors', async () => {
  const server = await serve(({ text }) => {
    const { after = 'start' } = JSON.parse(text).variables
    return {
      data: { list: { nodes: [after], pageInfo: { hasNextPage: after === 'start', endCursor: 'end' } } },
    }
  })
  const nodes = createGraph(server.url).paginate(
    'query A { list }',
    {},
    { connection: (data) => data.list, operationName: 'A' },
  )
  expect(await nodes.toArray()).toEqual(['start', 'end'])
  expect(JSON.parse(server.requests[1].text).operationName).toBe('A')
})

test('a remote reads JSON under any media type, and takes no web page for a reply', async () => {
  const server = await serve(
    ({ target }) =>
      new Response(target === '/sum' ? '{"result":3}' : '<h1>Sign in</h1>', {
        headers: { 'content-type': 'text/html' },
      }),
  )
  const remote = createRemote(server.url, { check: (reply) => reply.result })
  expect(await remote.call('sum')).toBe(3)
  await expect(remote.call('save')).rejects.toMatchObject({ name: 'DecodeError' })
})
