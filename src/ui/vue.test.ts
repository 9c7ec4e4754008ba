// biome-ignore-all lint/correctness/useHookAtTopLevel: these are Vue's composables, not React's hooks
import { expect, onTestFinished, test, vi } from 'vitest'
import { createSSRApp, effectScope, reactive, ref } from 'vue'
import { renderToString } from 'vue/server-renderer'
import { createCache } from '../../sw/cache/index.js'
import { PATIENCE, serveRows } from '../../testing/rows-api.js'
import { createGraph, createSession, paginate } from '../index.js'
import { useList, useRead, useSession } from './vue.js'

test('on the server the composables render their loading state and read nothing', async () => {
  const { api, asked, quiet } = await serveRows()
  const app = createSSRApp({
    setup() {
      const [list, read] = [useList(() => paginate(api, 'rows')), useRead(api, 'rows/1')]
      return () => `${list.status.value} ${read.status.value}`
    },
  })
  expect(await renderToString(app)).toBe('loading loading')
  await quiet()
  expect(asked()).toEqual([])
})

test('outside a component they run until their scope stops, and never show the value of an old path', async () => {
  const { api, asked, quiet } = await serveRows()
  const id = ref(1)
  const scope = effectScope()
  const { data } = scope.run(() => useRead(api, () => ['rows', id.value]))
  await expect.poll(() => data.value, PATIENCE).toEqual({ id: 1 })
  id.value = 2
  expect(data.value).toBeUndefined()
  await expect.poll(() => data.value, PATIENCE).toEqual({ id: 2 })

  scope.stop()
  await api.delete('rows/2')
  await quiet()
  expect(asked()).toHaveLength(3)
})

test('a list starts again when a reactive object in its body or its variables changes', async () => {
  const { api, origin } = await serveRows()
  const filter = reactive({ where: { state: 'open' } })
  const scope = effectScope()
  onTestFinished(() => scope.stop())
  scope.run(() => {
    useList(() => paginate(api, 'search', { json: filter }))
    useList(() =>
      createGraph(api.extend('graphql')).paginate('{ rows }', filter, { connection: (data) => data.rows }),
    )
  })
  const askedFor = (state) => origin.requests.filter(({ text }) => text.includes(state))
  await expect.poll(() => askedFor('open'), PATIENCE).toHaveLength(2)
  filter.where.state = 'closed'
  await expect.poll(() => askedFor('closed'), PATIENCE).toHaveLength(2)
})

test('a client that sits in a reactive store still reads and pages', async () => {
  const store = reactive({ api: (await serveRows()).api })
  const scope = effectScope()
  onTestFinished(() => scope.stop())
  const [{ data }, { status }] = scope.run(() => [
    useRead(store.api, 'rows/1'),
    useList(() => paginate(store.api, 'rows')),
  ])
  await expect.poll(() => [data.value, status.value], PATIENCE).toEqual([{ id: 1 }, 'ready'])
})

test('useSession follows who is signed in', async () => {
  vi.stubGlobal('document', new EventTarget())
  vi.stubGlobal('addEventListener', () => {})
  const scope = effectScope()
  onTestFinished(() => void scope.stop() ?? void vi.unstubAllGlobals())
  const session = createSession(createCache(), { user: () => 7 })
  const { user, confirmed } = scope.run(() => useSession(session))
  expect(user.value).toBeUndefined()
  await session.ready
  expect([user.value, confirmed.value]).toEqual(['7', true])
  await session.signOut()
  expect(user.value).toBeNull()
})
