import { expect } from '../support/fixtures.js'
import { dumpDatabase, expectStates, flush, open, post, test } from './app.js'

const sentAs = (server) => server.applied.map(({ body, headers }) => `${body}: ${headers.authorization}`)

for (const cache of ['worker', 'none']) {
  test(`writes go out with the new token when theirs has expired, with ${cache}`, async ({
    page,
    server,
  }) => {
    await open(page, { cache })
    server.fault = () => 'down'
    await post(page, 'one', 'two')
    await page.evaluate('globalThis.refresh = () => { localStorage.token = "renewed" }')
    server.fault = ({ headers }) => (headers.authorization === 'Bearer renewed' ? undefined : { status: 401 })
    await flush(page)
    expect(sentAs(server)).toEqual(['one: Bearer renewed', 'two: Bearer renewed'])
  })
}

for (const [cache, where] of [
  ['worker', 'this'],
  ['worker', 'another'],
  ['missing worker', 'another'],
  ['createCache', 'another'],
]) {
  test(`no write is sent as, or shown to, who signs in in ${where} tab, with ${cache}`, async ({
    page,
    context,
    server,
  }) => {
    await open(page, { cache })
    server.fault = ({ headers }) => (headers.authorization.endsWith('ada') ? 'down' : undefined)
    await post(page, 'by ada')
    const bobs = where === 'this' ? page : await open(await context.newPage(), { cache, user: null })
    const shownAtOnce = await bobs.evaluate(() => void signIn('bob') ?? states())
    expect(shownAtOnce).toEqual([])
    await post(bobs, 'by bob')
    for (const tab of [page, bobs]) await flush(tab).then(() => expectStates(tab))
    expect(sentAs(server)).toEqual(['by bob: Bearer token-of-bob'])

    server.fault = () => undefined
    await bobs.evaluate(() => signIn('ada'))
    await expect.poll(() => sentAs(server).slice(1)).toEqual(['by ada: Bearer token-of-ada'])
  })
}

test("a tab refuses a write once it has followed another tab's sign-in, until it names its user", async ({
  page,
  context,
  server,
}) => {
  await open(page)
  server.fault = () => 'down'
  await post(page, 'by ada')
  await open(await context.newPage(), { user: 'bob' })
  await flush(page)
  await expectStates(page)
  server.fault = () => undefined
  const refusal = await page.evaluate(() => post('by whom').catch(({ reason, message }) => [reason, message]))
  expect(refusal).toEqual(['user', expect.stringContaining('setUser')])

  await page.evaluate(() => void signIn('bob') ?? post('by bob'))
  await flush(page)
  await page.evaluate(() => signIn('ada'))
  await expect
    .poll(() => sentAs(server))
    .toEqual(['by bob: Bearer token-of-bob', 'by ada: Bearer token-of-ada'])
})

test("an outbox that is created after another tab's sign-in refuses its first write too", async ({
  page,
  context,
}) => {
  await open(page)
  await page.evaluate(() => outbox.close())
  await open(await context.newPage(), { user: 'bob' })
  const reason = await page.evaluate(() => {
    globalThis.outbox = stillfresh.createOutbox(api, { worker })
    return post('by whom').catch(({ reason }) => reason)
  })
  expect(reason).toBe('user')
})

test("a write is still its user's after another tab has signed out, as at an expired login", async ({
  page,
  context,
  server,
}) => {
  await open(page)
  const other = await open(await context.newPage())
  await other.evaluate(() => worker.signOut())
  await flush(page)
  await post(page, 'by ada')
  await other.evaluate(() => signIn('ada'))
  await expect.poll(() => sentAs(server)).toEqual(['by ada: Bearer token-of-ada'])
})

test('a write is held back if the user changes while it is being signed', async ({ page, server }) => {
  await open(page)
  await page.evaluate(async () => {
    await outbox.close()
    const auth = async (request) => {
      await signIn('bob')
      request.headers.set('authorization', localStorage.token)
      return request
    }
    globalThis.outbox = stillfresh.createOutbox(api.extend({ auth }), { worker })
  })
  await post(page, 'by ada')
  await flush(page)
  expect(await page.evaluate(() => localStorage.token)).toBe('token-of-bob')
  expect(server.received).toEqual([])
  await open(page)
  await expect.poll(() => sentAs(server)).toEqual(['by ada: Bearer token-of-ada'])
})

