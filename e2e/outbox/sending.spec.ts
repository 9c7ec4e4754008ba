import { expect } from '../support/fixtures.js'
import { dumpDatabase, expectStates, flush, open, post, test } from './app.js'

for (const cache of ['worker', 'createCache', 'none']) {
  test(`a write whose reply is lost is sent again with the same key, with ${cache}`, async ({
    page,
    server,
  }) => {
    await open(page, { cache })
    server.fault = () => 'lose-reply'
    await page.evaluate(async () => {
      globalThis.write = await outbox.post('notes', { json: { text: 'one' } })
      await outbox.flush()
    })
    expect(await page.evaluate(() => outbox.getSnapshot().writes[0].error.reason)).toBe('network')
    server.fault = () => undefined
    expect(await page.evaluate(async () => (await write.done).json())).toEqual({ id: 101 })
    expect(server.bodies).toEqual(['{"text":"one"}'])
    expect(server.received.length).toBeGreaterThan(1)
    expect(server.keys).toEqual([expect.stringMatching(/^"[\w-]{36}"$/)])
  })
}

test('a new write goes behind those that wait, and all go when the network is back', async ({
  page,
  context,
  server,
}) => {
  await open(page)
  await context.setOffline(true)
  await post(page, 'one', 'two')
  // The backoff is now far longer than the test waits.
  for (let tries = 0; tries < 6; tries++) await flush(page)
  await context.setOffline(false)
  await post(page, 'three')
  await expectStates(page)
  expect(server.bodies).toEqual(['one', 'two', 'three'])
})

test('two tabs that come online together send each write once, in order', async ({
  page,
  context,
  server,
}) => {
  const tabs = [await open(page), await open(await context.newPage())]
  await context.setOffline(true)
  const texts = Array.from({ length: 8 }, (_, index) => `${index}`)
  for (const text of texts) await post(tabs[text % 2], text)
  await tabs[1].evaluate(async () => {
    globalThis.last = await outbox.post('notes', { body: 'last' })
  })
  const ids = (tab) => tab.evaluate(() => outbox.getSnapshot().writes.map(({ id }) => id))
  await expect.poll(() => ids(page)).toEqual(await ids(tabs[1]))
  await context.setOffline(false)
  await Promise.all(tabs.map(flush))
  expect(server.received.map(({ body }) => body)).toEqual([...texts, 'last'])
  expect(await tabs[1].evaluate(async () => (await last.done).status)).toBe(201)
})

for (const end of ['frozen', 'closed', 'killed']) {
  test(`another tab takes over from one that is ${end} while it sends`, async ({ page, context, server }) => {
    await open(page, { cache: 'none' })
    let finish = () => {}
    server.handle = ({ body }) => (body === 'one' ? new Promise((resolve) => (finish = resolve)) : undefined)
    await post(page, 'one', 'two')
    await expect.poll(() => server.received.length).toBe(1)
    const other = await open(await context.newPage(), { cache: 'none' })
    await expectStates(other, 'sending', 'waiting')

    const session = await context.newCDPSession(page)
    // A page that is paused runs nothing and keeps its lock, as a frozen one does.
    if (end === 'frozen')
      await session
        .send('Debugger.enable')
        .then(() => session.send('Debugger.pause'))
        .then(() => void page.evaluate('0').catch(() => {}))
    if (end === 'closed') await page.close()
    if (end === 'killed') session.send('Page.crash').catch(() => {})
    await expect.poll(() => server.received[1]?.status, { timeout: 30_000 }).toBe(409)
    finish()
    await flush(other)
    await expectStates(other)
    if (end === 'frozen') await session.send('Debugger.resume').then(() => expectStates(page))
    expect(server.bodies).toEqual(['one', 'two'])
  })
}

