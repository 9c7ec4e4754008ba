import { expect } from '../support/fixtures.js'
import { APP_SCRIPT, expectStates, flush, open, test } from './app.js'

/** Shows the notes, and collects in `seen` each different thing that was shown. */
async function showNotes(page) {
  await page.evaluate(() => {
    const apply = (notes, { id, method, url, json }) =>
      method === 'POST'
        ? [...notes, { id: outbox.ref(id, 'id'), body: JSON.stringify(json) }]
        : notes.map((note) => (url.endsWith(`/${note.id}`) ? { ...note, body: JSON.stringify(json) } : note))
    globalThis.list = stillfresh.createList(stillfresh.paginate(api, 'notes'), { outbox, apply })
    globalThis.seen = []
    list.subscribe(({ items }) => {
      const text = items.map(({ body }) => body).join()
      if (text !== seen.at(-1)) seen.push(text)
    })
  })
  await expect.poll(() => page.evaluate(() => list.getSnapshot().status)).toBe('ready')
}

const seen = (page) => page.evaluate(() => seen)

for (const cache of ['worker', 'none']) {
  test(`a write shows at once in every tab, and never twice or not at all, with ${cache}`, async ({
    page,
    context,
    server,
  }) => {
    const tabs = [await open(page, { cache }), await open(await context.newPage(), { cache })]
    for (const tab of tabs) await showNotes(tab)
    // The lists read again after a lost reply, and get the row that still waits.
    server.fault = () => 'lose-reply'
    await page.evaluate(async () => {
      await outbox.post('notes', { json: 1 })
      await outbox.flush()
    })
    await page.evaluate(() => stillfresh.watch(api, 'notes').refresh())
    expect(server.applied).toHaveLength(1)
    server.fault = () => undefined
    await flush(page)
    // Only the server knows of this, so it shows that the fresh data has taken over.
    server.applied.push({ id: 7, body: '2' })
    await page.evaluate(() => outbox.post('notes', { json: 3 }))
    for (const tab of tabs) {
      await expect.poll(async () => (await seen(tab)).at(-1)).toBe('1,2,3')
      for (const text of (await seen(tab)).slice(1)) expect(['1', '1,2', '1,3', '1,2,3']).toContain(text)
    }
  })
}

test('an edit of a new row stays on it while the row gets its id', async ({ page, server }) => {
  await showNotes(await open(page))
  server.fault = () => 'down'
  await page.evaluate(async () => {
    await outbox.post('notes', { json: 1 })
    await outbox.put(['notes', list.getSnapshot().items[0].id], { json: 2 })
  })
  server.fault = ({ method }) => (method === 'PUT' ? 'down' : undefined)
  await flush(page)
  expect(await page.evaluate(() => list.getSnapshot().items)).toEqual([{ id: 101, body: '2' }])
  expect(await seen(page)).toEqual(['', '1', '2'])
})

test('a write comes off when it fails, and when the user changes', async ({ page, server }) => {
  await showNotes(await open(page))
  server.fault = ({ body }) => (body === '1' ? { status: 422 } : 'down')
  await page.evaluate(() => outbox.post('notes', { json: 1 }))
  await expectStates(page, 'failed')
  await page.evaluate(() => outbox.post('notes', { json: 2 }))
  await page.evaluate(() => signIn('bob'))
  expect(await seen(page)).toEqual(['', '1', '', '2', ''])
})

test('an apply or a key that throws on a write is the error of the list, until the write goes', async ({
  page,
  server,
}) => {
  await open(page)
  server.fault = () => 'down'
  const shown = () =>
    page.evaluate(() => lists.map((list) => list.getSnapshot().error?.message ?? list.getSnapshot().status))
  await page.evaluate(async () => {
    const refuse = (name) => () => {
      throw new Error(name)
    }
    globalThis.lists = [
      { apply: refuse('apply') },
      { apply: (notes) => [...notes, {}], key: refuse('key') },
    ].map((options) => stillfresh.createList(stillfresh.paginate(api, 'notes'), { outbox, ...options }))
    for (const list of lists) list.subscribe(() => {})
    globalThis.write = await outbox.post('notes', { json: 1 })
  })
  await expect.poll(shown).toEqual(['apply', 'key'])
  await page.evaluate(() => outbox.discard(write.id))
  await expect.poll(shown).toEqual(['ready', 'ready'])
})

test("a watcher and Vue's useOutbox follow the writes, and the cache holds none", async ({
  page,
  origin,
  server,
}) => {
  origin.serveScript(
    '/stillfresh.js',
    `${APP_SCRIPT}
    import { useOutbox, useRead } from 'stillfresh/vue'
    Object.assign(stillfresh, { useOutbox, useRead })`,
  )
  await open(page)
  server.fault = () => 'down'
  await page.evaluate(async () => {
    const apply = (notes, { json }) => [...notes, json]
    globalThis.shown = {
      ...stillfresh.useRead(api, 'notes', { outbox, apply }),
      ...stillfresh.useOutbox(outbox),
    }
    await outbox.post('notes', { json: 'one' })
  })
  await expect
    .poll(() => page.evaluate(() => [shown.data.value, shown.writes.value.length]))
    .toEqual([['one'], 1])
  expect(await page.evaluate(() => api.get('notes').json())).toEqual([])
  const wrong = page.evaluate(() => stillfresh.watch(api, 'notes', { outbox, apply: { addAt: 'top' } }))
  await expect(wrong).rejects.toThrow('"addAt" must be')
})
