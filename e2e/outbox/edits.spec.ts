import { expect } from '../support/fixtures.js'
import { dumpDatabase, expectStates, flush, open, test } from './app.js'

/** Has the API refuse an edit of any version but the latest. It starts out down. */
function checkVersions(server, version = 1) {
  server.handle = ({ headers }) =>
    headers['if-match'] === `"${version}"` ? { headers: { etag: `"${++version}"` } } : { status: 412 }
  server.fault = () => 'down'
}

const edit = (tab, json, options) =>
  tab.evaluate(
    ([json, options]) => outbox.put('notes/1', { json, headers: { 'if-match': '"1"' }, ...options }),
    [json, options],
  )

async function reconnect(page, server) {
  server.fault = () => undefined
  await flush(page)
}

test("a tab's edits build on each other, across a reload, and another tab's is a conflict", async ({
  page,
  context,
  server,
}) => {
  checkVersions(server)
  await edit(await open(page), 1)
  await edit(await open(page), 2)
  await reconnect(page, server)
  await edit(page, 3)
  const other = await open(await context.newPage())
  const { id } = await edit(other, 4)
  await expectStates(other, 'failed')
  expect(server.bodies).toEqual(['1', '2', '3'])
  await other.evaluate((id) => outbox.retry(id, { headers: { 'if-match': '"4"' } }), id)
  await expectStates(other)
  expect(server.bodies).toEqual(['1', '2', '3', '4'])
})

test('the edits behind a conflict arrive once that is retried with the new ETag', async ({
  page,
  server,
}) => {
  checkVersions(server, 5)
  await open(page)
  const [{ id }] = [await edit(page, 1), await edit(page, 2), await edit(page, 3)]
  await reconnect(page, server)
  await expectStates(page, 'failed', 'waiting', 'waiting')
  await page.evaluate((id) => outbox.retry(id, { headers: { 'if-match': '"5"' } }), id)
  await expectStates(page)
  expect(server.bodies).toEqual(['1', '2', '3'])
})

test('edits with a restart of the browser between them are no conflict', async ({
  profile,
  origin,
  server,
}) => {
  checkVersions(server)
  for (const json of [1, 2]) {
    await edit(await open(await profile.launch(), {}, origin.url), json)
    await profile.kill()
  }
  await reconnect(await open(await profile.launch(), {}, origin.url), server)
  expect(server.bodies).toEqual(['1', '2'])
})

test('a tab that was open beside another conflicts with it, even if that has closed since', async ({
  page,
  context,
  server,
}) => {
  checkVersions(server)
  const other = await open(await context.newPage())
  await edit(other, 1)
  await flush(await open(page))
  await other.close()
  await edit(page, 2, { merge: true })
  await reconnect(page, server)
  await expectStates(page, 'failed')
})

test('a waiting edit keeps its place in the chain across a sign-out, which later leaves no version behind', async ({
  page,
  server,
}) => {
  checkVersions(server)
  await open(page)
  server.fault = ({ body }) => (body === '2' ? 'down' : undefined)
  await edit(page, 1)
  await edit(page, 2)
  await flush(page)
  await page.evaluate(() =>
    worker
      .signOut()
      .then(outbox.flush)
      .then(() => signIn('ada')),
  )
  await reconnect(page, server)
  expect(server.bodies).toEqual(['1', '2'])
  await page.evaluate(() => worker.signOut().then(outbox.flush))
  expect((await dumpDatabase(page)).renewals).toEqual([])
})

test('the next edit has the new ETag on disk, where an earlier release looks for it', async ({
  page,
  server,
}) => {
  checkVersions(server)
  await open(page)
  for (const json of [1, 2, 3]) await edit(page, json)
  server.fault = ({ body }) => (body === '1' ? undefined : 'down')
  await flush(page)
  const writes = (await dumpDatabase(page)).writes
    .map(({ value }) => value)
    .toSorted((a, b) => a.place - b.place)
  expect(writes.map(({ headers, version }) => [headers['if-match'], version[3]])).toEqual([
    ['"2"', '"1"'],
    ['"1"', '"1"'],
  ])
})

