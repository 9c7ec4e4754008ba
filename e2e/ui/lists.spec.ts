import { expect, test } from '../support/fixtures.js'

/** Three pages of one note each. `PATCH /api/notes/1` rewrites the first. */
function serveNotes(origin, cacheControl) {
  const notes = ['a', 'b', 'c']
  const reply = (json, headers) => ({
    json,
    headers: { 'cache-control': cacheControl, etag: `"${json}"`, ...headers },
  })
  origin.on('/api/notes', ({ query }) => {
    const page = Number(query.get('page'))
    return reply([notes[page]], page < 2 && { link: `<?page=${page + 1}>; rel="next"` })
  })
  origin.on('/api/notes/1', ({ method, body }) => {
    if (method === 'PATCH') notes[0] = JSON.parse(body)
    return reply(notes[0])
  })
  return notes
}

/** Opens a tab that shows the list, this many pages deep, and watches the first note. */
async function openTab(context, { pages = 1, plainFetch = false } = {}) {
  const tab = await context.newPage()
  await tab.goto('/')
  await tab.evaluate(
    async ({ pages, plainFetch }) => {
      globalThis.worker = stillfresh.registerWorker('/sw.js', { config: { routes: ['/api/'] } })
      await worker.ready
      globalThis.api = stillfresh.createClient('/api', {
        fetch: plainFetch ? undefined : worker.fetch,
        retry: false,
      })
      globalThis.list = stillfresh.createList(stillfresh.paginate(api, 'notes'))
      globalThis.note = stillfresh.watch(api, 'notes/1')
      for (const store of [list, note]) store.subscribe(() => {})
      for (let page = 0; page < pages; page++) await list.loadMore()
    },
    { pages, plainFetch },
  )
  return tab
}

const expectTab = (tab) =>
  expect.poll(() =>
    tab.evaluate(() => {
      const { error, ...snapshot } = list.getSnapshot()
      return {
        ...snapshot,
        error: error && { message: error.message, offline: error.offline },
        note: note.getSnapshot().data,
      }
    }),
  )

/** Lets any loop of requests run, by waiting for many round trips through the worker. */
const passTime = (tab) =>
  tab.evaluate(async () => {
    for (let trip = 0; trip < 20; trip++) await fetch('/api/nothing')
  })

for (const plainFetch of [false, true]) {
  test(`a write shows in both tabs, with ${plainFetch ? 'the global fetch' : 'worker.fetch'}`, async ({
    context,
    origin,
  }) => {
    serveNotes(origin, 'max-age=600')
    const tabs = [await openTab(context, { pages: 2, plainFetch }), await openTab(context, { plainFetch })]
    await expectTab(tabs[0]).toMatchObject({ items: ['a', 'b'], note: 'a' })
    await tabs[1].evaluate(() => api.patch('notes/1', { json: 'written' }).json())
    await expectTab(tabs[0]).toMatchObject({ items: ['written', 'b'], note: 'written', stale: false })
    await expectTab(tabs[1]).toMatchObject({ items: ['written'], note: 'written', stale: false })
  })

  test(`one tab's validation of a no-cache page updates the other for free, with ${plainFetch ? 'the global fetch' : 'worker.fetch'}`, async ({
    context,
    origin,
  }) => {
    const notes = serveNotes(origin, 'no-cache')
    const tabs = [await openTab(context, { plainFetch }), await openTab(context, { plainFetch })]
    await expectTab(tabs[1]).toMatchObject({ items: ['a'], stale: false })
    const before = origin.count('/api/notes')

    notes[0] = 'changed'
    await tabs[0].evaluate(() => list.refresh())
    await expectTab(tabs[1]).toMatchObject({ items: ['changed'], stale: false })
    await passTime(tabs[1])
    expect(origin.count('/api/notes')).toBe(before + 1)
  })
}

test('offline, a list gives the stored pages, then says so, and carries on when back', async ({
  context,
  origin,
}) => {
  serveNotes(origin, 'max-age=0')
  const tab = await openTab(context, { pages: 2 })
  await context.setOffline(true)
  await tab.evaluate(async () => {
    list.dispose()
    globalThis.list = stillfresh.createList(stillfresh.paginate(api, 'notes'))
    list.subscribe(() => {})
    for (let page = 0; page < 3; page++) await list.loadMore()
  })
  await expectTab(tab).toMatchObject({
    items: ['a', 'b'],
    stale: true,
    status: 'error',
    error: { offline: true, message: expect.stringContaining('offline') },
  })
  await context.setOffline(false)
  await expectTab(tab).toMatchObject({ items: ['a', 'b', 'c'], stale: false, status: 'ready' })
})

test('a sign-out in one tab, while offline, empties the list and the watcher in the other', async ({
  context,
  origin,
}) => {
  serveNotes(origin, 'max-age=600')
  const [one, other] = [await openTab(context), await openTab(context)]
  await one.evaluate(() => worker.setUser('user-a'))
  await passTime(other)
  await expectTab(other).toMatchObject({ items: ['a'], note: 'a' })
  await origin.stop()
  await one.evaluate(() => worker.signOut())
  await expectTab(other).toMatchObject({ items: [], note: undefined, status: 'error' })
})
