import { expectTypeOf } from 'vitest'
import {
  type Client,
  createBalancer,
  createGraph,
  createResource,
  type Paginator,
  type ServerEvent,
} from '../index.js'

interface Shape {
  user: { $get: { name: string }; repos: { $get: string[]; $post: number } }
}
const typed = createResource<Shape>('/api')

expectTypeOf(await typed.path.user.$get()).toEqualTypeOf<{ name: string }>()
expectTypeOf(await typed.path.user.repos.$post({ json: {} })).toBeNumber()
expectTypeOf(await typed.path.user.$delete()).toBeUnknown()
// @ts-expect-error: not in the shape
typed.path.usr

const root = createResource('/api')
expectTypeOf(await root.path.any?.thing?.$get<number>()).toEqualTypeOf<number | undefined>()
expectTypeOf(root.stream('x', { as: 'events' })).toEqualTypeOf<AsyncGenerator<ServerEvent, void>>()
expectTypeOf(root.stream<number>('x')).toEqualTypeOf<AsyncGenerator<number, void>>()
expectTypeOf(await root.download('x')).toEqualTypeOf<Blob>()
expectTypeOf(await root.download('x', new WritableStream())).toBeVoid()
root.update<{ n: number }>('x', ({ n }) => ({ n: n + 1 }), { unconditional: true })
root.update('x', { n: 1 })
root.update('x', {} as Shape)
// @ts-expect-error: the change must keep the type
root.update<{ n: number }>('x', ({ n }) => ({ n: `${n}` }))

type Data = { list: { nodes: number[]; pageInfo: { hasNextPage: boolean } } }
expectTypeOf(
  createGraph('/graphql').paginate('', {}, { connection: (data: Data) => data.list }),
).toEqualTypeOf<Paginator<number>>()

expectTypeOf(createBalancer(['/a'], { priority: (_url, { errors }) => errors })).toExtend<Client>()
