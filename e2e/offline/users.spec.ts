import { fresh, gate, link, open, read, scanDisk, storedPaths } from '../registration/tab.js'
import { expect, stopWorker, test } from '../support/fixtures.js'

const options = (config = {}) =>
  JSON.stringify({ config: { routes: ['/api/'], offline: { timeoutMs: 50_000 }, ...config } })
const setUser = (page, id) => page.evaluate((id) => worker.setUser(id), id)

/** Answers with the value of a request header. */
const echo = (origin, name, headers = {}) =>
  origin.on('/api/me', (request) => ({ json: `data of ${request.headers[name]}`, headers }))

for (const [name, headers, config] of [
  ['with no Vary', {}, {}],
  ['that Vary and credentialHeaders name', { vary: 'X-Tenant-Id' }, { credentialHeaders: ['X-Tenant-Id'] }],
]) {
  test(`offline, each tenant gets only its own copy, by a header ${name}`, async ({ page, origin }) => {
    const as = (tenant, stillfresh) =>
      read(page, '/api/me', { headers: { 'x-tenant-id': tenant }, stillfresh })
    echo(origin, 'x-tenant-id', headers)
    await open(page, options(config))
    await setUser(page, 'user-a')
    await as('1')
    await as('3')
    await origin.stop()
    expect(await as('2')).toMatchObject({ status: 504, detail: expect.stringContaining('x-tenant-id') })
    expect(await as('2', { onlyIfCached: true })).toMatchObject({ status: 504 })
    expect([(await as('1')).body, (await as('3')).body]).toEqual(['"data of 1"', '"data of 3"'])
  })
}

test('offline, tenants stay apart where another origin hides its Vary', async ({ page, otherOrigin }) => {
  echo(otherOrigin, 'x-tenant-id', {
    'access-control-allow-origin': '*',
    'access-control-allow-headers': '*',
    vary: 'X-Tenant-Id',
  })
  await open(
    page,
    options({ routes: [`${otherOrigin.url}/`], credentialHeaders: ['X-Tenant-Id', 'X-Auth-Token'] }),
  )
  await setUser(page, 'user-a')
  const as = (tenant, token) =>
    read(page, `${otherOrigin.url}/api/me`, { headers: { 'x-tenant-id': tenant, 'x-auth-token': token } })
  await as('1', 'first')
  await otherOrigin.stop()
  expect([await as('2', 'first'), await as('1', 'renewed')]).toMatchObject([
    { status: 504 },
    { body: '"data of 1"' },
  ])
})

for (const header of ['x-auth-token', 'apikey']) {
  test(`with no user set, a token in ${header} parts entries`, async ({ page, origin }) => {
    const as = (token) => read(page, '/api/me', { headers: token ? { [header]: token } : {} })
    echo(origin, header, { 'cache-control': 'max-age=600' })
    await open(page)
    await as('first')
    await origin.stop()
    for (const token of ['second', undefined]) await expect(as(token)).rejects.toThrow('Failed to fetch')
    expect(await as('first')).toMatchObject({ body: '"data of first"' })
  })
}

test('apps with names of their own have users of their own', async ({ page, context, origin }) => {
  const tabs = { a: page, b: await context.newPage() }
  origin.on('/api/me', { json: 'data' })
  for (const [name, tab] of Object.entries(tabs)) {
    origin.on(`/${name}/`, {
      headers: { 'content-type': 'text/html' },
      body: '<script src="/stillfresh.js"></script>',
    })
    origin.serveScript(`/${name}/sw.js`, `import './sw/worker/ready-built.ts'`)
    await tab.goto(`/${name}/`)
    await link(
      tab,
      `await worker.ready; await worker.setUser('user-${name}')`,
      options({ name }),
      `/${name}/sw.js`,
    )
    await read(tab, '/api/me')
  }
  await tabs.b.evaluate(() => {
    globalThis.shown = []
    const api = stillfresh.createClient({ fetch: worker.fetch })
    stillfresh.watch(api, '/api/me').subscribe(({ data }) => data !== shown.at(-1) && shown.push(data))
  })
  await expect.poll(() => tabs.b.evaluate(() => shown)).toEqual(['data'])
  await origin.stop()
  await setUser(tabs.a, 'user-c')
  await tabs.a.evaluate(() => worker.signOut())
  await stopWorker(page)
  expect(await read(tabs.b, '/api/me')).toMatchObject({ body: '"data"', fromCache: true })
  expect(await tabs.b.evaluate(() => shown)).toEqual(['data'])
  const databases = await page.evaluate(async () =>
    (await indexedDB.databases()).map(({ name }) => name).sort(),
  )
  expect(databases).toEqual(['stillfresh-a', 'stillfresh-b'])
})

test("a page whose name is not its worker's is told so", async ({ page, origin }) => {
  origin.serveWorker(
    `import { installWorker } from 'stillfresh/worker'; installWorker({ routes: [], name: 'shop' })`,
  )
  const warning = page.waitForEvent('console')
  await open(page, '{}')
  expect((await warning).text()).toContain('the worker has the name "shop" and this page no name')
})

for (const [name, before] of [
  ['after setUser', `await worker.setUser('user-a')`],
  ['before the page has named any user', ''],
]) {
  test(`a call that was signed ${name} and waits in a queue is not the next user's`, async ({
    page,
    origin,
  }) => {
    const [opened, release] = gate()
    origin.on('/api/slow', () => opened.then(() => ({})))
    echo(origin, 'authorization', { 'cache-control': 'max-age=600' })
    await open(page)
    await page.evaluate(`(async () => {
      ${before}
      globalThis.token = 'a'
      const api = stillfresh.createClient('/api', { fetch: worker.fetch, concurrency: 1, auth: stillfresh.bearerAuth({ token: () => token }) })
      globalThis.calls = Promise.all([api.get('slow'), api.get('me').json()])
    })()`)
    await expect.poll(() => origin.count('/api/slow')).toBe(1)
    await page.evaluate(`token = 'b'; worker.setUser('user-b')`)
    release()
    expect(await page.evaluate(async () => (await calls)[1])).toBe('data of Bearer a')
    expect(await storedPaths(page)).toEqual([])
  })
}

