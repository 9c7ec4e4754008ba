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
