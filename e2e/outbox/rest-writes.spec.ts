// Lists and watchers with an outbox and no function for `apply`.
import { expect } from '../support/fixtures.js'
import { test as base, expectStates, flush, open } from './app.js'

const test = base.extend({
  /** Notes, the latest first. Writes go through `server`, and reads show `notes.visible` if that is set. */
  notes: async ({ server }, use) => {
    const notes = {
      rows: [
        { id: 2, text: 'two' },
        { id: 1, text: 'one' },
      ],
      visible: undefined,
      isDown: false,
      reply: undefined,
      reads: 0,
    }
    server.handle = async ({ method, path, body }) => {
      const id = method === 'POST' ? notes.rows.length + 1 : Number(path.split('/').at(-1))
      const row = { ...notes.rows.find((other) => other.id === id), ...JSON.parse(body || '{}'), id }
      if (method === 'POST') notes.rows = [row, ...notes.rows]
      else
        notes.rows = notes.rows.flatMap((other) => (other.id !== id ? other : method === 'DELETE' ? [] : row))
      await notes.reply
      return { json: row }
    }
    server.read = ({ path }) => {
      if (notes.isDown) return 'down'
      notes.reads++
      const rows = notes.visible ?? notes.rows
      const json = path === '/api/notes' ? rows : rows.find(({ id }) => path === `/api/notes/${id}`)
      return { status: json ? 200 : 404, json, headers: { 'cache-control': 'no-cache' } }
    }
    await use(notes)
  },
})

/** Opens the list, and collects in `seen` each different thing that it shows. An unsent row has a star. */
async function showList(page, options = '{}', params = {}) {
  await page.evaluate(`{
    globalThis.list?.dispose()
    globalThis.list = stillfresh.createList(stillfresh.paginate(api, 'notes', { params: ${JSON.stringify(params)} }), { outbox, ...${options} })
    globalThis.seen = []
    list.subscribe(({ items, unsent }) => {
      const text = items.map(({ id, text }) => text + (unsent.has(id) ? '*' : '')).join()
      if (text !== seen.at(-1)) seen.push(text)
    })
  }`)
  await expect.poll(() => page.evaluate('list.getSnapshot().confirmedAt')).toBeDefined()
}

const expectRows = (page, text) => expect.poll(() => page.evaluate('seen.at(-1)')).toBe(text)
const seen = (page) => page.evaluate('seen')
const add = (page, text) =>
  page.evaluate((text) => outbox.post('notes', { json: { text } }).then(({ id }) => id), text)

test('a POST adds a row, an edit changes it, a DELETE removes it, and none flickers as it is sent', async ({
  page,
  server,
  notes: _,
}) => {
  await showList(await open(page))
  server.fault = () => 'down'
  await page.evaluate(async () => {
    const note = await outbox.post('notes', { json: { text: 'new' } })
    await outbox.patch(['notes', note.ref('id')], { json: { text: 'newer' } })
    await outbox.put('notes/1', { json: { text: 'first' } })
    await outbox.delete('notes/2')
    await outbox.post('notes/1/likes', { json: { text: 'of another list' } })
    await outbox.discard(outbox.getSnapshot().writes.at(-1).id)
  })
  await expectRows(page, 'newer*,first*')
  await page.evaluate('seen = []')
  server.fault = () => undefined
  await flush(page)
  await expect
    .poll(() => page.evaluate('list.getSnapshot()'))
    .toMatchObject({ items: [{ id: 3 }, { id: 1 }], stale: false })
  expect(new Set((await seen(page)).map((text) => text.replaceAll('*', '')))).toEqual(
    new Set(['newer,first']),
  )
  await expectRows(page, 'newer,first')
})

test('a list with a filter gets a new row only by where, and its page size is no filter', async ({
  page,
  server,
  notes: _,
}) => {
  server.fault = () => 'down'
  await open(page)
  for (const text of ['open', 'closed']) await add(page, text)
  await page.evaluate(() => outbox.patch('notes/2', { json: { text: 'closed' } }))
  await showList(page, '{}', { state: 'open' })
  await expectRows(page, 'closed*,one')
  await showList(page, `{ apply: { where: ({ text }) => text !== 'closed', addAt: 'end' } }`, {
    state: 'open',
  })
  await expectRows(page, 'one,open*')
  await showList(page, '{}', { per_page: 10 })
  await expectRows(page, 'closed*,open*,closed*,one')
})

