// Windows of a few milliseconds, which a soak meets too seldom. A storage that hangs on demand holds them open.
import { expect, stopWorker, test } from '../support/fixtures.js'

const WORKER = `
  import { indexedDbStorage } from 'stillfresh/cache'
  import { installWorker } from 'stillfresh/worker'

  const storage = indexedDbStorage()
  const never = new Promise(() => {})
  self.addEventListener('fetch', (event) => {
    const { pathname } = new URL(event.request.url)
    const { setState } = storage
    if (pathname === '/hang-before-write') storage.write = () => never
    else if (pathname === '/hang-after-set-state')
      storage.setState = (state) => setState(state).then(() => fetch('/state-saved')).then(() => never)
    else return
    event.respondWith(new Response())
  })
  installWorker({ routes: ['/api/'], storage })`

const fresh = (body) => ({ body, headers: { 'cache-control': 'max-age=600' } })
const send = (page, url, init) => page.evaluate(([url, init]) => fetch(url, init).then(() => {}), [url, init])
const read = (page) => page.evaluate(() => worker.fetch('/api/item').then((response) => response.text()))

async function open(page) {
  await page.goto('/')
  await page.evaluate(() => {
    globalThis.worker = stillfresh.registerWorker('/sw.js', { memory: true })
    return worker.ready
  })
}

/** The second read is a hit in the worker, which the page's memory keeps. */
async function remember(page) {
  await read(page)
  await read(page)
}

test.beforeEach(async ({ page, origin }) => {
  origin.serveWorker(WORKER)
  origin.on('/api/item', fresh('old'))
  await open(page)
})

test("a write reaches the page's memory, though the worker has lost the entry", async ({ page, origin }) => {
  await send(page, '/hang-before-write')
  await remember(page)
  await stopWorker(page)
  origin.on('/api/item', fresh('new'))
  await send(page, '/api/item', { method: 'PUT' })
  await expect.poll(() => read(page)).toBe('new')
})

test("a write reaches the page's memory without waiting for the storage", async ({ page, origin }) => {
  await remember(page)
  await page.evaluate(() => worker.stats())
  await send(page, '/hang-before-write')
  origin.on('/api/item', fresh('new'))
  await send(page, '/api/item', { method: 'PUT' })
  await expect.poll(() => read(page)).toBe('new')
})

test("a switch reaches another tab's memory, though the worker stops as it saves", async ({
  page,
  context,
  origin,
}) => {
  const other = await context.newPage()
  await open(other)
  await page.evaluate(() => worker.setUser('user-a'))
  await remember(other)
  await remember(other)
  await send(page, '/hang-after-set-state')
  origin.on('/api/item', fresh('new'))
  const saved = new Promise((resolve) =>
    origin.on('/state-saved', (_request, response) => resolve(response.end())),
  )
  await Promise.all([page.evaluate(() => worker.setUser('user-b')), saved.then(() => stopWorker(page))])
  await expect.poll(() => read(other)).toBe('new')
})