test('a refused write is kept and shown, holds back only its own, and is sent again amended', async ({
  page,
  server,
}) => {
  await open(page)
  server.handle = ({ body }) =>
    body.includes('bad') ? { status: 422, json: { title: 'too bad' } } : undefined
  const error = await page.evaluate(async () => {
    globalThis.refused = await outbox.post('notes', { json: 'bad' })
    await outbox.post(['notes', refused.ref('id'), 'likes'], { json: 'like' })
    await outbox.patch('notes/7', { json: 'bad edit' })
    await outbox.delete('notes/7')
    await outbox.post('notes', { json: 'unrelated' })
    await outbox.flush()
    return refused.done.catch(({ name, status, body }) => ({ name, status, body }))
  })
  expect(error).toEqual({ name: 'OutboxError', status: 422, body: { title: 'too bad' } })
  await open(page)
  await expectStates(page, 'failed', 'waiting', 'failed', 'waiting')
  expect(server.bodies).toEqual(['"unrelated"'])

  await page.evaluate(async () => {
    const [create, , edit] = outbox.getSnapshot().writes
    await (await outbox.retry(create.id, { json: create.error.body.title.replace('bad', 'good') })).done
    await outbox.discard(edit.id)
    await outbox.flush()
  })
  expect(server.applied.slice(1).map(({ method, url, body }) => `${method} ${url} ${body}`)).toEqual([
    'POST /api/notes "too good"',
    'POST /api/notes/102/likes "like"',
    'DELETE /api/notes/7 ',
  ])
})

test('a write that is redirected to a sign-in page is paused, not done', async ({ page, origin, server }) => {
  await open(page)
  origin.on('/login', { headers: { 'content-type': 'text/html' }, body: '<h1>Sign in</h1>' })
  server.fault = () => ({ status: 302, headers: { location: '/login' } })
  const [id] = await post(page, 'one', 'two')
  await expectStates(page, 'paused', 'paused')
  server.fault = () => undefined
  await page.evaluate(() => signIn('ada'))
  await flush(page)
  expect(server.received).toHaveLength(1)
  await page.evaluate((id) => outbox.retry(id), id)
  await expectStates(page)
  expect(server.bodies).toEqual(['one', 'two'])
  expect(server.keys).toHaveLength(2)
})

test('a write goes at once when a read finds the API back', async ({ page, server }) => {
  await open(page)
  server.fault = () => 'down'
  await post(page, 'one')
  for (let tries = 0; tries < 7; tries++) await flush(page)
  server.fault = () => undefined
  await page.evaluate(() => api.get('notes').json())
  await expectStates(page)
  expect(await page.evaluate(() => api.get('notes').json())).toEqual([{ id: 101, body: 'one' }])
})

test('a write keeps its workspace, and takes credentials and params at sending', async ({ page, server }) => {
  const client = (workspace, secret) => ({
    headers: {
      'x-workspace': workspace,
      'x-csrf-token': secret,
      'x-api-key': secret,
      [`x-in-${workspace}`]: 'yes',
    },
    params: { key: secret, locale: 'en' },
    trailing: '/',
  })
  await open(page, { client: client('red', 'secret-1') })
  server.fault = () => 'down'
  await page.evaluate(() => outbox.post('notes', { body: 'one', params: { draft: true, locale: undefined } }))
  await flush(page)
  expect(JSON.stringify(await dumpDatabase(page))).not.toMatch(/secret-1|token-of/)
  await open(page, { client: client('blue', 'secret-2') })
  server.fault = () => undefined
  await flush(page)
  const [{ url, headers }] = server.applied
  expect(url).toBe('/api/notes/?key=secret-2&draft=true')
  expect(headers).toMatchObject({ 'x-workspace': 'red', 'x-csrf-token': 'secret-2', 'x-api-key': 'secret-2' })
  expect(headers).not.toHaveProperty('x-in-blue')
  expect(JSON.stringify(await dumpDatabase(page))).not.toMatch(/secret-2|token-of/)
})

test("an edit of what was created offline goes to the server's id, across a reload", async ({
  page,
  server,
}) => {
  await open(page)
  server.fault = () => 'down'
  const [id] = await post(page, 'new')
  await open(page)
  const edit = (id) =>
    outbox.patch(['notes', outbox.ref(id, 'id')], { json: { parent: outbox.ref(id, 'id') } })
  await page.evaluate(edit, id)
  server.fault = () => undefined
  await flush(page)
  await open(page)
  await page.evaluate(edit, id)
  await flush(page)
  const edited = { url: '/api/notes/101', body: '{"parent":101}' }
  expect(server.applied).toMatchObject([{ body: 'new' }, edited, edited])
})

test('discarding a write fails those that refer to it', async ({ page, server }) => {
  await open(page)
  server.fault = () => 'down'
  const reasons = await page.evaluate(async () => {
    const note = await outbox.post('notes')
    const like = await outbox.post(['notes', note.ref('id'), 'likes'])
    await outbox.discard(note.id)
    const later = [note.done, like.done, outbox.retry(like.id), outbox.delete(['notes', note.ref('id')])]
    return Promise.all(later.map((promise) => promise.catch(({ reason }) => reason)))
  })
  expect(reasons).toEqual(['discarded', 'reference', 'reference', 'reference'])
  await expectStates(page, 'failed')
})