for (const where of ['this tab', 'another tab']) {
  test(`a write is signed again if another user came and went meanwhile, in ${where}`, async ({
    page,
    server,
  }) => {
    await open(page)
    const other = where === 'this tab' ? page : await open(await page.context().newPage())
    await other.evaluate('outbox.close()')
    await page.exposeFunction('visit', async () => {
      const token = await other.evaluate(`signIn('bob').then(() => localStorage.token)`)
      await other.evaluate(`signIn('ada')`)
      return token
    })
    await page.evaluate(async () => {
      await outbox.close()
      let signed = 0
      const auth = async (request) => {
        request.headers.set('authorization', signed++ ? 'token-of-ada' : await visit())
        return request
      }
      globalThis.outbox = stillfresh.createOutbox(api.extend({ auth }), { worker })
    })
    await post(page, 'by ada')
    await expect.poll(() => sentAs(server)).toEqual(['by ada: token-of-ada'])
  })
}

test("with no users, a write belongs to its token, or to the token's subject", async ({ page, server }) => {
  const jwt = (claims) => `e30.${Buffer.from(JSON.stringify(claims)).toString('base64url')}.x`
  const switchTo = (token) =>
    page.evaluate((token) => Object.assign(localStorage, { token }) && outbox.flush(), token)
  await open(page, { cache: 'none' })
  server.fault = () => 'down'
  await post(page, 'by ada')
  await switchTo(jwt({ sub: 'bob', exp: 1 }))
  await expectStates(page)
  await post(page, 'by bob')
  server.fault = () => undefined
  await switchTo(jwt({ sub: 'bob', exp: 2 }))
  expect(server.bodies).toEqual(['by bob'])
  await switchTo('token-of-ada')
  expect(server.bodies).toEqual(['by bob', 'by ada'])
})

test('writes outlast an expired login and a sign-out, and go when their user is back', async ({
  page,
  server,
}) => {
  await open(page)
  server.fault = () => ({ status: 401 })
  await post(page, 'one', 'two')
  await expectStates(page, 'paused', 'paused')
  await page.evaluate(() => worker.signOut())
  await expectStates(page)
  server.fault = () => undefined
  await flush(page)
  expect(server.bodies).toEqual([])
  await page.evaluate(() => signIn('ada'))
  await expect.poll(() => server.bodies).toEqual(['one', 'two'])
})

test("a page that has named nobody queues for the device's user, and sends once it has", async ({
  page,
  server,
}) => {
  await open(page)
  await open(page, { user: null })
  await post(page, 'one')
  await flush(page)
  const shown = await page.evaluate(() =>
    outbox.getSnapshot().writes.map(({ state, error }) => [state, error.reason]),
  )
  expect(shown).toEqual([['paused', 'user']])
  expect(server.received).toEqual([])
  await page.evaluate(() => signIn('ada'))
  await expect.poll(() => server.bodies).toEqual(['one'])
})

test("discardWrites deletes one user's writes, also from a page with no outbox", async ({
  page,
  context,
  server,
}) => {
  await open(page, { user: 'bob' })
  server.fault = () => 'down'
  await post(page, 'by bob')
  await page.evaluate(async () => {
    await signIn('ada')
    globalThis.write = await outbox.post('notes', { body: 'by ada' })
  })
  const other = await context.newPage()
  await other.goto('/')
  await other.evaluate(() =>
    stillfresh.registerWorker('/sw.js', { config: { routes: ['/api/'] } }).signOut({ discardWrites: true }),
  )
  expect(await page.evaluate(() => write.done.catch(({ reason }) => reason))).toBe('discarded')
  const stored = JSON.stringify(await dumpDatabase(page))
  expect(stored).toContain('by bob')
  expect(stored).not.toContain('by ada')
})

