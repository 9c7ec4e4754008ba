import { setFlagsFromString } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, test } from 'vitest'
import { createCache } from './create-cache.js'

setFlagsFromString('--expose-gc')
const collect = runInNewContext('gc')

async function heapBytes() {
  // Finalizers and weak references let go only between tasks.
  for (let round = 0; round < 3; round++) {
    await new Promise(setImmediate)
    collect()
  }
  return process.memoryUsage().heapUsed
}

/** A cache with one response that never ends, until `end` is called. */
async function withOpenStream() {
  const { readable: endless, writable } = new TransformStream()
  const headers = { 'cache-control': 'max-age=600' }
  const fetch = ({ url }) => new Response(url.endsWith('/stream') ? endless : null, { headers })
  const cache = createCache({ shared: false, fetch })
  const response = await cache.fetch('http://localhost/open/stream')
  async function write(count, method = 'PUT') {
    for (let index = 0; index < count; index++)
      await cache.fetch(`http://localhost/rows/${index}`, { method })
  }
  async function end() {
    await Promise.all([writable.close(), response.text()])
  }
  return { cache, write, end }
}

test('memory does not grow with the writes that pass an open stream', { timeout: 120_000 }, async () => {
  const { write, end } = await withOpenStream()
  await write(2000)
  const before = await heapBytes()
  await write(10_000)
  expect((await heapBytes()) - before).toBeLessThan(10_000 * 100)
  await end()
})

test.each([
  ['PUT', [{ stale: true }]],
  ['DELETE', []],
])('a response that outlasts the record of %s writes is taken to be hit by one', async (method, left) => {
  const { cache, write, end } = await withOpenStream()
  await write(1001, method)
  await end()
  expect(await cache.entries()).toMatchObject(left)
})

test('a cache that is dropped unclosed is collected', async () => {
  async function readAndDrop() {
    const fetch = () => new Response('a')
    const cache = createCache({ fetch })
    await (await cache.fetch('http://localhost/a')).text()
    await cache.stats()
    return new WeakRef(fetch)
  }
  const option = await readAndDrop()
  await expect.poll(() => heapBytes().then(() => option.deref()), { timeout: 20_000 }).toBeUndefined()
})
