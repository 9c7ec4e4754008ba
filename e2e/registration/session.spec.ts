import { KeyedApi } from '../outbox/keyed-api.js'
import { test as base, expect, stopWorker } from '../support/fixtures.js'
import { gate, scanDisk } from './tab.js'

/** A cookie app, whose session asks `/who` and ends with `/end`. */
const APP = `
  import * as page from 'stillfresh'
  import { createCache } from 'stillfresh/cache'
  import { createOutbox } from 'stillfresh/outbox'
  globalThis.stillfresh = page
  const mode = new URLSearchParams(location.search).get('cache')
  const worker = mode === 'createCache' ? createCache() : page.registerWorker(mode ? '/missing.js' : '/sw.js', { config: { routes: ['/api/'] } })
  const session = page.createSession(worker, {
    user: () => page.http.get('/who', { cache: false, retry: false, hooks: globalThis.hooks }).json(),
    end: () => page.http.post('/end'),
    timeoutMs: Number(new URLSearchParams(location.search).get('timeoutMs') ?? 10_000),
  })
  const outbox = createOutbox(page.createClient('/api', { fetch: worker.fetch }))
  const read = (path = '/api/me') => (mode ? worker.fetch : fetch)(path).then((response) => response.text(), () => 'failed')
  const signIn = (name) => session.signIn(() => page.http.post('/sign-in?' + name).text())
  Object.assign(globalThis, { worker, session, outbox, read, signIn })`

const userOf = ({ headers }) => /user=(\w+)/.exec(headers.cookie)?.[1] ?? null
const cookieFor = (user) => ({ 'set-cookie': `user=${user}; Path=/` })
const who = (request) => ({ json: userOf(request) })
const down = (_request, response) => response.destroy()
const personal = (request) => ({
  body: `data of ${userOf(request)}`,
  headers: { 'cache-control': 'max-age=600' },
})

const test = base.extend({
  server: [
    async ({ origin }, use) => {
      const server = new KeyedApi(origin)
      origin.serveScript('/stillfresh.js', APP)
      origin.on('/who', who)
      origin.on('/end', { headers: cookieFor('') })
      origin.on('/sign-in', ({ url }) =>
        url.endsWith('wrong') ? { status: 401 } : { headers: cookieFor(url.split('?')[1]) },
      )
      origin.on(/^\/api\/(me|other)/, personal)
      await use(server)
    },
    { auto: true },
  ],
})

const snapshot = (page) => page.evaluate(() => session.getSnapshot())
const expectSession = (page, expected) => expect.poll(() => snapshot(page)).toMatchObject(expected)
const flushedDisk = (page) => page.evaluate(() => worker.stats()).then(() => scanDisk(page))
const sent = ({ received }) => received.map((request) => `${request.body} as ${userOf(request)}`)

async function open(page, query = '') {
  await page.goto(`/?${query}`)
  await page.evaluate(() => Promise.all([session.ready, worker.ready]))
  return page
}

async function openAsAnn(page, query = '') {
  await open(page, query)
  await page.evaluate(() => signIn('ann').then(() => read()))
  await page.evaluate(() => worker.stats())
  return page
}

for (const query of ['', 'cache=createCache']) {
  test(`an answer of nobody hides the user's data, and only a sign-out deletes it ${query}`, async ({
    page,
    context,
    origin,
  }) => {
    await openAsAnn(page, query)
    await context.clearCookies()
    await page.evaluate(() => session.refresh())
    expect(await snapshot(page)).toEqual({ user: null, confirmed: true, ending: false })
    expect(await page.evaluate(() => read())).toBe('data of null')

    expect(await page.evaluate(() => signIn('ann').then(() => read()))).toBe('data of ann')
    expect(origin.count('/api/me')).toBe(2)

    await context.clearCookies()
    await open(page, query)
    expect(await flushedDisk(page)).toContain('data of ann')
    await page.evaluate(() => session.signOut())
    expect(await flushedDisk(page)).not.toContain('data of ann')
  })
}