test('a list that opens while the reply to a POST is slow shows the row once', async ({ page, notes }) => {
  let answer = () => {}
  notes.reply = new Promise((resolve) => (answer = resolve))
  await add(await open(page), 'new')
  await expect.poll(() => notes.rows.length).toBe(3)
  await showList(page)
  await expectRows(page, 'new*,two,one')
  answer()
  await expectRows(page, 'new,two,one')
  expect((await seen(page)).filter((text) => /new.*new/.test(text))).toEqual([])
})

test('a row like one that is there already is not taken for it', async ({ page, server, notes }) => {
  await showList(await open(page))
  server.fault = () => 'down'
  await add(page, 'one')
  await flush(page)
  notes.rows = [{ id: 9, text: 'other' }, ...notes.rows]
  await page.evaluate(() => list.refresh())
  await expectRows(page, 'one*,other,two,one')
})

test('a row is still there if the network goes just after its reply, also after a reload', async ({
  page,
  notes,
}) => {
  await showList(await open(page))
  await page.evaluate(() => list.dispose())
  notes.isDown = true
  await add(page, 'new')
  await expectStates(page)
  await showList(page)
  await expectRows(page, 'new,two,one')
  await showList(await open(page))
  await expectRows(page, 'new,two,one')
})

for (const [name, options] of [
  ['no apply', '{}'],
  ['a function', `{ apply: (rows, { id, json }) => [{ ...json, id: outbox.ref(id, 'id') }, ...rows] }`],
]) {
  test(`a row stays while the server's reads lag, and goes if they never show it, with ${name}`, async ({
    page,
    notes,
  }) => {
    await showList(await open(page), options)
    notes.visible = notes.rows
    await add(page, 'new')
    await expect.poll(() => notes.reads).toBeGreaterThan(2)
    notes.visible = notes.rows.map((row) => ({ ...row, isRead: true }))
    await expect
      .poll(() => page.evaluate('list.getSnapshot().items[0]'))
      .toMatchObject({ id: 3, isRead: true })
    expect((await seen(page)).slice(1)).toEqual(['two,one', 'new*,two,one', 'new,two,one'])

    await add(page, 'hidden')
    await expectRows(page, 'hidden,new,two,one')
    await expectRows(page, 'new,two,one')
  })
}

test('a write that waits on a 503 does not freeze the list', async ({ page, server, notes }) => {
  await showList(await open(page))
  server.fault = ({ method }) =>
    method === 'POST' ? { status: 503, headers: { 'retry-after': '600' } } : undefined
  await add(page, 'new')
  await flush(page)
  notes.rows = [{ id: 9, text: 'other' }, ...notes.rows]
  await page.evaluate(() => api.patch('notes/1', { json: { text: 'changed' } }).json())
  await expectRows(page, 'new*,other,two,changed')
})

test('60 waiting edits cost a few reads of the list, and each one call of apply', async ({
  page,
  server,
  notes,
}) => {
  server.fault = () => 'down'
  await showList(
    await open(page),
    `{ apply: (rows, { json }) => (globalThis.calls = (globalThis.calls ?? 0) + 1, rows.map((row) => ({ ...row, ...json }))) }`,
  )
  await page.evaluate(async () => {
    for (let text = 1; text <= 60; text++) await outbox.patch('notes/1', { json: { text } })
  })
  expect(await page.evaluate('calls')).toBe(60)
  notes.reads = 0
  server.fault = () => undefined
  const start = Date.now()
  await flush(page)
  await expectRows(page, 'two,60')
  // While writes move, it reads every three seconds.
  expect(notes.reads).toBeLessThanOrEqual(3 + (Date.now() - start) / 3000)
})

test("a function that reads a write's state is called again when that changes", async ({
  page,
  server,
  notes: _,
}) => {
  server.fault = () => ({ status: 401 })
  await showList(await open(page), `{ apply: (rows, write) => [{ id: 0, text: write.state }, ...rows] }`)
  await add(page, 'new')
  await expectRows(page, 'paused*,two,one')
})

