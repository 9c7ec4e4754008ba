import { expectTypeOf, test } from 'vitest'
import { z } from 'zod'
import {
  byCursor,
  byLink,
  byPage,
  createList,
  http,
  type Paginator,
  paginate,
  paginated,
  watch,
} from '../index.js'

interface Issue {
  id: number
}
const issue = z.object({ id: z.number() })

test('the item type comes from the type argument, the schema or an annotated selector', () => {
  expectTypeOf(paginate(http, 'issues')).toEqualTypeOf<Paginator<unknown>>()
  expectTypeOf(paginate<Issue>(http, 'issues', { strategy: byPage() })).toEqualTypeOf<Paginator<Issue>>()

  const array = paginate(http, 'issues', { strategy: byLink({ schema: z.array(issue) }) })
  expectTypeOf(array).toEqualTypeOf<Paginator<Issue>>()

  const schema = z.object({ data: z.array(issue), next: z.string() })
  const wrapped = paginate(http, 'issues', {
    strategy: byCursor({ schema, items: (body) => body.data, cursor: (body) => body.next }),
  })
  expectTypeOf(wrapped).toEqualTypeOf<Paginator<Issue>>()

  const annotated = paginate(http, 'issues', {
    strategy: byCursor({
      items: (body: { data?: Issue[]; next: string }) => body.data,
      cursor: (body) => body.next,
    }),
  })
  expectTypeOf(annotated).toEqualTypeOf<Paginator<Issue>>()
  expectTypeOf(createList(annotated, { key: ({ id }) => id }).getSnapshot().items).toEqualTypeOf<
    readonly Issue[]
  >()
  expectTypeOf(watch(http, 'issues/1', { schema: issue }).getSnapshot().data).toEqualTypeOf<
    Issue | undefined
  >()
})

test('paginated keeps the arguments after the first, and types the context', () => {
  const search = paginated(
    async (pagination, text: string) => {
      expectTypeOf(pagination.context).toEqualTypeOf<string>()
      // @ts-expect-error: only the paginator counts pages
      pagination.page++
      return [{ id: text.length }]
    },
    { context: '' },
  )
  expectTypeOf(search).parameters.toEqualTypeOf<[text: string]>()
  expectTypeOf(search('a')).toEqualTypeOf<Paginator<Issue>>()
})

test('a misspelt or missing option does not compile', () => {
  // @ts-expect-error: prefetch
  paginate(http, 'issues', { prefech: 2 })
  // @ts-expect-error: cursor is required
  byCursor({ param: 'after' })
})
