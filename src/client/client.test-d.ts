import { Hono } from 'hono'
import { expectTypeOf } from 'vitest'
import { z } from 'zod'
import { basicAuth, bearerAuth, type CachingFetch, createClient, StatusError } from '../index.js'

declare const cachingFetch: CachingFetch
const api = createClient('/api')

expectTypeOf(await api.get()).toEqualTypeOf<Response>()
expectTypeOf(await api.get().json()).toBeUnknown()
expectTypeOf(await api.get().json<number[]>()).toEqualTypeOf<number[]>()
expectTypeOf(await api.get().json(z.object({ id: z.string().transform(Number) }))).toEqualTypeOf<{
  id: number
}>()

createClient('/api', { fetch })
createClient('/api', { fetch: cachingFetch, cache: { ttl: 5 } })
createClient('/api', { fetch: new Hono().fetch })
createClient({ auth: bearerAuth({ token: () => localStorage.getItem('token') }), credentials: 'include' })
createClient({ auth: basicAuth('user-a', 'secret'), expect: ['2xx', '40x', 410] })

interface Filter {
  state: string
}
declare const filter: Filter
api.get(['issues', 7], { params: filter, headers: new Headers() })

// @ts-expect-error: a misspelt option
createClient('/api', { retries: 3 })
// @ts-expect-error: a misspelt nested option
api.get('x', { retry: { attemps: 3 } })
// @ts-expect-error: a misspelt cache control
api.get('x', { cache: { tll: 3 } })
// @ts-expect-error: a body belongs to a call
api.extend({ json: {} })
// @ts-expect-error: concurrency belongs to a client
api.get('x', { concurrency: 2 })
// @ts-expect-error: not a status pattern
api.get('x', { expect: 'ok' })
// @ts-expect-error: a segment may not be missing
api.get(['issues', undefined])

declare const error: unknown
if (error instanceof StatusError) {
  expectTypeOf(error.body).toBeUnknown()
  expectTypeOf(error.request).toEqualTypeOf<Request>()
}
