// While the origin answers, the page and the server notice nothing of the worker.
import { expect, stopWorker, test } from '../support/fixtures.js'
import { openPage, read } from './page.js'
import { MIB, pour, untilStalled } from './pour.js'

const CONFIG = { routes: ['/api/'], offline: true }
const CORS = {
  'access-control-allow-origin': '*',
  'access-control-allow-headers': 'authorization',
  'access-control-max-age': '86400',
}
const TOKEN = { headers: { authorization: 'Bearer ann' } }
const SVG = {
  headers: { 'content-type': 'image/svg+xml' },
  body: '<svg xmlns="http://www.w3.org/2000/svg" width="7" height="7"/>',
}
const methodsOf = ({ log }) => log.map(({ method }) => method)
const isOnline = (page) => page.evaluate(() => worker.stats().then(() => worker.online))

for (const user of [undefined, 'ann']) {
  test(`a link that works once gives its file, on either origin, ${user ? 'with' : 'without'} a user`, async ({
    page,
    origin,
    otherOrigin,
  }) => {
    await openPage(page, CONFIG)
    if (user) await page.evaluate((user) => worker.setUser(user), user)
    for (const [index, server] of [origin, otherOrigin].entries()) {
      const path = `/api/ticket/${index}`
      server.on('/file', { body: 'file', headers: CORS })
      origin.on(path, () =>
        origin.count(path) > 1
          ? { status: 410 }
          : { status: 302, headers: { location: `${server.url}/file` } },
      )
      expect(await read(page, path)).toMatchObject({ status: 200, body: 'file', redirected: true })
    }
    expect(methodsOf(otherOrigin)).toEqual(['GET'])
  })
}

for (const [name, headers] of Object.entries({
  'no headers': {},
  'an ETag': { etag: '"1"', 'cache-control': 'private, max-age=0' },
  'no-store': { 'cache-control': 'no-store' },
  'no-cache and a date': { 'cache-control': 'no-cache', 'last-modified': 'Sun, 06 Nov 1994 08:49:37 GMT' },
})) {
  test(`ten reads with a token cost two preflights at most, where the answer has ${name}`, async ({
    page,
    otherOrigin,
  }) => {
    otherOrigin.on('/rows', { body: 'rows', headers: { ...CORS, ...headers } })
    await openPage(page, { ...CONFIG, routes: [otherOrigin.url] })
    for (let count = 0; count < 10; count++) {
      expect((await read(page, `${otherOrigin.url}/rows`, TOKEN)).body).toBe('rows')
      if (count === 5) await page.evaluate(() => worker.stats()).then(() => stopWorker(page))
    }
    expect(methodsOf(otherOrigin).filter((method) => method === 'GET')).toHaveLength(10)
    expect(otherOrigin.log.length).toBeLessThanOrEqual(12)
  })
}

test("no preflight is saved at the price of another user's body or redirect", async ({
  page,
  otherOrigin,
}) => {
  let redirects = false
  otherOrigin.on('/own', ({ headers }) => ({
    body: headers.authorization,
    headers: { ...CORS, 'cache-control': 'private, max-age=600' },
  }))
  otherOrigin.on('/rows', ({ method }) =>
    redirects && method === 'GET'
      ? { status: 301, headers: { ...CORS, location: '/own' } }
      : { body: 'rows', headers: CORS },
  )
  await openPage(page, { routes: [otherOrigin.url] })
  const bodyFor = async (authorization, path) =>
    (await read(page, otherOrigin.url + path, { headers: { authorization } })).body
  expect([await bodyFor('ann', '/own'), await bodyFor('bob', '/rows')]).toEqual(['ann', 'rows'])
  redirects = true
  expect(await bodyFor('bob', '/rows')).toBe('bob')
  redirects = false
  expect([await bodyFor('ann', '/rows'), await bodyFor('bob', '/rows')]).toEqual(['rows', 'rows'])
})