for (const query of ['', 'cache=createCache', 'cache=none']) {
  test(`while a sign-in runs, no tab serves, stores or sends anything of the last user ${query}`, async ({
    page,
    context,
    origin,
    server,
  }) => {
    await openAsAnn(page, query)
    const other = await open(await context.newPage(), query)
    server.fault = () => 'down'
    await other.evaluate(() => outbox.post('notes', { body: 'by ann' }).then(() => outbox.flush()))

    const [opened, release] = gate()
    origin.on('/sign-in', async (_request, response) => {
      response.writeHead(200, cookieFor('bob')).write('welcome')
      await opened
      response.end()
    })
    const signingIn = page.evaluate(() => signIn('bob'))
    await expect.poll(() => other.evaluate(() => document.cookie)).toBe('user=bob')
    server.fault = () => undefined
    await stopWorker(page)
    for (const tab of [page, other]) expect(await tab.evaluate(() => read('/api/other'))).toBe('data of bob')
    if (query !== 'cache=none') expect(await other.evaluate(() => read())).toBe('data of bob')
    await other.evaluate(() => void dispatchEvent(new Event('online')))
    expect(await flushedDisk(page)).not.toContain('data of bob')

    release()
    expect(await signingIn).toBe('welcome')
    for (const tab of [page, other]) await expectSession(tab, { user: 'bob', confirmed: true })
    await other.evaluate(() => outbox.post('notes', { body: 'by bob' }).then(({ done }) => void done))
    await other.evaluate(() => outbox.flush())
    expect(new Set(sent(server))).toEqual(new Set(['by ann as ann', 'by bob as bob']))
    expect(server.bodies).toEqual(['by bob'])
  })
}

test('a wrong password loses nothing, not even a write that was made meanwhile', async ({
  page,
  origin,
  server,
}) => {
  await openAsAnn(page)
  const status = await page.evaluate(async () => {
    const first = await outbox.post('notes', { body: 'first' })
    await first.done
    const work = () =>
      outbox
        .put(['notes', first.ref('id')], { body: 'second' })
        .then(() => stillfresh.http.post('/sign-in?wrong'))
    return session.signIn(work).catch(({ status }) => status)
  })
  expect(status).toBe(401)
  expect(await snapshot(page)).toEqual({ user: 'ann', confirmed: true, ending: false })
  await expect.poll(() => sent(server)).toEqual(['first as ann', 'second as ann'])
  await origin.stop()
  expect(await page.evaluate(() => read())).toBe('data of ann')
})

test('only an answer lifts the suspension, also after a reload', async ({ page, origin }) => {
  await openAsAnn(page)
  origin.on('/who', down)
  await page.evaluate(() => signIn('bob'))
  origin.on('/api/me', down)
  for (const load of [() => {}, open]) {
    await load(page)
    expect(await snapshot(page)).toEqual({ user: undefined, confirmed: false, ending: false })
    expect(await page.evaluate(() => Promise.all([read(), read('/api/other')]))).toEqual([
      'failed',
      'data of bob',
    ])
  }
  expect(await flushedDisk(page)).not.toContain('data of bob')
  origin.on('/who', who)
  await expectSession(page, { user: 'bob', confirmed: true })
})

test('a redirect to a provider leaves every tab suspended until the person is back', async ({
  page,
  context,
  origin,
  otherOrigin,
}) => {
  const [opened, release] = gate()
  otherOrigin.on('/provider', () => opened.then(() => ({ body: 'provider', headers: cookieFor('bob') })))
  await openAsAnn(page)
  const other = await open(await context.newPage())
  const asked = origin.count('/who')
  await page.evaluate((url) => void session.signIn(() => location.assign(url)), `${otherOrigin.url}/provider`)
  await expect.poll(() => otherOrigin.count('/provider')).toBe(1)
  await expectSession(other, { confirmed: false })
  release()
  await page.waitForURL(/provider/)
  expect(await other.evaluate(() => read())).toBe('data of bob')
  expect(origin.count('/who')).toBe(asked)
  await open(page)
  await expectSession(other, { user: 'bob', confirmed: true })
})

test('when the answer is late, the last user holds and writes wait; it still counts', async ({
  page,
  context,
  origin,
  server,
}) => {
  await openAsAnn(page)
  const [opened, release] = gate()
  origin.on('/who', (request) => opened.then(() => who(request)))
  await context.addCookies([{ name: 'user', value: 'bob', url: origin.url }])
  await open(page, 'timeoutMs=100')
  expect(await snapshot(page)).toEqual({ user: 'ann', confirmed: false, ending: false })
  expect(await page.evaluate(() => read())).toBe('data of ann')
  await page.evaluate(() => outbox.post('notes', { body: 'by ann' }).then(() => outbox.flush()))
  expect(await page.evaluate(() => outbox.getSnapshot().writes)).toMatchObject([{ state: 'waiting' }])

  release()
  await expectSession(page, { user: 'bob', confirmed: true })
  expect(await page.evaluate(() => outbox.flush().then(() => read()))).toBe('data of bob')
  await page.evaluate(() => signIn('ann'))
  await expect.poll(() => sent(server)).toEqual(['by ann as ann'])
})