test('a call that was signed just before the page named the same user again is served offline', async ({
  page,
  origin,
}) => {
  origin.on('/api/me', { json: 'data' })
  await open(page)
  await setUser(page, 'user-a')
  await read(page, '/api/me')
  await open(page)
  await origin.stop()
  const data = await page.evaluate(() => {
    const call = stillfresh.createClient({ fetch: worker.fetch, retry: false }).get('/api/me').json()
    worker.setUser('user-a')
    return call
  })
  expect(data).toBe('data')
})

for (const change of ['worker.signOut()', "worker.setUser('user-b')"]) {
  test(`a read that waits for an equal one stores nothing after ${change}`, async ({ page, origin }) => {
    const [opened, release] = gate()
    origin.on('/api/me', () => opened.then(() => fresh('data of a')))
    origin.on('/api/marker', {})
    await open(page)
    await setUser(page, 'user-a')
    await page.evaluate(() => {
      globalThis.reads = Promise.all([plain('/api/me'), plain('/api/me')])
      return plain('/api/marker')
    })
    await page.evaluate(change)
    release()
    await page.evaluate(() => reads.then(worker.stats))
    expect(await scanDisk(page)).not.toContain('data of a')
  })
}

test('of two caches in a page, each follows the setUser of the other at once', async ({ page, origin }) => {
  origin.on('/api/me', () => fresh(`answer ${origin.count('/api/me')}`))
  await page.goto('/')
  const answers = await page.evaluate(async () => {
    const [one, two] = [stillfresh.createCache(), stillfresh.createCache()]
    const readTwo = () => two.fetch('/api/me').then((response) => response.text())
    await one.setUser('user-a')
    const first = await readTwo()
    one.setUser('user-b')
    const second = await readTwo()
    await one.setUser('user-a')
    return [first, second, await readTwo()]
  })
  expect(answers).toEqual(['answer 1', 'answer 2', 'answer 1'])
})

/** A worker whose storage asks the origin before each deletion, so that a test can slow one down or hold it up. */
const GATED_WORKER = `
  import { indexedDbStorage } from 'stillfresh/cache'
  import { installWorker } from 'stillfresh/worker'
  const storage = indexedDbStorage()
  const write = async (changes) => {
    if (changes.some(({ type }) => type === 'delete')) await fetch('/may-delete', { method: 'POST' })
    return storage.write(changes)
  }
  installWorker({ routes: ['/api/'], storage: { ...storage, write } })`

/** Gives a signed-in user this many entries: one that was read, and copies of it. */
async function fill(page, origin, count) {
  origin.on('/api/me', fresh('data of a'))
  await setUser(page, 'user-a')
  await read(page, '/api/me')
  await page.evaluate(async (count) => {
    await worker.stats()
    const storage = stillfresh.indexedDbStorage()
    const [{ key }] = await storage.list({ by: 'usedAt', from: 0, to: Infinity })
    const [entry] = await storage.get(key)
    const puts = Array.from({ length: count - 1 }, (_, index) => {
      const own = { key: `${key}${index}`, id: `${key}${index} ` }
      return { type: 'put', ...own, entry: { ...entry, ...own } }
    })
    while (puts.length) await storage.write(puts.splice(0, 2000))
    storage.close()
  }, count)
}

const entryCount = (page) => page.evaluate(async () => (await worker.stats()).entries)

test('signOut deletes 20,000 entries @long', async ({ page, origin }) => {
  test.setTimeout(240_000)
  await open(page)
  await fill(page, origin, 20_000)
  expect(await entryCount(page)).toBe(20_000)
  await page.evaluate(() => worker.signOut())
  expect(await scanDisk(page)).not.toMatch(/data of a|user-a/)
})

test("signOut outlasts a call's deadline for as long as the storage makes progress @long", async ({
  page,
  origin,
}) => {
  origin.serveWorker(GATED_WORKER)
  const slowUntil = { time: Infinity }
  origin.on(
    '/may-delete',
    () => new Promise((resolve) => setTimeout(resolve, Date.now() < slowUntil.time ? 2000 : 0, {})),
  )
  await open(page, '{}')
  await fill(page, origin, 1000)
  slowUntil.time = Date.now() + 11_000
  await page.evaluate(() => worker.signOut())
  expect(Date.now()).toBeGreaterThan(slowUntil.time)
  expect(await entryCount(page)).toBe(0)
})

test('a sign-out holds at once, and the next worker finishes it', async ({ page, origin }) => {
  origin.serveWorker(GATED_WORKER)
  origin.on('/may-delete', () => undefined)
  await open(page, '{}')
  await fill(page, origin, 10)
  await page.evaluate(() => void worker.signOut().catch(() => {}))
  await expect.poll(() => origin.count('/may-delete')).toBe(1)
  origin.on('/api/me', { body: 'nobody', headers: { 'cache-control': 'no-store' } })
  expect(await read(page, '/api/me')).toMatchObject({ body: 'nobody' })
  await expect.poll(() => scanDisk(page)).toMatch(/deleting 0 null 1 user-a/)

  // The page leaves first, so that no repeat of its call does the work.
  await page.goto('/')
  await stopWorker(page)
  origin.on('/may-delete', {})
  await open(page, '{}')
  await expect.poll(() => scanDisk(page)).not.toMatch(/data of a|user-a/)
})
