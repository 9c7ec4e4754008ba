import { expect, test } from 'vitest'
import { serve } from '../../e2e/support/http-server.js'
import { createClient, StatusError } from '../index.js'

test('sends JSON and reads JSON', async () => {
  const server = await serve(({ text }) => JSON.parse(text))
  const api = createClient(`${server.url}/api`)
  expect(await api.post('issues', { json: { id: 1 }, params: { a: [1, 2] } }).json()).toEqual({ id: 1 })
  expect(server.requests[0]).toMatchObject({
    target: '/api/issues?a=1&a=2',
    headers: { 'content-type': 'application/json' },
  })
})

test('retries a 503, then names the method, the URL and the status', async () => {
  const server = await serve(() => Response.json({ why: 'busy' }, { status: 503 }))
  const error = await createClient(server.url, { retry: { maxMs: 1 } })
    .get('issues')
    .catch((error) => error)
  expect(error).toBeInstanceOf(StatusError)
  expect(error.message).toBe(`GET ${server.url}/issues: 503 Service Unavailable`)
  expect(error.body).toEqual({ why: 'busy' })
  expect(server.requests).toHaveLength(3)
})
