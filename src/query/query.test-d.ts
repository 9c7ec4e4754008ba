import { expectTypeOf } from 'vitest'
import { basicAuth, bearerAuth, execute, executor, GET, type Query, related } from '../index.js'

function* count(): Query<number> {
  const response = yield GET('count')
  expectTypeOf(response).toEqualTypeOf<Response>()
  return response.json()
}

async function* label(): Query<string> {
  const total = await (yield* count())
  expectTypeOf(total).toBeNumber()
  const response = yield GET(['labels', total])
  return await response.text()
}

class Title {
  constructor(
    readonly parent: object,
    readonly id: number,
  ) {}
  *[Symbol.iterator](): Query<string> {
    return (yield GET(['titles', this.id])).text()
  }
}

expectTypeOf(execute(count())).toEqualTypeOf<Promise<number>>()
expectTypeOf(executor({})(label())).toEqualTypeOf<Promise<string>>()
expectTypeOf(execute(related({}, Title)(7))).toEqualTypeOf<Promise<string>>()
expectTypeOf(execute({ execute: () => 'own' as const })).toEqualTypeOf<'own'>()

execute(count(), { auth: (request) => request.withHeaders({ authorization: 'key' }) })
execute(count(), { auth: basicAuth('user-a', 'secret') })
execute(count(), { auth: bearerAuth({ token: 'token' }) })

// @ts-expect-error: the function must be called
execute(count)
// @ts-expect-error: the id is a number
related({}, Title)('7')
