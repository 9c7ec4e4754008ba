// On another origin the browser does the validating, with a copy of its own that knows no users.
import { expect, hardReload, stopWorker, test } from '../support/fixtures.js'
import { openPage, read } from './page.js'

test.beforeEach(async ({ page, origin, otherOrigin }) => {
  otherOrigin.on('/api/doc', ({ headers }) => ({
    body: headers['x-tenant'] ?? headers.authorization ?? headers.cookie ?? 'guest',
    headers: {
      'access-control-allow-origin': origin.url,
      'access-control-allow-credentials': 'true',
      'access-control-allow-headers': 'authorization, x-tenant',
      'cache-control': 'private, no-cache',
      etag: '"revision-7"',
    },
  }))
  await openPage(page, { routes: [`${otherOrigin.url}/api/`] })
})

const statusesOf = ({ log }) => log.filter(({ method }) => method === 'GET').map(({ status }) => status)

/** Each makes someone the reader, and gives the options of their reads. */
const READERS = {
  'a token and setUser': (page, name) =>
    page.evaluate((name) => worker.setUser(name), name).then(() => ({ headers: { authorization: name } })),
  'a cookie and setUser': (page, name) =>
    page
      .evaluate((name) => cookieStore.set('user', name).then(() => worker.setUser(name)), name)
      .then(() => ({ credentials: 'include' })),
  'a token alone': async (_page, name) => ({ headers: { authorization: name } }),
  "a tenant's header": async (_page, name) => ({ headers: { 'x-tenant': name } }),
}

for (const [how, become] of Object.entries(READERS)) {
  for (const stops of [false, true]) {
    test(`under one ETag, each reader gets their own body: ${how}${stops ? ', across restarts' : ''}`, async ({
      page,
      otherOrigin,
    }) => {
      for (const name of ['ann', 'bob', 'ann', 'ann']) {
        const init = await become(page, name)
        expect((await read(page, `${otherOrigin.url}/api/doc`, init)).body).toContain(name)
        await page.evaluate(() => worker.stats())
        if (stops) await stopWorker(page)
      }
      expect(statusesOf(otherOrigin)).toEqual([200, 200, 200, 304])
    })
  }
}

test('a guest does not get the body that the browser kept for the last user', async ({
  page,
  otherOrigin,
}) => {
  const url = `${otherOrigin.url}/api/doc`
  await read(page, url, await READERS['a token and setUser'](page, 'ann'))
  await page.evaluate(() => worker.signOut())
  expect((await read(page, url)).body).toBe('guest')
})

test("a tab's old token leaves nothing for the new user, by either kind of request", async ({
  page,
  context,
  otherOrigin,
}) => {
  const url = `${otherOrigin.url}/api/doc`
  const anns = await READERS['a token and setUser'](page, 'ann')
  const other = await context.newPage()
  await openPage(other, { routes: [`${otherOrigin.url}/api/`] })
  const bobs = await READERS['a token and setUser'](other, 'bob')
  for (const by of ['fetch', 'worker.fetch']) {
    expect((await read(other, url, bobs)).body).toBe('bob')
    expect(await page.evaluate(`${by}('${url}', ${JSON.stringify(anns)}).then((r) => r.text())`)).toBe('ann')
  }
  expect((await read(other, url, bobs)).body).toBe('bob')
})

test("a redirect that has left another tenant's body counts as a read", async ({
  page,
  origin,
  otherOrigin,
}) => {
  const url = `${otherOrigin.url}/api/doc`
  otherOrigin.on('/api/latest', ({ method }) => ({
    status: method === 'GET' ? 302 : 204,
    headers: {
      'access-control-allow-origin': origin.url,
      'access-control-allow-headers': 'x-tenant',
      location: url,
    },
  }))
  const bodyFor = async (tenant, url) => (await read(page, url, { headers: { 'x-tenant': tenant } })).body
  expect([await bodyFor('north', url), await bodyFor('south', `${otherOrigin.url}/api/latest`)]).toEqual([
    'north',
    'south',
  ])
  await page.evaluate(() => worker.stats()).then(() => stopWorker(page))
  expect(await bodyFor('north', url)).toBe('north')
})

test('so does a read past the worker, after a hard reload', async ({ page, otherOrigin }) => {
  const bodyFor = async (authorization, cache) =>
    (await read(page, `${otherOrigin.url}/api/doc`, { headers: { authorization }, cache })).body
  await bodyFor('ann')
  await hardReload(page)
  expect(await bodyFor('bob', 'reload')).toBe('bob')
  await page.evaluate(
    (url) => stillfresh.registerWorker('/sw.js', { config: { routes: [url] } }).ready,
    `${otherOrigin.url}/api/`,
  )
  expect(await bodyFor('ann')).toBe('ann')
})

test('readers who overlap each get their own body', async ({ page, otherOrigin }) => {
  const names = Array.from(
    { length: 30 },
    (_, index) => ['ann', 'ann', 'bob', 'ann', 'bob', 'bob'][index % 6],
  )
  const bodies = await page.evaluate(
    async ([url, names]) => {
      const bodyOf = (authorization) => fetch(url, { headers: { authorization } }).then((r) => r.text())
      const bodies = []
      for (let index = 0; index < names.length; index += 3)
        bodies.push(
          ...(await Promise.all(names.slice(index, index + 2).map(bodyOf))),
          await bodyOf(names[index + 2]),
        )
      return bodies
    },
    [`${otherOrigin.url}/api/doc`, names],
  )
  expect(bodies).toEqual(names)
})

test("a user's new token still validates", async ({ page, otherOrigin }) => {
  await page.evaluate(() => worker.setUser('ann'))
  for (const authorization of ['first', 'second'])
    await read(page, `${otherOrigin.url}/api/doc`, { headers: { authorization } })
  expect(statusesOf(otherOrigin)).toEqual([200, 304])
})
