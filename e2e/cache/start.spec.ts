import { expect, stopWorker, test } from '../support/fixtures.js'
import { FRESH, openPage } from './page.js'

/** After a restart, its storage names the user only once it has been asked for an entry. */
const WORKER = `
  import { indexedDbStorage } from 'stillfresh/cache'
  import { installWorker } from 'stillfresh/worker'

  const disk = indexedDbStorage()
  const keys = []
  const asked = Promise.withResolvers()
  if (serviceWorker.state !== 'activated') asked.resolve()
  const storage = {
    ...disk,
    get: (key) => (keys.push(key), asked.resolve(), disk.get(key)),
    getState: () => asked.promise.then(disk.getState),
  }
  addEventListener('fetch', (event) => event.request.url.endsWith('/keys') && event.respondWith(Response.json(keys)))
  installWorker({ routes: ['/api/'], offline: true, ignoreParams: ['_'], storage })`

for (const [who, user, headers] of [
  ['nobody', undefined, {}],
  ['a token', undefined, { authorization: 'Bearer 1' }],
  ['a user', 'ann', { authorization: 'Bearer 1' }],
]) {
  test(`a worker that wakes reads the entry of ${who} beside the user, and once`, async ({
    page,
    origin,
  }) => {
    origin.serveWorker(WORKER)
    origin.on('/api/a', { headers: FRESH, body: 'a' })
    await openPage(page)
    const read = () =>
      page.evaluate(async (headers) => (await worker.fetch('/api/a?_=1', { headers })).text(), headers)
    if (user) await page.evaluate((user) => worker.setUser(user), user)
    await read()
    await page.evaluate(() => worker.stats())
    await stopWorker(page)

    expect(await read()).toBe('a')
    expect(origin.count('/api/a')).toBe(1)
    expect(await page.evaluate(async () => (await fetch('/keys')).json())).toHaveLength(1)
  })
}
