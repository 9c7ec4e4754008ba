import { expect, test, vi } from 'vitest'
import { elapse, reply, timedSetup, track } from '../../../testing/timed-setup.js'
import { createEngine } from '../engine.js'
import { createCache } from '../index.js'

async function filled() {
  const setup = timedSetup()
  for (const user of ['bob', 'ann']) {
    await setup.cache.setUser(user)
    await setup.exchange(reply(user), `/${user}`)
  }
  return setup
}

test('a sign-out that was cut short is finished at the next start', async () => {
  const { disk, stored, exchange, cacheOptions } = await filled()
  await disk.setState({ user: null, userSince: 1, searchRules: [], deleting: [null, 'ann'] })
  await exchange(undefined, '/a', {}, createCache(cacheOptions))
  expect(await stored()).toEqual(['bob /bob'])
  expect((await disk.getState()).deleting).toBeUndefined()
})

test('what is left to delete is on disk until it is done', async () => {
  const { cache, disk, stall } = await filled()
  const resume = stall('list')
  const signedOut = cache.signOut()
  await elapse()
  expect(await disk.getState()).toMatchObject({ user: null, deleting: [null, 'ann'] })
  resume()
  await signedOut
  expect((await disk.getState()).deleting).toBeUndefined()
})

test('a sign-out goes through the storage once', async () => {
  const { cache, calls } = await filled()
  calls.length = 0
  await cache.signOut()
  await elapse(200)
  expect(calls.filter((method) => method === 'list')).toHaveLength(1)
})

test("the end of one sign-out does not clear the next one's note", async () => {
  const { cache, disk, stall } = await filled()
  const resume = stall('write')
  const first = cache.signOut()
  await elapse()
  await cache.setUser('bob')
  cache.signOut()
  await elapse()
  resume()
  stall('write')
  await first
  expect(await disk.getState()).toMatchObject({ deleting: [null, 'bob', 'ann'] })
})

test("a sign-out that has everyone's entries left to delete passes that on to the next", async () => {
  const { disk, fail, cacheOptions } = await filled()
  await disk.setState({ user: 'ann', userSince: 1, searchRules: [], deleting: 'all' })
  fail('list')
  await expect(createCache(cacheOptions).signOut()).rejects.toThrow()
  expect((await disk.getState()).deleting).toBe('all')
})

test('a sign-out gives up on a storage that is silent for eight seconds', async () => {
  const { cache, stall } = await filled()
  stall('list')
  const signedOut = track(cache.signOut())
  await elapse(7999)
  expect(signedOut.done).toBe(false)
  await elapse(8001)
  expect(signedOut.error.message).toMatch(/may still be on disk.*did not answer/)
})

test('a sign-out waits for longer while the storage keeps answering', async () => {
  const { cache, stall, stored } = await filled()
  const [resumeList, resumeWrite] = [stall('list'), stall('write')]
  const signedOut = track(cache.signOut())
  await elapse(7000)
  resumeList()
  await elapse(7000)
  resumeWrite()
  await elapse()
  expect([signedOut, await stored()]).toEqual([{ done: true }, ['bob /bob']])
})

test('a sign-out has reset the pages by the time that it resolves or rejects', async () => {
  const { cache, stall, fail, events } = await filled()
  stall('setState')
  fail('list')
  events.length = 0
  const heard = cache.signOut().catch(() => events.filter(({ type }) => type === 'reset'))
  await elapse(1500)
  expect(await heard).toMatchObject([{ user: null }])
})

test('a sign-out with no user set starts a new session too', async () => {
  const { cache, disk } = timedSetup()
  await cache.signOut()
  await elapse(1000)
  await cache.signOut()
  expect((await disk.getState()).userSince).toBeCloseTo(Date.now(), -3)
})

test("a worker's other data, and the pages' memories, go at a switch or a sign-out and not at a repeat", async () => {
  const { cacheOptions, events } = timedSetup()
  const eraseUserData = vi.fn(async () => {})
  const engine = createEngine(cacheOptions, { eraseUserData })
  const effects = []
  for (const user of ['ann', 'ann', 'bob', null]) {
    await engine.users.choose({ user, at: Date.now() })
    effects.push([eraseUserData.mock.calls.length, events.filter(({ type }) => type === 'drop').length])
  }
  await engine.close()
  expect(effects).toEqual([
    [1, 1],
    [1, 1],
    [2, 2],
    [3, 3],
  ])
})
