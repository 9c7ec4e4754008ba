import { expect, test, vi } from 'vitest'
import { put, sampleEntry, textOf } from '../../testing/sample-entry.js'
import { memoryStorage } from './memory.js'
import { withMemoryLayer } from './memory-layer.js'

const KIB = 1024

function setUp() {
  const storage = memoryStorage()
  const { get: read, write } = storage
  return { storage, read, write, get: vi.spyOn(storage, 'get'), tier: withMemoryLayer(storage) }
}

test('a key is read from the storage once, and follows later writes', async () => {
  const { tier, get } = setUp()
  expect(await tier.get('a')).toEqual([])
  await tier.write([put(sampleEntry('a', 'new'))])
  expect(await textOf((await tier.get('a'))[0])).toBe('new')
  expect(get).toHaveBeenCalledTimes(1)
})

test.each([
  ['bodies', (id) => sampleEntry(id, 'x'.repeat(256 * KIB))],
  ['headers', (id) => sampleEntry(id, '', { headers: { link: 'x'.repeat(256 * KIB) } })],
])('it holds at most 16 MiB of %s, those read last', async (_what, make) => {
  const { tier, get } = setUp()
  const keys = Array.from({ length: 80 }, (_, index) => `${index}`)
  await tier.write(keys.map((key) => put(make(key))))
  for (const key of keys) await tier.get(key)
  get.mockClear()
  for (const key of keys.toReversed()) await tier.get(key)
  expect(get.mock.calls.flat()).toEqual(keys.slice(0, -63).toReversed())
})

test('a large body is left to the storage', async () => {
  const { tier, get } = setUp()
  await tier.get('a')
  await tier.write([put(sampleEntry('a', 'x'.repeat(256 * KIB + 1)))])
  await tier.get('a')
  await tier.get('a')
  expect(get).toHaveBeenCalledTimes(3)
})

test('a read that a write overtook is not remembered', async () => {
  const { tier, get, read } = setUp()
  let written = Promise.resolve()
  get.mockImplementationOnce(async (key) => {
    const before = await read(key)
    await written
    return before
  })
  const slow = tier.get('a')
  written = tier.write([put(sampleEntry('a'))])
  expect(await slow).toEqual([])
  expect(await tier.get('a')).toHaveLength(1)
})

test('after a write that failed halfway, the storage has the say', async () => {
  const { tier, storage, write } = setUp()
  await tier.get('a')
  storage.write = (changes) => write(changes).then(() => Promise.reject(new Error('Down')))
  await expect(tier.write([put(sampleEntry('a'))])).rejects.toThrow('Down')
  expect(await tier.get('a')).toHaveLength(1)
})

test('a read ahead serves the next get of its key, and no later one waits for it', async () => {
  const { tier, get } = setUp()
  get.mockImplementationOnce(() => new Promise(() => {}))
  tier.readAhead('a')
  tier.get('a')
  expect(get).toHaveBeenCalledTimes(1)
  expect(await tier.get('a')).toEqual([])
})

test('a read ahead that a write has overtaken serves nobody', async () => {
  const { tier, get } = setUp()
  let answer = (_entries) => {}
  get.mockImplementationOnce(() => new Promise((resolve) => (answer = resolve)))
  tier.readAhead('a')
  await tier.write([put(sampleEntry('a'))])
  const entries = tier.get('a')
  answer([])
  expect(await entries).toHaveLength(1)
})
