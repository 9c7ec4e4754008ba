import { read } from '../cache/page.js'
import { expect, stopWorker, test } from '../support/fixtures.js'
import { APOLLO, DJANGO, EXPRESS, signInToDjango } from './api-servers.js'
import { WAYS, withDeployment } from './deployment.js'

const QUERY = {
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify({ query: '{ me { id } }' }),
}

/** For each server: how to ask who is signed in, and the default header that makes its answer hard to keep. */
const CASES = [
  { server: EXPRESS, path: '/api/me', header: ['etag', /^W\//] },
  { server: APOLLO, path: '/api/graphql', init: QUERY, header: ['cache-control', /^no-store$/] },
  // With no slash at the end, so that Django redirects.
  { server: DJANGO, path: '/api/me', header: ['vary', /^Accept, Cookie$/] },
]

const answerOf = (user) => ({ status: 200, body: expect.stringContaining(`"id":"${user}"`) })
const copyOf = (user) => ({ ...answerOf(user), fromCache: true, stale: true })

async function openApp(page, url, route = '/api/') {
  await page.goto(url)
  const config = { routes: [route], bodyKey: 'graphql', offline: { keepNoStore: true, timeoutMs: 500 } }
  await page.evaluate(async (config) => {
    globalThis.worker = stillfresh.registerWorker('/sw.js', { config })
    await worker.ready
    await worker.setUser('user-a')
  }, config)
}

async function expectOnDisk(page, entries) {
  await expect.poll(() => page.evaluate(() => worker.stats())).toMatchObject({ entries })
  await stopWorker(page)
}

for (const { server, path, init, header } of CASES) {
  for (const way of WAYS) {
    test(`${server.name}, ${way}: a read outlasts each outage @long`, ({ page, origin }) =>
      withDeployment({ server, way, files: origin }, async ({ url, whileFrozen, inEachOutage }) => {
        if (server === DJANGO) await signInToDjango(page, url, 'user-a')
        const { method, headers, body: data } = init ?? {}
        const sent = await page.request.fetch(url + path, { method, headers, data })
        expect(sent.headers()[header[0]]).toMatch(header[1])

        await openApp(page, url)
        const readMe = () => read(page, path, init)
        const expectCopy = async () => expect(await readMe()).toMatchObject(copyOf('user-a'))
        expect(await readMe()).toMatchObject({ ...answerOf('user-a'), fromCache: false })
        await expectOnDisk(page, 1)

        await whileFrozen(expectCopy)
        await expect.poll(readMe).toMatchObject({ ...answerOf('user-a'), stale: false })
        await inEachOutage(expectCopy)
      }))
  }
}

test('Apollo Server on an origin of its own: a query outlasts each outage @long', ({ page, origin }) =>
  withDeployment(
    { server: APOLLO, way: 'directly', files: origin },
    async ({ url, apiUrl, inEachOutage }) => {
      await openApp(page, url, apiUrl)
      expect(await read(page, apiUrl, QUERY)).toMatchObject({ ...answerOf('user-a'), fromCache: false })
      await expectOnDisk(page, 1)
      await inEachOutage(async () => expect(await read(page, apiUrl, QUERY)).toMatchObject(copyOf('user-a')))
    },
  ))

test('Django REST framework: each session has its own copy, until the server refuses it', ({
  page,
  origin,
}) =>
  withDeployment({ server: DJANGO, way: 'directly', files: origin }, async ({ url, stopApi }) => {
    const setUser = (user) => page.evaluate((user) => worker.setUser(user), user)
    await openApp(page, url)
    for (const user of ['user-a', 'user-b']) {
      await signInToDjango(page, url, user)
      await setUser(user)
      expect(await read(page, '/api/me/')).toMatchObject(answerOf(user))
    }
    await expectOnDisk(page, 2)

    // Django answers 403 once the session is over.
    await page.request.get(`${url}/api/auth/logout/`)
    await expect.poll(() => read(page, '/api/me/')).toMatchObject({ status: 403 })
    await expectOnDisk(page, 1)

    await stopApi()
    await expect(read(page, '/api/me/')).rejects.toThrow('Failed to fetch')
    await setUser('user-a')
    expect(await read(page, '/api/me/')).toMatchObject(copyOf('user-a'))
  }))
