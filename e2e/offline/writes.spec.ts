import { fresh, gate, link, open, read, serveNote } from '../registration/tab.js'
import { expect, test } from '../support/fixtures.js'

test('a read after a file upload is new, though another ran during it', async ({ page, origin }) => {
  const [opened, release] = gate()
  let value = 'old'
  origin.on('/api/file', async ({ method }) => {
    if (method === 'GET') return fresh(value)
    await opened
    value = 'new'
    return {}
  })
  await open(page)
  await page.evaluate(() => {
    globalThis.upload = read('/api/file', { method: 'PUT', body: new Blob(['x'], { type: 'image/png' }) })
  })
  await expect.poll(() => origin.count('/api/file')).toBe(1)
  expect(await read(page, '/api/file')).toMatchObject({ body: 'old' })
  release()
  await page.evaluate(() => upload)
  expect(await read(page, '/api/file')).toMatchObject({ body: 'new' })
})

test("with createCache in two tabs, a write in one outdates the other's read in flight", async ({
  page,
  context,
  origin,
}) => {
  const tabs = [page, await context.newPage()]
  const send = (tab, init) =>
    tab.evaluate((init) => cache.fetch('/api/note', init).then((response) => response.text()), init)
  for (const tab of tabs) {
    await tab.goto('/')
    await tab.evaluate(() => void Object.assign(globalThis, { cache: stillfresh.createCache() }))
  }
  const [opened, release] = gate()
  origin.on('/api/note', () => opened.then(() => fresh('old')))
  const inFlight = send(tabs[1])
  await expect.poll(() => origin.count('/api/note')).toBe(1)
  origin.on('/api/note', fresh('new'))
  await send(tabs[0], { method: 'PUT' })
  release()
  await inFlight
  await tabs[1].evaluate(() => cache.stats())
  expect([await send(tabs[0]), await send(tabs[1])]).toEqual(['new', 'new'])
})

function serveJsonNote(origin, cacheControl) {
  let note = 'first'
  origin.on('/api/note', ({ method, body }) => {
    if (method === 'PUT') note = JSON.parse(body)
    return { json: note, headers: { 'cache-control': cacheControl } }
  })
}

const WATCH = `
  globalThis.api = stillfresh.createClient('/api', { fetch: worker.fetch })
  globalThis.note = stillfresh.watch(api, 'note')
  note.subscribe(() => {})`
const expectNote = (page) => expect.poll(() => page.evaluate(() => note.getSnapshot().data))

for (const [name, config, cacheControl, loseEntry] of [
  ['was evicted', { maxEntries: 1 }, 'max-age=600', (page) => read(page, '/api/other')],
  ['has passed its ttl', { ttl: 0.001 }, 'max-age=600', () => {}],
  ['was never stored', {}, 'no-store', () => {}],
]) {
  test(`a watcher whose entry ${name} shows a write from a plain fetch`, async ({ page, origin }) => {
    serveJsonNote(origin, cacheControl)
    serveNote(origin, '/api/other')
    await open(page, JSON.stringify({ config: { routes: ['/api/'], ...config } }))
    await page.evaluate(`{ ${WATCH} }`)
    await expectNote(page).toBe('first')
    await loseEntry(page)
    await expect.poll(() => page.evaluate(() => worker.entries({ prefix: '/api/note' }))).toEqual([])
    await page.evaluate(() => plain('/api/note', { method: 'PUT', body: '"second"' }))
    await expectNote(page).toBe('second')
  })
}

test("with no worker, a watcher shows a write by its client's relative, past the browser's cache", async ({
  page,
  origin,
}) => {
  let notes = ['first']
  origin.on('/api/note', () => ({ json: notes, headers: { 'cache-control': 'max-age=600' } }))
  origin.on('/api/note/2', () => {
    notes = ['first', 'second']
    return {}
  })
  await page.addInitScript(() => delete Navigator.prototype.serviceWorker)
  await page.goto('/')
  await link(page, WATCH)
  await expectNote(page).toEqual(['first'])
  await page.evaluate(() => api.extend('note').put('2').text())
  await expectNote(page).toEqual(['first', 'second'])
})