test('an app that had setUser opens offline as its last user', async ({ page, origin }) => {
  await openAsAnn(page)
  await page.evaluate(() => localStorage.removeItem('stillfresh:session'))
  origin.on('/who', down)
  expect(await snapshot(await open(page))).toEqual({ user: 'ann', confirmed: false, ending: false })
})

test('a sign-out is repeated across reloads, and until it succeeds nobody is named or signs in', async ({
  page,
  context,
  origin,
}) => {
  await openAsAnn(page)
  const other = await open(await context.newPage())
  origin.on('/end', { status: 503 })
  await page.evaluate(() => session.signOut())
  await open(page)
  for (const tab of [page, other]) {
    await tab.evaluate(() => session.refresh().then(() => read()))
    expect(await snapshot(tab)).toEqual({ user: null, confirmed: false, ending: true })
  }
  expect(await flushedDisk(page)).not.toContain('data of ann')
  await expect(page.evaluate(() => signIn('bob'))).rejects.toThrow('The last session has not been ended')
  expect(origin.count('/sign-in?bob')).toBe(0)

  origin.on('/end', { headers: cookieFor('') })
  for (const tab of [page, other]) await expectSession(tab, { user: null, confirmed: true, ending: false })
  expect(await other.evaluate(() => read())).toBe('data of null')
})

test('an answer that a sign-out has overtaken names nobody', async ({ page, origin }) => {
  await openAsAnn(page)
  const [opened, release] = gate()
  origin.on('/who', (request) => opened.then(() => who(request)))
  const asked = origin.count('/who')
  const refreshing = page.evaluate(() => session.refresh())
  await expect.poll(() => origin.count('/who')).toBe(asked + 1)
  await page.evaluate(() => session.signOut())
  release()
  await refreshing
  expect(await snapshot(page)).toEqual({ user: null, confirmed: true, ending: false })
})

test('an autosave after the session has expired is kept for its user', async ({ page, context, server }) => {
  await openAsAnn(page)
  server.fault = (request) => (userOf(request) ? undefined : { status: 401 })
  await context.clearCookies()
  await page.evaluate(() =>
    session
      .refresh()
      .then(() => outbox.put('notes/1', { body: 'autosave' }))
      .then(() => outbox.flush()),
  )
  await page.evaluate(() =>
    signIn('bob')
      .then(() => session.signOut())
      .then(() => signIn('ann'))
      .then(() => outbox.flush()),
  )
  expect(sent(server)).toEqual(['autosave as null'])
  expect(await page.evaluate(() => outbox.getSnapshot().writes.map(({ error }) => error.reason))).toEqual([
    'user',
  ])
})

test('it asks again on focus, and the same answer resets nothing', async ({ page, context, origin }) => {
  await openAsAnn(page)
  await page.evaluate(() => {
    globalThis.shown = []
    stillfresh
      .watch(stillfresh.createClient({ fetch: worker.fetch }), '/api/notes')
      .subscribe(({ status }) => shown.push(status))
  })
  await expect.poll(() => page.evaluate(() => shown)).toEqual(['loading', 'ready'])
  await page.evaluate(() => session.refresh())
  expect(await page.evaluate(() => worker.stats().then(() => shown))).toEqual(['loading', 'ready'])

  await context.addCookies([{ name: 'user', value: 'bob', url: origin.url }])
  await page.evaluate(() => dispatchEvent(new Event('focus')))
  await expectSession(page, { user: 'bob', confirmed: true })
})

test('a wrong answer is reported, and counts as nobody', async ({ page, origin }) => {
  await openAsAnn(page)
  origin.on('/who', { json: { id: 'ann' } })
  const reported = page.waitForEvent('console', (message) => message.type() === 'error')
  await page.evaluate(() => session.refresh())
  expect((await reported).text()).toContain('"user" gave an object')
  expect(await snapshot(page)).toMatchObject({ user: null })
  expect(await flushedDisk(page)).toContain('data of ann')
})

test('after a sign-in that has no answer yet, a write is refused and goes to nobody', async ({
  page,
  origin,
  server,
}) => {
  await openAsAnn(page)
  await page.evaluate(() => session.signOut())
  origin.on('/who', down)
  await page.evaluate(() => signIn('bob'))
  for (const load of [() => {}, open]) {
    await load(page)
    expect(
      await page.evaluate(() => outbox.post('notes', { body: 'by bob' }).catch(({ reason }) => reason)),
    ).toBe('user')
  }
  expect(await scanDisk(page)).not.toContain('by bob')
  origin.on('/who', who)
  await page.evaluate(() => session.refresh().then(() => outbox.post('notes', { body: 'by bob' })))
  await expect.poll(() => sent(server)).toEqual(['by bob as bob'])
})