test('discardWrites with no database leaves the outbox able to make one', async ({ page, server }) => {
  await page.goto('/')
  await page.evaluate(() => stillfresh.createCache().signOut({ discardWrites: true }))
  await post(await open(page, { cache: 'createCache' }), 'one')
  await expect.poll(() => server.bodies).toEqual(['one'])
})

test.describe('a write that is queued after a sign-out', () => {
  const setCookie = (page, user) => page.evaluate((user) => cookieStore.set('user', user), user)
  const shown = (page) =>
    page.evaluate(() => outbox.getSnapshot().writes.map(({ state, error }) => `${state} ${error?.reason}`))
  const cookiesOf = (requests) => requests.map(({ body, headers }) => `${body}: ${headers.cookie}`)

  async function signOutAnn(page, server) {
    await open(page, { user: 'ann', client: { auth: false } })
    server.fault = ({ headers }) => (headers.cookie === 'user=expired' ? { status: 401 } : undefined)
    await setCookie(page, 'expired')
    await page.evaluate(() => worker.signOut())
  }

  test('is kept for the last user, and never sent as the next', async ({ page, context, server }) => {
    await signOutAnn(page, server)
    const error = await page.evaluate(async () => {
      const { done } = await outbox.put('notes/1', { body: 'autosave' })
      return done.catch(({ reason, status }) => [reason, status])
    })
    expect(error).toEqual(['user', 401])
    await expect.poll(() => shown(page)).toEqual(['failed user'])
    const other = await open(await context.newPage(), { user: null, client: { auth: false } })
    await flush(other)
    expect(await shown(other)).toEqual([])

    await setCookie(page, 'bob')
    for (const change of [() => signIn('bob'), () => worker.signOut()]) {
      await page.evaluate(change)
      for (const tab of [page, other]) expect(await flush(tab).then(() => shown(tab))).toEqual([])
    }

    await setCookie(page, 'ann')
    await flush(await open(page, { user: 'ann', client: { auth: false } }))
    expect(await shown(page)).toEqual(['failed user'])
    expect(cookiesOf(server.received)).toEqual(['autosave: user=expired'])
    await page.evaluate(async () => (await outbox.retry(outbox.getSnapshot().writes[0].id)).done)
    expect(cookiesOf(server.applied)).toEqual(['autosave: user=ann'])
  })

  test("arrives as a guest's, in order and with its refs", async ({ page, server }) => {
    await signOutAnn(page, server)
    await setCookie(page, 'guest')
    const status = await page.evaluate(async () => {
      const cart = await outbox.post('carts', { body: 'cart' })
      return (await (await outbox.put(['carts', cart.ref('id')], { body: 'item' })).done).status
    })
    expect(status).toBe(200)
    expect(server.applied.map(({ url }) => url)).toEqual(['/api/carts', '/api/carts/101'])
    await expectStates(page)
  })

  test('can be retried or discarded in its page', async ({ page, server }) => {
    await signOutAnn(page, server)
    const [kept, dropped] = await post(page, 'kept', 'dropped')
    await flush(page)
    await page.evaluate((id) => outbox.discard(id), dropped)
    const retry = (id) =>
      outbox.retry(id).then(({ done }) =>
        done.then(
          ({ status }) => status,
          ({ reason }) => reason,
        ),
      )
    expect(await page.evaluate(retry, kept)).toBe('user')
    await setCookie(page, 'guest')
    expect(await page.evaluate(retry, kept)).toBe(201)
    expect(cookiesOf(server.applied)).toEqual(['kept: user=guest'])
    await expectStates(page)
  })

  test('does not overtake an earlier edit, which would then undo it', async ({ page, server }) => {
    await open(page, { user: 'ann' })
    server.fault = () => ({ status: 401 })
    await page.evaluate(() => outbox.put('notes/1', { body: 'first' }))
    await expectStates(page, 'paused')
    await page.evaluate(() => worker.signOut())
    server.fault = () => undefined
    const { id } = await page.evaluate(() => outbox.put('notes/1', { body: 'second' }))
    await flush(page)
    await page.evaluate((id) => signIn('ann').then(() => outbox.retry(id)), id)
    await expect.poll(() => server.bodies).toEqual(['first', 'second'])
  })

  test('is not sent when someone signs in at once, and survives a reload in its attempt', async ({
    page,
    server,
  }) => {
    await open(page, { user: 'ann' })
    await page.evaluate(() => Promise.all([worker.signOut(), post('at once'), signIn('bob')]))
    await flush(page)
    expect(server.received).toEqual([])

    server.handle = () => new Promise(() => {})
    await page.evaluate(() =>
      signIn('ann')
        .then(() => worker.signOut())
        .then(() => post('cut off')),
    )
    await expectStates(page, 'sending')
    await expect.poll(() => server.received.length).toBe(1)
    await flush(await open(page, { user: 'ann' }))
    expect(await shown(page)).toEqual(['failed user', 'failed user'])
  })

  test('is refused once someone else has signed in, in another tab', async ({ page, context, server }) => {
    await signOutAnn(page, server)
    await open(await context.newPage(), { user: 'bob' })
    await flush(page)
    expect(await page.evaluate(() => post('by whom').catch(({ reason }) => reason))).toBe('user')
  })
})