test.describe('a ref in a path', () => {
  const watchRef = (page, id) =>
    page.evaluate((id) => {
      globalThis.note = stillfresh.watch(api, ['notes', outbox.ref(id, 'id')], { outbox })
      globalThis.likes = stillfresh.createList(
        stillfresh.paginate(api, ['notes', outbox.ref(id, 'id'), 'likes']),
        { outbox },
      )
      globalThis.seen = []
      note.subscribe(({ data }) => seen.push(data?.text))
      likes.subscribe(() => {})
    }, id)
  const expectNote = (page) =>
    expect.poll(() => page.evaluate('({ ...note.getSnapshot(), reason: note.getSnapshot().error?.reason })'))

  test('shows the queued row, and reads the real URL once there is one', async ({
    page,
    origin,
    server,
    notes,
  }) => {
    server.fault = () => 'down'
    const id = await add(await open(page), 'new')
    await page.evaluate(
      (id) => outbox.patch(['notes', outbox.ref(id, 'id')], { json: { text: 'edited' } }),
      id,
    )
    await watchRef(page, id)
    await expectNote(page).toMatchObject({ data: { text: 'edited' }, status: 'ready' })
    expect(await page.evaluate('likes.getSnapshot()')).toMatchObject({
      items: [],
      status: 'ready',
      hasMore: false,
    })
    server.fault = () => undefined
    await flush(page)
    await expectNote(page).toMatchObject({ data: { id: 3, text: 'edited' }, confirmedAt: expect.any(Number) })
    expect(new Set(await seen(page))).toEqual(new Set(['edited']))

    notes.rows[0].text = 'changed'
    await page.evaluate(() => api.patch('notes/3', { json: {} }).json())
    await expectNote(page).toMatchObject({ data: { text: 'changed' } })
    await watchRef(await open(page), id)
    await expectNote(page).toMatchObject({ data: { text: 'changed' } })
    expect([origin.count('/api/notes/3/likes') > 0, origin.count(/ref_/)]).toEqual([true, 0])
  })

  test('is an error once its write is discarded', async ({ page, server, notes: _ }) => {
    server.fault = () => 'down'
    const id = await add(await open(page), 'new')
    await watchRef(page, id)
    await page.evaluate((id) => outbox.discard(id), id)
    await expectNote(page).toMatchObject({ data: undefined, status: 'error', reason: 'reference' })
  })
})

test('a watcher of an id that the app has chosen shows the queued row, and reads it once it is there', async ({
  page,
  origin,
  server,
  notes: _,
}) => {
  server.fault = () => 'down'
  await open(page)
  await page.evaluate(async () => {
    await outbox.post('notes', { json: { id: 3, text: 'mine' } })
    globalThis.note = stillfresh.watch(api, 'notes/3', { outbox })
    note.subscribe(() => {})
  })
  const expectNote = () => expect.poll(() => page.evaluate('note.getSnapshot()'))
  await expectNote().toMatchObject({ data: { text: 'mine' }, status: 'ready' })
  server.fault = () => undefined
  await flush(page)
  await expectNote().toMatchObject({ data: { text: 'mine' }, confirmedAt: expect.any(Number) })
  expect(origin.statuses('/api/notes/3')).not.toContain(404)
})

test('rows with a placeholder for their id stay apart, and one that is deleted does not come back', async ({
  page,
  server,
  notes: _,
}) => {
  server.fault = () => 'down'
  await showList(await open(page))
  for (const text of ['a', 'b'])
    await page.evaluate((text) => outbox.post('notes', { json: { id: 0, text } }), text)
  await expectRows(page, 'b*,a*,two,one')
  server.fault = () => undefined
  await flush(page)
  await page.evaluate(() => api.delete('notes/4').json())
  await showList(page)
  await expectRows(page, 'a,two,one')
  expect((await seen(page)).slice(2).join()).not.toContain('b')
})

test('a row that was deleted does not come back in a list that opens only afterwards', async ({
  page,
  notes: _,
}) => {
  await add(await open(page), 'new')
  await flush(page)
  await page.evaluate(() => api.delete('notes/3').json())
  await showList(page)
  await page.evaluate(() => list.refresh())
  expect((await seen(page)).join()).not.toContain('new')
})

test('an older row on a further page is not taken for that of a POST in doubt', async ({
  page,
  server,
  notes,
}) => {
  server.read = ({ query }) => ({
    json: [notes.rows[query.size]],
    headers: query.size ? {} : { link: '<?page=2>; rel="next"' },
  })
  await showList(await open(page))
  server.fault = () => 'down'
  await add(page, 'one')
  await flush(page)
  await page.evaluate(() => list.loadMore())
  await expectRows(page, 'one*,two,one')
})