test('classify overrides the table, and a hook that throws does not hide the answer', async ({
  page,
  server,
}) => {
  await open(page, { cache: 'none' })
  server.fault = () => ({ status: 419 })
  await page.evaluate(async () => {
    await outbox.close()
    const throwing = api.extend({ hooks: { response: () => Promise.reject(new Error('hook')) } })
    globalThis.outbox = stillfresh.createOutbox(throwing, {
      classify: ({ status }) => (status === 419 ? 'paused' : undefined),
    })
  })
  await post(page, 'one')
  await expectStates(page, 'paused')
  server.fault = () => undefined
  await flush(page)
  await expectStates(page)
  expect(server.bodies).toEqual(['one'])
})

test('an outbox sends only its own writes', async ({ page, server }) => {
  await open(page, { cache: 'none', user: null })
  server.fault = ({ body }) => (body === 'own' ? 'down' : undefined)
  await post(page, 'own')
  await page.evaluate(async () => {
    const other = stillfresh.createOutbox(api, { name: 'other' })
    await (await other.post('notes', { body: 'other' })).done
  })
  expect(server.bodies).toEqual(['other'])
})

test('an empty 200 is done, though it is labelled as HTML', async ({ page, server }) => {
  await open(page)
  server.fault = () => ({ headers: { 'content-type': 'text/html' } })
  expect(await page.evaluate(async () => (await (await outbox.post('notes')).done).status)).toBe(200)
})

test('a mutation with errors and no result fails, and has a new key at its retry', async ({
  page,
  server,
}) => {
  await open(page)
  const json = { errors: [{ message: 'Taken' }], data: { rename: null } }
  server.handle = () => ({ status: 200, json })
  const { id } = await page.evaluate(() => outbox.post('graphql', { json: { query: 'mutation { rename }' } }))
  await expectStates(page, 'failed')
  expect(await page.evaluate(() => outbox.getSnapshot().writes[0].error.body)).toEqual(json)
  server.handle = () => ({ status: 200, json: { data: { rename: true } } })
  await page.evaluate((id) => outbox.retry(id), id)
  await expectStates(page)
})

test('a DELETE whose reply was lost is done when its repeat finds nothing', async ({ page, server }) => {
  await open(page)
  server.fault = () => 'lose-reply'
  await page.evaluate(() => outbox.delete('notes/1').then(outbox.flush))
  server.fault = () => ({ status: 404 })
  await page.evaluate(() => outbox.delete('nots/2').then(outbox.flush))
  expect(
    await page.evaluate(() => outbox.getSnapshot().writes.map(({ url, state }) => [url, state])),
  ).toEqual([[expect.stringContaining('nots/2'), 'failed']])
})

test('a POST that a 301 turns into a GET is paused until it is moved, and a 308 is followed', async ({
  page,
  origin,
  server,
}) => {
  await open(page)
  origin.on('/api/notes', { status: 301, headers: { location: '/api/notes/' } })
  origin.on('/api/tags', { status: 308, headers: { location: '/api/tags/' } })
  const [id] = await post(page, 'one')
  await page.evaluate(() => outbox.post('tags', { body: 'two' }).then(outbox.flush))
  await expectStates(page, 'paused', 'paused')
  await page.evaluate((id) => outbox.retry(id, { url: 'notes/' }), id)
  await expectStates(page)
  expect(server.applied).toMatchObject([
    { url: '/api/notes/', body: 'one' },
    { url: '/api/tags/', body: 'two' },
  ])
})

test('classify gets the write, and so can count a repeated insert as done', async ({ page, server }) => {
  await open(page, { cache: 'none' })
  server.fault = () => 'lose-reply'
  await page.evaluate(async () => {
    await outbox.close()
    const classify = ({ status }, { json, attempts }) =>
      status === 409 && json.id && attempts > 1 ? 'done' : undefined
    globalThis.outbox = stillfresh.createOutbox(api, { classify })
    await outbox.post('notes', { json: { id: 'mine' } }).then(outbox.flush)
  })
  server.fault = () => ({ status: 409 })
  await flush(page)
  expect(await page.evaluate('states()')).toEqual([])
})

