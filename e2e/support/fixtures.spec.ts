import { expect, hardReload, stopWorker, test } from './fixtures.js'

const COUNTING_WORKER = `
  let answered: number = 0
  self.onactivate = () => clients.claim()
  self.onfetch = (event) => {
    if (event.request.url.endsWith('/count')) event.respondWith(new Response(String(++answered)))
  }`

const register = async () => {
  const controlled = new Promise((resolve) =>
    navigator.serviceWorker.addEventListener('controllerchange', resolve),
  )
  await navigator.serviceWorker.register('/sw.js')
  await controlled
}
const read = (path) => fetch(path).then((response) => response.text())

test('the origin logs its answers, and comes back on the same port', async ({ page, origin }) => {
  origin.on('/item', { json: { id: 1 }, headers: { etag: '"a"', 'cache-control': 'no-cache' } })
  await page.goto('/')
  expect(await page.evaluate(() => typeof stillfresh.cacheInfo)).toBe('function')
  expect(await page.evaluate(read, '/item')).toBe('{"id":1}')
  await origin.stop()
  await expect(page.evaluate(read, '/item')).rejects.toThrow('Failed to fetch')
  await origin.start()
  await page.evaluate(read, '/item')
  expect(origin.statuses('/item')).toEqual([200, 304])
})

test('a stopped worker loses its memory, and a hard reload its control', async ({ page, origin }) => {
  origin.serveWorker(COUNTING_WORKER)
  await page.goto('/')
  await page.evaluate(register)
  await page.evaluate(read, '/count')
  expect(await page.evaluate(read, '/count')).toBe('2')
  await stopWorker(page)
  expect(await page.evaluate(read, '/count')).toBe('1')
  await hardReload(page)
  expect(await page.evaluate(() => navigator.serviceWorker.controller)).toBeNull()
})

test('a profile keeps its worker over a restart, and starts again after a kill', async ({
  profile,
  origin,
}) => {
  origin.serveWorker(COUNTING_WORKER)
  let page = await profile.launch()
  await page.goto(origin.url)
  await page.evaluate(register)
  await profile.launch()
  await profile.kill()
  page = await profile.launch()
  await page.goto(origin.url)
  expect(await page.evaluate(read, '/count')).toBe('1')
})