test('hung preflights do not take every connection, so reads reach the server when it is back', async ({
  page,
  otherOrigin,
}) => {
  const urls = Array.from({ length: 10 }, (_, index) => `${otherOrigin.url}/rows/${index}`)
  const serve = (body) => otherOrigin.on(/^\//, { body, headers: { ...CORS, 'access-control-max-age': '0' } })
  serve('old')
  await openPage(page, { routes: [otherOrigin.url], offline: { timeoutMs: 300 } })
  for (const url of urls) await read(page, url, TOKEN)

  otherOrigin.log.length = 0
  otherOrigin.on(/^\//, () => {})
  for (const url of urls) expect(await read(page, url, TOKEN)).toMatchObject({ body: 'old', stale: true })
  expect(methodsOf(otherOrigin).filter((method) => method === 'OPTIONS').length).toBeLessThanOrEqual(2)
  const checked = otherOrigin.log.filter(({ method }) => method === 'HEAD').map(({ path }) => path)
  expect(checked.filter((path) => path !== '/')).toEqual([])
  serve('new')
  for (const url of urls) await expect.poll(async () => (await read(page, url, TOKEN)).body).toBe('new')
})

for (const hasCopy of [false, true]) {
  test(`an image shows though the worker's CSP forbids its redirect, ${hasCopy ? 'with' : 'without'} a copy`, async ({
    page,
    origin,
    otherOrigin,
  }) => {
    origin.headers['content-security-policy'] = `default-src 'self'; img-src 'self' ${otherOrigin.url}`
    const show = () => page.evaluate(() => Object.assign(new Image(), { src: '/api/avatar' }).decode())
    origin.on('/api/avatar', SVG)
    await openPage(page, CONFIG)
    if (hasCopy) await show().then(() => openPage(page, CONFIG))
    otherOrigin.on('/avatar.svg', SVG)
    origin.on('/api/avatar', { status: 302, headers: { location: `${otherOrigin.url}/avatar.svg` } })
    await show()
    expect(otherOrigin.count('/avatar.svg')).toBe(1)
    expect(await isOnline(page)).toBe(true)
  })
}

for (const how of ['an outage', 'a redirect that its CSP forbids']) {
  test(`the browser's own try does not show the last user's image, after ${how}`, async ({
    page,
    context,
    origin,
    otherOrigin,
  }) => {
    const image = (width, control) => ({
      headers: { ...SVG.headers, 'cache-control': control },
      body: SVG.body.replace('7', width),
    })
    function widthIn(tab) {
      return tab.evaluate(() => {
        const avatar = Object.assign(new Image(), { src: '/api/avatar' })
        return avatar.decode().then(
          () => avatar.naturalWidth,
          () => 'failed',
        )
      })
    }
    let width = 11
    const kept = 'private, max-age=600'
    origin.headers['content-security-policy'] = `default-src 'self'; img-src 'self' ${otherOrigin.url}`
    otherOrigin.on(/^\/\d/, ({ path }) => image(path.slice(1), 'no-store'))
    origin.on('/api/avatar', () =>
      how === 'an outage'
        ? image(width, kept)
        : { status: 302, headers: { location: `${otherOrigin.url}/${width}`, 'cache-control': kept } },
    )
    await page.goto('/')
    expect(await widthIn(page)).toBe(11)
    await page.close()

    width = 22
    const bobs = await context.newPage()
    await openPage(bobs, CONFIG)
    await bobs.evaluate(() => worker.setUser('bob'))
    if (how === 'an outage') await origin.stop()
    expect(await widthIn(bobs)).toBe(how === 'an outage' ? 'failed' : 22)
  })
}

test("a user's image shows though the worker's CSP lets it fetch nothing", async ({ page, origin }) => {
  origin.headers['content-security-policy'] = "connect-src 'none'"
  origin.on('/api/avatar', SVG)
  await openPage(page, CONFIG)
  await page.evaluate(() => worker.setUser('ann'))
  await page.evaluate(() => Object.assign(new Image(), { src: '/api/avatar' }).decode())
  expect(origin.count('/api/avatar')).toBe(1)
})

test('a poll that ends in a redirect to a file which works once gives that file', async ({
  page,
  otherOrigin,
}) => {
  const headers = { ...CORS, 'cache-control': 'no-store' }
  const inTurn =
    (...replies) =>
    ({ method }) => ({ headers, ...(method === 'GET' && replies.shift()) })
  otherOrigin.on(
    '/job',
    inTurn({ status: 202 }, ...Array(2).fill({ status: 303, headers: { ...headers, location: '/file' } })),
  )
  otherOrigin.on('/file', inTurn({ body: 'file' }, { status: 410 }))
  await openPage(page, { routes: [otherOrigin.url] })
  await read(page, `${otherOrigin.url}/job`, TOKEN)
  expect(await read(page, `${otherOrigin.url}/job`, TOKEN)).toMatchObject({ status: 200, body: 'file' })
})

test('an image that cannot be had fails, and is not passed back and forth', async ({ page, origin }) => {
  origin.on('/api/avatar', (_request, response) => response.destroy())
  await openPage(page, CONFIG)
  await expect(
    page.evaluate(() => Object.assign(new Image(), { src: '/api/avatar' }).decode()),
  ).rejects.toThrow('EncodingError')
})

for (const [name, init, reply] of [
  ["redirect: 'error'", { redirect: 'error' }, { status: 302, headers: { location: '/' } }],
  [
    "a write's redirect: 'error'",
    { redirect: 'error', method: 'POST' },
    { status: 302, headers: { location: '/' } },
  ],
  ['integrity', { integrity: `sha256-${'A'.repeat(43)}=` }, { body: 'other' }],
]) {
  test(`${name} fails as it does with no worker, and is no outage`, async ({ page, origin }) => {
    origin.on('/api/rows', { body: 'copy' })
    await openPage(page, CONFIG)
    await read(page, '/api/rows')
    origin.on('/api/rows', reply)
    for (const by of ['fetch', 'worker.fetch']) {
      const outcome = await page.evaluate(
        `${by}('/api/rows', ${JSON.stringify(init)}).then((r) => r.text(), (e) => e.name)`,
      )
      expect([outcome, await isOnline(page)]).toEqual(['TypeError', true])
    }
    expect(origin.count('/api/rows')).toBe(3)
  })
}

for (const [name, options, path] of [
  ['a copy', 'offline: true', '/api/rows'],
  ['shouldStore', 'shouldStore: () => true', '/api/rows'],
  ['a redirect', 'offline: true', '/api/moved'],
]) {
  test(`an endless body goes at the reader's pace, with ${name} @long`, async ({ page, origin }) => {
    origin.serveWorker(`
      import { installWorker } from 'stillfresh/worker'
      installWorker({ routes: ['/api/'], maxEntryBytes: ${MIB}, ${options} })`)
    origin.on('/api/moved', { status: 302, headers: { location: '/api/rows' } })
    origin.on('/api/rows', { body: 'copy' })
    await openPage(page)
    await read(page, path)
    let flow = { bytes: 0, closed: false }
    origin.on('/api/rows', (_request, response) => {
      flow = pour(response, 512 * MIB)
    })
    await page.evaluate(async (path) => {
      globalThis.reader = (await fetch(path)).body.getReader()
      await reader.read()
    }, path)
    await untilStalled(flow)
    await page.evaluate(() => reader.cancel())
    await expect.poll(() => flow.closed).toBe(true)
  })
}

test('so does a huge one that a first visit reads before the worker is there @long', async ({
  page,
  origin,
}) => {
  let flow = { bytes: 0, closed: false }
  origin.on('/api/rows', (_request, response) => {
    flow = pour(response.setHeader('content-length', 512 * MIB), 512 * MIB)
  })
  await page.goto('/')
  await page.evaluate(async (config) => {
    globalThis.reader = (
      await stillfresh.registerWorker('/sw.js', { config }).fetch('/api/rows')
    ).body.getReader()
    await reader.read()
  }, CONFIG)
  await untilStalled(flow)
})
