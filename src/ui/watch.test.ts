import { expect, onTestFinished, test } from 'vitest'
import { z } from 'zod'
import { createCache } from '../../sw/cache/index.js'
import { faultyStorage } from '../../testing/faulty-storage.js'
import { PATIENCE, serveRows, subscribed, until } from '../../testing/rows-api.js'
import { NetworkError, watch } from '../index.js'

const iterate = (watcher) => subscribed(watcher)[Symbol.asyncIterator]()

test.each(['a cache', 'a plain transport', 'no transport'])(
  'over %s, a first read is one request',
  async (transport) => {
    const { api, asked, quiet } = await serveRows({ transport, cacheControl: 'no-cache' })
    await until(subscribed(watch(api, ['rows', 1])), { data: { id: 1 }, status: 'ready', stale: false })
    await quiet()
    expect(asked()).toEqual(['/rows/1'])
  },
)

test('yields the stored value at once, then what a validation or a write makes of it', async () => {
  const { api, origin, hold } = await serveRows({ cacheControl: 'no-cache' })
  await api.get('rows/1').json()
  origin.rows[0].title = 'validated'
  const release = hold()
  const values = iterate(watch(api, 'rows/1'))
  expect((await values.next()).value).toEqual({ id: 1 })
  release()
  expect((await values.next()).value.title).toBe('validated')
  await api.patch('rows/1', { json: { title: 'written' } })
  expect((await values.next()).value.title).toBe('written')
})

test('takes what another read stored without a request of its own, and is not stale for it', async () => {
  const { api, origin, asked } = await serveRows({ cacheControl: 'no-cache' })
  const watcher = subscribed(watch(api, 'rows/1'))
  await until(watcher, { status: 'ready' })
  origin.rows[0].title = 'new'
  await api.get('rows/1').json()
  await until(watcher, { data: { id: 1, title: 'new' }, stale: false })
  expect(asked()).toHaveLength(2)
})

test("a stale value is not taken for new when another user's entry of its URL is updated", async () => {
  const { api, cache, origin } = await serveRows()
  const readAsOther = () => api.get('rows/1', { headers: { authorization: 'other' } }).json()
  await readAsOther()
  const watcher = subscribed(watch(api, 'rows/1'))
  await until(watcher, { status: 'ready' })
  origin.isDown = true
  origin.rows[0].title = 'new'
  await cache.invalidate({ prefix: origin.url })
  await expect.poll(async () => (await cache.stats()).hits, PATIENCE).toBe(1)
  origin.isDown = false
  await readAsOther()
  await until(watcher, { data: { id: 1, title: 'new' }, stale: false })
})

test('news of its URL does not take a value back to an older copy, as after a worker was killed', async () => {
  const { origin, quiet, ...served } = await serveRows({ cacheControl: 'no-cache' })
  const { storage, fail } = faultyStorage()
  const cache = createCache({ shared: false, storage })
  onTestFinished(cache.close)
  const api = served.api.extend({ fetch: cache.fetch })
  const readAsOther = () => api.get('rows/1', { headers: { authorization: 'other' } }).json()
  await readAsOther()
  const watcher = subscribed(watch(api, 'rows/1'))
  await until(watcher, { status: 'ready' })
  await cache.stats()

  origin.rows[0].title = 'new'
  const mend = fail('write')
  await watcher.refresh()
  await cache.stats().catch(() => {})
  mend()
  const titles = new Set()
  watcher.subscribe(({ data }) => titles.add(data.title))
  await readAsOther()
  await cache.stats()
  await quiet()
  expect([...titles]).toEqual(['new'])
})

test.each([
  ['no-cache', {}],
  ['no-cache', { cache: 'reload' }],
  ['no-cache', { schema: z.object({ stamp: z.number().max(1) }) }],
  ['max-age=0, stale-while-revalidate=600', {}],
])('makes no loop of requests for %s bodies that always differ, with %o', async (cacheControl, options) => {
  const { api, origin, asked, quiet } = await serveRows({ cacheControl })
  origin.stampsRows = true
  await api.get('rows/1').json()
  for (const _ of [1, 2]) subscribed(watch(api, 'rows/1', options))
  await quiet()
  expect(asked().length).toBeLessThan(8)
})

test('drops a value that was deleted, and a loop over it throws', async () => {
  const { api, asked, quiet } = await serveRows()
  const watcher = watch(api, 'rows/1')
  const values = iterate(watcher)
  await values.next()
  await api.delete('rows/1')
  await expect(values.next()).rejects.toMatchObject({ status: 404 })
  await quiet()
  expect(watcher.getSnapshot()).toMatchObject({ data: undefined, status: 'error' })
  expect(asked().length).toBeLessThan(5)
})

test('yields undefined when the user changes, then the new user’s value', async () => {
  const { api, origin, cache } = await serveRows()
  const values = iterate(watch(api, 'rows/1'))
  await values.next()
  const next = values.next()
  origin.rows[0].title = 'theirs'
  await cache.setUser('user-b')
  expect(await next).toEqual({ value: undefined, done: false })
  expect((await values.next()).value.title).toBe('theirs')
})

test('offline, a loop with a value waits for the origin, and one without throws', async () => {
  const { api, origin } = await serveRows({ cacheControl: 'no-cache' })
  await api.get('rows/1').json()
  origin.isDown = true
  await expect(iterate(watch(api, 'rows/2')).next()).rejects.toThrow(NetworkError)

  const watcher = watch(api, 'rows/1')
  const values = iterate(watcher)
  await values.next()
  const next = values.next()
  await until(watcher, { data: { id: 1 }, stale: true, status: 'error' })
  origin.rows[0].title = 'back'
  origin.isDown = false
  expect((await next).value.title).toBe('back')
})

test('a loop goes on by itself after a 503, which is how an origin behind a proxy is down', async () => {
  const { api, origin } = await serveRows()
  const watcher = watch(api, 'rows/1')
  const values = iterate(watcher)
  await values.next()
  const next = values.next()
  origin.status = 503
  await watcher.refresh()
  expect(watcher.getSnapshot()).toMatchObject({ data: { id: 1 }, error: { status: 503 } })
  Object.assign(origin, { status: 200, rows: [{ id: 1, isBack: true }] })
  expect((await next).value).toEqual({ id: 1, isBack: true })
})

test('a waiting loop ends at dispose, and throws the reason of an abort', async () => {
  const { api } = await serveRows()
  const controller = new AbortController()
  const watcher = watch(api, 'rows/1')
  const loops = [iterate(watcher), iterate(watch(api, 'rows/1', { signal: controller.signal }))]
  for (const loop of loops) await loop.next()
  const [disposed, aborted] = loops.map((loop) => loop.next())
  watcher.dispose()
  controller.abort('enough')
  await expect(aborted).rejects.toBe('enough')
  expect((await disposed).done).toBe(true)
})

test('refresh asks the origin about a fresh value, and tries a failed read again', async () => {
  const { api, origin, asked } = await serveRows()
  origin.status = 500
  const watcher = subscribed(watch(api, 'rows/1', { schema: z.object({ id: z.coerce.string() }) }))
  await until(watcher, { status: 'error' })
  origin.status = 200
  await watcher.refresh()
  await watcher.refresh()
  expect(watcher.getSnapshot()).toMatchObject({ data: { id: '1' }, status: 'ready' })
  expect(asked()).toHaveLength(3)
})

test('names a wrong option', async () => {
  const { api } = await serveRows()
  expect(() => watch(api, 'rows', { json: {} })).toThrow('unknown option "json"')
  expect(() => watch(api, 'rows', { schema: {} })).toThrow('"schema"')
})