test('discardWrites deletes the writes of the user that the page shows', async ({
  page,
  context,
  server,
}) => {
  server.fault = () => 'down'
  await (await openAsAnn(page)).evaluate(() => outbox.post('notes', { body: 'by ann' }))
  const other = await open(await context.newPage())
  await page.evaluate(() => {
    globalThis.hooks = { request: () => Promise.reject(new Error('cannot tell')) }
  })
  await other.evaluate(() => signIn('bob').then(() => outbox.post('notes', { body: 'by bob' })))
  await expectSession(page, { user: 'bob', confirmed: false })
  await page.evaluate(() => session.signOut({ discardWrites: true }))
  expect((await scanDisk(page)).match(/by (ann|bob)/g)).toEqual(['by ann'])
})

test('what was stored while the wrong user held is deleted, and the rest of theirs stays', async ({
  page,
  context,
  origin,
}) => {
  await openAsAnn(page)
  await context.addCookies([{ name: 'user', value: 'bob', url: origin.url }])
  origin.on('/who', down)
  await (await open(page)).evaluate(() => read('/api/other'))
  expect(await flushedDisk(page)).toContain('data of bob')
  origin.on('/who', who)
  await open(page)
  expect((await flushedDisk(page)).match(/data of \w+/g)).toEqual(['data of ann'])
})

for (const query of ['', 'cache=createCache']) {
  test(`a client's write is not repeated as the next user ${query}`, async ({ page, server }) => {
    await openAsAnn(page, query)
    server.fault = (request) => (userOf(request) === 'ann' ? { status: 401 } : undefined)
    const outcome = await page.evaluate(() => {
      const auth = stillfresh.bearerAuth({ refresh: () => signIn('bob') })
      const api = stillfresh.createClient('/api', { fetch: worker.fetch, auth })
      return api.post('notes', { body: 'by ann' }).catch(({ cause }) => cause.message)
    })
    expect(outcome).toContain('the user has changed')
    expect(sent(server)).toEqual(['by ann as ann'])
  })
}

test('a refresh at each 401 starts no loop', async ({ page, origin, server }) => {
  await openAsAnn(page)
  server.fault = () => ({ status: 401 })
  await page.evaluate(() => outbox.post('notes', { body: 'refused' }).then(() => outbox.flush()))
  const [tries, asked] = [server.received.length, origin.count('/who')]
  const triedAt = () => scanDisk(page).then((text) => /triedAt \S+/.exec(text)[0])
  const before = await triedAt()
  await page.evaluate(() => {
    globalThis.hooks = { response: () => void session.refresh() }
    return session.refresh().then(() => outbox.close())
  })
  expect([server.received.length, await triedAt(), origin.count('/who')]).toEqual([tries, before, asked + 2])
})

test('clearing localStorage does not undo a sign-out', async ({ page, origin }) => {
  await openAsAnn(page)
  origin.on('/end', { status: 503 })
  await page.evaluate(() => session.signOut().then(() => localStorage.clear()))
  expect(await snapshot(await open(page))).toEqual({ user: null, confirmed: false, ending: true })
})

test('a sign-out wins over a sign-in that has not ended, or not begun', async ({ page, context }) => {
  await openAsAnn(page)
  const outcome = await page.evaluate(() =>
    Promise.all([signIn('bob').catch(({ name }) => name), session.signOut()]),
  )
  expect([outcome[0], await snapshot(page)]).toEqual([
    'AbortError',
    { user: null, confirmed: true, ending: false },
  ])

  await open(page, 'timeoutMs=100')
  await page.evaluate(() => signIn('ann'))
  const other = await open(await context.newPage())
  await other.evaluate(() => new Promise((begun) => session.signIn(() => new Promise(() => begun()))))
  await expectSession(page, { confirmed: false })
  await page.evaluate(() => session.signOut())
  await expect.poll(() => page.evaluate(() => document.cookie)).toBe('user=')
})

test('a question that hangs is asked again', async ({ page, origin }) => {
  await openAsAnn(page)
  origin.on('/who', () => origin.on('/who', who))
  await open(page, 'timeoutMs=100')
  await expect.poll(() => snapshot(page), { timeout: 9000 }).toMatchObject({ user: 'ann', confirmed: true })
})
