import { expect, hardReload, stopWorker, test } from '../support/fixtures.js'
import { fresh, gate, leakedHeaders, link, open, openTab, read, scanDisk } from './tab.js'

const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } })
const setUser = (page, id) => page.evaluate((id) => worker.setUser(id), id)
const signOut = (page) => page.evaluate(() => worker.signOut())
const flushedDisk = (page) => page.evaluate(() => worker.stats()).then(() => scanDisk(page))

/** Signs in by cookie, as `user-a` or `user-b`. */
const signIn = (page, letter) =>
  page.evaluate(async (letter) => {
    await cookieStore.set('session', `secret-${letter}`)
    await worker.setUser(`user-${letter}`)
  }, letter)

/** The answer for the one whose token or cookie is `secret-<letter>`. */
function me({ headers }, more = {}) {
  const letter = /secret-(\w)/.exec(headers.authorization ?? headers['x-api-key'] ?? headers.cookie)?.[1]
  return fresh(`data of ${letter}`, { etag: `"${letter}"`, ...more })
}

test.beforeEach(({ origin }) => origin.on(/^\/api\//, (request) => me(request)))

test('with no user set, tokens keep entries apart, and none is on disk', async ({ page, origin }) => {
  origin.on('/api/varied', (request) =>
    me(request, { vary: 'Authorization, X-Tenant', 'set-cookie': 'next=secret-c' }),
  )
  await open(page)
  await read(page, '/api/me', bearer('secret-a'))
  await read(page, '/api/varied', { headers: { 'x-api-key': 'secret-a', 'x-tenant': 'secret-tenant' } })
  await origin.stop()

  expect((await read(page, '/api/me', bearer('secret-a'))).body).toBe('data of a')
  await expect(read(page, '/api/me', bearer('secret-b'))).rejects.toThrow('Failed to fetch')
  await expect(read(page, '/api/me')).rejects.toThrow('Failed to fetch')
  const disk = await flushedDisk(page)
  expect(disk).toContain('data of a')
  expect(disk).not.toContain('secret')
})

test('within a user, a new token validates, and reads offline', async ({ page, origin }) => {
  await setUser(await open(page), 'user-a')
  for (const token of ['secret-a1', 'secret-a2', 'secret-a2']) await read(page, '/api/me', bearer(token))
  expect(origin.statuses('/api/me')).toEqual([200, 304])
  await origin.stop()
  expect(await read(page, '/api/me', bearer('secret-a3'))).toMatchObject({ body: 'data of a', stale: true })
  expect(await flushedDisk(page)).not.toContain('secret')
  expect(leakedHeaders(origin)).toEqual([])
})

test('cookie users have their own entries, and a sign-out offline deletes one’s', async ({
  page,
  origin,
}) => {
  origin.on('/api/me', (request) => me(request, { vary: 'Cookie' }))
  origin.on('/api/large', fresh('large of b '.repeat(50_000)))
  origin.on('/api/public', fresh('for nobody'))
  await read(await open(page), '/api/public')
  for (const letter of ['a', 'b', 'a', 'b']) {
    await signIn(page, letter)
    expect((await read(page, '/api/me')).body).toBe(`data of ${letter}`)
  }
  await read(page, '/api/large')
  expect(origin.count('/api/me')).toBe(2)
  expect(await flushedDisk(page)).toContain('large of b')
  await origin.stop()
  await signOut(page)

  const disk = await scanDisk(page)
  expect(disk).toContain('data of a')
  expect(disk).not.toMatch(/of b|user-b|for nobody|secret/)
  await expect(read(page, '/api/me')).rejects.toThrow('Failed to fetch')
})

test('the user outlasts the browser, and any text can be an id', async ({ profile, origin }) => {
  const id = 'üser &own=\n"a"'
  let page = await profile.launch()
  await page.goto(origin.url)
  await link(page, 'await worker.ready')
  await setUser(page, id)
  await read(page, '/api/me')
  await page.evaluate(() => worker.stats())

  page = await profile.launch()
  await page.goto(origin.url)
  expect(await link(page, `return read('/api/me')`)).toMatchObject({ fromCache: true })
  expect(await page.evaluate(() => worker.entries())).toMatchObject([{ user: id }])
})

test('setUser holds at once, without being awaited', async ({ page }) => {
  await signIn(await open(page), 'a')
  await read(page, '/api/me')
  await stopWorker(page)
  const answer = await page.evaluate(async () => {
    await cookieStore.set('session', 'secret-b')
    worker.setUser('user-b')
    return read('/api/me')
  })
  expect(answer.body).toBe('data of b')
})

for (const [name, act] of Object.entries({
  'a switch': (tab) => signIn(tab, 'b'),
  'a sign-out': signOut,
  'clear()': (tab) => tab.evaluate(() => worker.clear()),
})) {
  test(`a response in flight at ${name} in another tab is not stored`, async ({ page, origin }) => {
    const [opened, release] = gate()
    origin.on('/api/slow', (request) => opened.then(() => me(request)))
    await signIn(await open(page), 'a')
    const other = await openTab(page)
    const slow = read(page, '/api/slow')
    await expect.poll(() => origin.count('/api/slow')).toBe(1)
    await act(other)
    release()
    expect((await slow).body).toBe('data of a')
    expect(await flushedDisk(page)).not.toContain('data of a')
  })
}

test('after a switch elsewhere, a tab’s cookies follow, and its old token bypasses the cache', async ({
  page,
}) => {
  await signIn(await open(page), 'a')
  const other = await openTab(page)
  await signIn(other, 'b')
  await read(other, '/api/me', bearer('secret-b'))
  await read(other, '/api/by-cookie')

  const outdated = await read(page, '/api/me', bearer('secret-a'))
  expect(outdated).toMatchObject({
    body: 'data of a',
    stored: false,
    detail: expect.stringContaining('setUser'),
  })
  await expect.poll(() => read(page, '/api/by-cookie')).toMatchObject({ body: 'data of b', fromCache: true })
  expect(await read(other, '/api/me', bearer('secret-b'))).toMatchObject({
    body: 'data of b',
    fromCache: true,
  })
  expect(await flushedDisk(page)).not.toContain('data of a')
})

test('a tab that missed a sign-out does not bring its user back', async ({ page }) => {
  await page.addInitScript(() => delete globalThis.BroadcastChannel)
  await signIn(await open(page), 'a')
  await signOut(await openTab(page))
  await expect.poll(() => read(page, '/api/me')).toMatchObject({ fromCache: true })
  expect(await flushedDisk(page)).not.toContain('user-a')
})

test('a page restores its user to a worker that has lost its data', async ({ page }) => {
  await signIn(await open(page), 'a')
  await stopWorker(page)
  await page.evaluate(
    () =>
      new Promise((resolve) => indexedDB.deleteDatabase('stillfresh').addEventListener('success', resolve)),
  )
  await expect.poll(() => read(page, '/api/me')).toMatchObject({ fromCache: true })
  expect(await page.evaluate(() => worker.entries())).toMatchObject([{ user: 'user-a' }])
})

for (const [name, lose] of Object.entries({
  'after a hard reload': () => {},
  'with no memory of the worker': (page) => page.evaluate(() => localStorage.clear()),
  'with the worker gone for good': async (page, origin) => {
    origin.on('/sw.js', { status: 404 })
    await page.evaluate(async () => (await navigator.serviceWorker.getRegistration()).unregister())
  },
})) {
  test(`a sign-out and a sign-in at start-up delete the right entries ${name}`, async ({ page, origin }) => {
    await signIn(await open(page), 'a')
    await read(page, '/api/me')
    expect(await flushedDisk(page)).toContain('data of a')
    await lose(page, origin)
    await hardReload(page)
    await link(page, `await Promise.all([worker.signOut(), worker.setUser('user-b'), worker.ready])`)
    expect(await scanDisk(page)).not.toMatch(/data of a|user-a/)
  })
}

test('when storage fails, setUser resolves, and signOut rejects until it has deleted', async ({
  page,
  origin,
}) => {
  origin.serveWorker(`
    import { indexedDbStorage } from 'stillfresh/cache'
    import { installWorker } from 'stillfresh/worker'
    const storage = indexedDbStorage()
    const failing = (name) => async (argument) => {
      if ((await fetch('/works/' + name, { method: 'POST' })).ok) return storage[name](argument)
      throw new Error('broken')
    }
    installWorker({ routes: ['/api/'], storage: { ...storage, write: failing('write'), setState: failing('setState') } })`)
  origin.on('/works/write', {})
  await signIn(await open(page, '{}'), 'a')
  origin.on('/works/setState', {})
  await read(page, '/api/me')
  await expect.poll(() => scanDisk(page)).toMatch(/data of a.*userSince/s)

  origin.on('/works/write', { status: 500 })
  await expect(signOut(page)).rejects.toThrow('may still be on disk')
  expect(await read(page, '/api/me')).toMatchObject({ fromCache: false })
  await stopWorker(page)
  origin.on('/works/write', {})
  await signOut(page)
  expect(await scanDisk(page)).not.toMatch(/data of a|user-a/)
})