test('heldBy names the write to do something about, and createdAt says when each was queued', async ({
  page,
  server,
}) => {
  await open(page)
  server.fault = ({ body }) => (body === '"bad"' ? { status: 422 } : 'down')
  const before = Date.now()
  await page.evaluate(async () => {
    const bad = await outbox.patch('notes/1', { json: 'bad' })
    await outbox.patch('notes/1', { json: 'behind it' })
    await outbox.post('links', { json: bad.ref('id') })
    await outbox.post('notes', { json: 'in an outage' })
    await outbox.post('notes', { json: 'behind that' })
    await outbox.flush()
  })
  await open(page)
  await expect.poll(() => page.evaluate('states().length')).toBe(5)
  const writes = await page.evaluate(() => outbox.getSnapshot().writes)
  const [bad, , , waiting] = writes.map(({ id }) => id)
  expect(writes.map(({ heldBy }) => heldBy)).toEqual([undefined, bad, bad, undefined, waiting])
  const times = [before, ...writes.map(({ createdAt }) => createdAt), Date.now()]
  expect(times).toEqual(times.toSorted())
})

test("each tab hears once of each end of its user's writes, also of an earlier page's", async ({
  page,
  context,
  server,
}) => {
  server.fault = () => 'down'
  await post(await open(page, { user: 'bob' }), 'of bob')
  await open(page)
  await page.evaluate(() =>
    Promise.all(['good', 'bad', 'also good'].map((json) => outbox.post('notes', { json }))),
  )
  const tabs = [await open(page), await open(await context.newPage())]
  for (const tab of tabs)
    await tab.evaluate(async () => {
      globalThis.heard = []
      outbox.on('done', ({ json }, { status }) => heard.push(`${json}: ${status}`))
      outbox.on('failed', ({ json, error }) => heard.push(`${json} failed: ${error.status}`))
      outbox.on('done', () => heard.push('a stopped listener'))()
    })
  server.fault = ({ body }) => (body === '"bad"' ? { status: 422 } : undefined)
  await flush(page)
  await page.evaluate(() => outbox.retry(outbox.getSnapshot().writes[0].id).then(outbox.flush))
  for (const tab of tabs) {
    await flush(tab)
    expect(await tab.evaluate('heard')).toEqual([
      'good: 201',
      'bad failed: 422',
      'also good: 201',
      'bad failed: 422',
    ])
  }
})

test('flush gives up after timeoutMs, and a wrong argument is named', async ({ page, server }) => {
  await open(page)
  server.handle = () => new Promise(() => {})
  await post(page, 'one')
  await page.evaluate(() => outbox.flush({ timeoutMs: 50 }))
  await expectStates(page, 'sending')
  const messages = await page.evaluate(() =>
    Promise.all(
      [
        () => outbox.flush({ timeoutMs: '1' }),
        () => outbox.on('sent', () => {}),
        () => outbox.post('notes', { merge: true }),
        () => outbox.retry('id', { url: 7 }),
        () => stillfresh.createOutbox(api, { formerNames: 'old' }),
      ].map((call) => Promise.resolve().then(call).catch(String)),
    ),
  )
  const names = ['"timeoutMs"', "'done' or 'failed'", '"merge"', '"url"', '"formerNames"']
  expect(messages).toEqual(names.map((name) => expect.stringMatching(`^TypeError.*${name}`)))
})

for (const [status, reply, state] of [
  [307, { json: [] }, []],
  [301, { status: 204 }, ['paused']],
  [301, { status: 206, json: [] }, ['paused']],
  [301, { status: 405 }, ['paused']],
]) {
  test(`after a ${status} that adds a slash, where a GET gets ${JSON.stringify(reply)}, a POST is ${state[0] ?? 'done'}`, async ({
    page,
    origin,
  }) => {
    origin.on('/api/notes', { status, headers: { location: '/api/notes/' } })
    origin.on('/api/notes/', ({ method }) => (method === 'POST' ? { json: { id: 1 } } : reply))
    await post(await open(page), 'one')
    await flush(page)
    expect(await page.evaluate('states()')).toEqual(state)
  })
}

test('failed writes are not walked past again for each write behind them', async ({ page, server }) => {
  await open(page, { cache: 'none' })
  server.fault = () => ({ status: 422 })
  const steps = await page.evaluate(async () => {
    let steps = 0
    const step = IDBCursor.prototype.continue
    IDBCursor.prototype.continue = function () {
      steps++
      return step.call(this)
    }
    await Promise.all(Array.from({ length: 60 }, () => post('bad')))
    await outbox.flush()
    return steps
  })
  expect([server.received.length, steps < 5 * 60]).toEqual([60, true])
})
