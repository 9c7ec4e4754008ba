import { expectTypeOf } from 'vitest'
import { z } from 'zod'
import { type Client, createList, type ListOptions, paginate, type WatchOptions } from '../index.js'
import type { Outbox } from '../outbox/index.js'
import { useRead, useSuspenseRead, useWrite } from './react.js'
import * as vue from './vue.js'

declare const api: Client
declare const id: number | undefined
declare const maybe: string | undefined
const schema = z.string()

export function Types(): void {
  expectTypeOf(useRead(api, ['users', id], { schema, enabled: !!id }).data).toEqualTypeOf<
    string | undefined
  >()
  expectTypeOf(useRead(api, 'name', { schema, initialData: 'Ann' }).data).toEqualTypeOf<string>()
  expectTypeOf(useRead(api, 'name', { initialData: maybe }).data).toEqualTypeOf<string | undefined>()
  expectTypeOf(useSuspenseRead(api, 'name', { schema }).data).toEqualTypeOf<string>()
  expectTypeOf(vue.useRead<string>(api, 'name', { initialData: 'Ann' }).data.value).toEqualTypeOf<string>()
  expectTypeOf(useWrite(async (count: number) => `${count}`).run).toEqualTypeOf<
    (count: number) => Promise<string>
  >()
}

// The options for a wider type of item leave the list's own type alone.
declare const byId: ListOptions<{ id: number }>
type Issue = { id: number; title: string }
expectTypeOf(createList(paginate<Issue>(api), byId).getSnapshot().items).toEqualTypeOf<readonly Issue[]>()
expectTypeOf<WatchOptions<Issue>>().toExtend<WatchOptions>()

// Both forms of `apply` get their types from the list.
declare const outbox: Outbox
createList(paginate<Issue>(api), { outbox, apply: { where: ({ title }) => title.length > 0 } })
createList(paginate<Issue>(api), {
  outbox,
  apply: (rows, { id }) => rows.filter(({ title }) => title !== id),
})