test.describe("with no users, when a read's 401 refreshes an opaque token", () => {
  test.beforeEach(async ({ page, context, origin, server }) => {
    await context.addInitScript(() => {
      globalThis.refresh = async () => {
        localStorage.token = await (await fetch('/refresh', { method: 'POST' })).text()
        await globalThis.afterRefresh?.()
      }
    })
    origin.on('/refresh', () => ({ body: `new-${origin.count('/refresh')}` }))
    origin.on('/api/me', ({ headers, query }) => ({
      status: headers.authorization === `Bearer ${query.get('token')}` ? 200 : 401,
    }))
    await open(page, { cache: 'none' })
    server.fault = () => 'down'
    await post(page, 'one')
    await flush(page)
  })

  test('the waiting writes are sent, after any number of refreshes', async ({ page, server }) => {
    for (const token of ['new-1', 'new-2', 'new-3'])
      await page.evaluate((token) => api.get(`me?token=${token}`), token)
    server.fault = () => undefined
    await flush(await open(page, { cache: 'none', user: null }))
    expect(sentAs(server)).toEqual(['one: Bearer new-3'])
  })

  test('they are sent by an outbox that is created afterwards', async ({ page, server }) => {
    await page.evaluate(() => outbox.close().then(() => api.get('me?token=new-1')))
    server.fault = () => undefined
    await page.evaluate(() => stillfresh.createOutbox(api).flush())
    expect(sentAs(server)).toEqual(['one: Bearer new-1'])
  })

  test('one that is queued during the refresh is sent too', async ({ page, server }) => {
    await page.evaluate(async () => {
      let queued = Promise.resolve()
      globalThis.afterRefresh = () => {
        queued = post('two')
        return new Promise((resolve) => setTimeout(resolve, 200))
      }
      await api.get('me?token=new-1')
      await queued
    })
    server.fault = () => undefined
    await flush(page)
    expect(sentAs(server)).toEqual(['one: Bearer new-1', 'two: Bearer new-1'])
  })

  test("a token that someone else's sign-in has brought does not get them", async ({ page, server }) => {
    server.fault = () => undefined
    server.handle = async () => {
      server.handle = () => undefined
      await page.evaluate(() => signIn('bob'))
      return { status: 401 }
    }
    await page.evaluate(() => delete globalThis.refresh)
    await flush(page)
    expect(server.received.filter(({ headers }) => headers.authorization.includes('bob'))).toEqual([])
  })

  test('two tabs refresh once between them', async ({ page, context, origin }) => {
    const other = await open(await context.newPage(), { cache: 'none', user: null })
    origin.on('/refresh', async () => {
      await expect.poll(() => origin.count('/api/me')).toBe(2)
      return { body: 'new' }
    })
    await Promise.all([page, other].map((tab) => tab.evaluate(() => api.get('me?token=new'))))
    expect(origin.count('/refresh')).toBe(1)
  })
})