test('sending 60 edits costs a few writes to disk for each', async ({ page, server }) => {
  checkVersions(server)
  await open(page, { cache: 'none' })
  await page.evaluate(async () => {
    for (let json = 0; json < 60; json++)
      await outbox.put('notes/1', { json, headers: { 'if-match': '"1"' } })
    const { put } = IDBObjectStore.prototype
    globalThis.puts = 0
    IDBObjectStore.prototype.put = function (...args) {
      puts++
      return put.apply(this, args)
    }
  })
  await reconnect(page, server)
  expect(server.applied).toHaveLength(60)
  expect(await page.evaluate('puts')).toBeLessThanOrEqual(5 * 60)
})

test.describe('merge', () => {
  test.beforeEach(async ({ page, server }) => {
    server.fault = () => 'down'
    await open(page)
  })

  test('makes two requests of any number of offline edits, which share an id and an end', async ({
    page,
    server,
  }) => {
    const ids = await page.evaluate(async () => {
      const save = (count) => outbox.put('notes/1', { json: count, meta: count, merge: true })
      await save(0).then(outbox.flush)
      globalThis.saves = await Promise.all(Array.from({ length: 200 }, (_, index) => save(index + 1)))
      return saves.map(({ id }) => id)
    })
    expect(await page.evaluate(() => outbox.getSnapshot().writes[1])).toMatchObject({
      id: ids[0],
      json: 200,
      meta: 200,
    })
    expect(new Set(ids).size).toBe(1)
    await reconnect(page, server)
    expect(server.bodies).toEqual(['0', '200'])
    expect(
      await page.evaluate(() =>
        Promise.all([saves[0], saves[199]].map(async ({ done }) => (await done).json())),
      ),
    ).toEqual([{ id: 102 }, { id: 102 }])
  })

  test('joins the fields of patches, and nothing that could change the result', async ({ page, server }) => {
    await page.evaluate(async () => {
      const note = await outbox.post('notes', { json: 'new' })
      const path = ['notes', note.ref('id')]
      const merge = true
      await outbox.patch(path, { json: { title: 'a', parent: note.ref('id') }, merge })
      await outbox.patch(path, { json: { title: 'b', style: { bold: true } }, merge })
      await outbox.patch(path, { json: { style: { size: 2 } }, merge })
      await outbox.patch(path, { json: { title: 'c' }, headers: { 'x-draft': '1' }, merge })
      await outbox.patch(path, { json: { title: 'd' }, headers: { 'x-draft': '1' } })
      await outbox.put(path, { json: 'e', merge })
      await outbox.put('notes/2', { body: 'f'.repeat(100_000), merge })
      await outbox.put('notes/2', { body: 'g', merge })
      await outbox.put(path, { json: 'h', merge })
    })
    await reconnect(page, server)
    expect(server.bodies).toEqual([
      '"new"',
      '{"title":"b","parent":101,"style":{"bold":true}}',
      '{"style":{"size":2}}',
      '{"title":"c"}',
      '{"title":"d"}',
      '"e"',
      'g',
      '"h"',
    ])
  })

  test('loses no edit that is made while they are being sent', async ({ page, server }) => {
    server.fault = () => undefined
    await page.evaluate(async () => {
      for (let index = 0; index < 80; index++)
        await outbox.patch('notes/1', { json: { [`f${index}`]: 1 }, merge: true })
      await outbox.flush()
    })
    const fields = server.bodies.flatMap((body) => Object.keys(JSON.parse(body)))
    expect(fields).toEqual(Array.from({ length: 80 }, (_, index) => `f${index}`))
  })

  test('does not hide a conflict between two tabs', async ({ page, context, server }) => {
    checkVersions(server)
    const other = await open(await context.newPage())
    await edit(page, 1, { merge: true })
    await flush(page)
    await edit(page, 2, { merge: true })
    await edit(other, 3, { merge: true })
    await reconnect(page, server)
    expect(server.bodies).toEqual(['1', '2'])
    await expectStates(other, 'failed')
  })
})
