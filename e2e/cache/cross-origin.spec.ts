import { expect, test } from '../support/fixtures.js'
import { FRESH, openPage, read, storedPaths } from './page.js'

const CORS = { 'access-control-allow-origin': '*' }

test.beforeEach(({ page, otherOrigin }) => openPage(page, { routes: ['/api/', `${otherOrigin.url}/api/`] }))

test('an API that allows no extra headers validates, works offline, and sees no OPTIONS', async ({
  page,
  otherOrigin,
}) => {
  const url = `${otherOrigin.url}/api/a`
  otherOrigin.on('/api/a', { body: 'one', headers: { ...CORS, etag: '"1"', 'cache-control': 'max-age=0' } })
  await read(page, url, { headers: { 'X-Stillfresh-Ttl': '600' } })
  expect(await read(page, url)).toMatchObject({ body: 'one', revalidated: true })
  await read(page, url, { cache: 'no-cache' })
  await read(page, url, { cache: 'reload' })
  expect(otherOrigin.log.map(({ method, status }) => `${method} ${status}`)).toEqual([
    'GET 200',
    'GET 304',
    'GET 304',
    'GET 200',
  ])
  await otherOrigin.stop()
  expect(await read(page, url)).toMatchObject({ body: 'one', stale: true })
})

test('with the ETag hidden, a new body is one change event and the same body is none', async ({
  page,
  otherOrigin,
}) => {
  await page.evaluate(() => {
    globalThis.heard = []
    worker.on('change', ({ reason }) => heard.push(reason))
  })
  for (const body of ['one', 'one', 'two', 'two']) {
    otherOrigin.on('/api/a', { body, headers: { ...CORS, etag: `"${body}"` } })
    expect((await read(page, `${otherOrigin.url}/api/a`)).body).toBe(body)
  }
  await page.evaluate(() => worker.clear())
  await expect.poll(() => page.evaluate(() => heard)).toEqual(['updated', 'deleted'])
})

test('with Vary hidden, every header that the script set selects, but for tracing', async ({
  page,
  otherOrigin,
}) => {
  otherOrigin.on('/api/a', ({ headers }) => ({
    body: headers['x-tenant'] ?? 'none',
    headers: { ...CORS, ...FRESH, vary: 'x-tenant', 'access-control-allow-headers': '*' },
  }))
  const answers = []
  for (const headers of [
    {},
    { 'x-tenant': 'a' },
    { 'x-tenant': 'b' },
    { 'x-tenant': 'a', traceparent: '1', 'x-request-id': '2' },
    {},
  ]) {
    const { body, fromCache } = await read(page, `${otherOrigin.url}/api/a`, { headers })
    answers.push(`${body} ${fromCache}`)
  }
  expect(answers).toEqual(['none false', 'a false', 'b false', 'a true', 'none true'])
})

test('a redirect to another origin is followed with no preflight, and handed on untouched', async ({
  page,
  origin,
  otherOrigin,
}) => {
  origin.on('/api/a', { headers: { etag: '"1"' } })
  await read(page, '/api/a')
  origin.on(/^\/api\//, { status: 302, headers: { location: `${otherOrigin.url}/file` } })
  otherOrigin.on('/file', { body: 'file', headers: { ...CORS, ...FRESH } })
  for (const path of ['/api/a', '/api/b']) {
    expect(await read(page, path)).toMatchObject({
      body: 'file',
      redirected: true,
      url: `${otherOrigin.url}/file`,
      stored: false,
    })
  }
  expect(otherOrigin.log.map(({ method }) => method)).toEqual(['GET', 'GET'])
  expect(await storedPaths(page)).toEqual(['/api/a'])
  expect(await page.evaluate(async () => (await fetch('/api/b', { redirect: 'manual' })).type)).toBe(
    'opaqueredirect',
  )
})

test("the browser's own copy is not confirmed by its date for another token, nor after a write", async ({
  page,
  otherOrigin,
}) => {
  const url = `${otherOrigin.url}/api/a`
  let version = 1
  otherOrigin.on('/api/a', ({ headers }) => ({
    body: `${headers.authorization} ${version}`,
    headers: {
      ...CORS,
      ...FRESH,
      'access-control-allow-headers': 'authorization',
      'last-modified': 'Sun, 06 Nov 1994 08:49:37 GMT',
    },
  }))
  const bodyFor = async (authorization) => (await read(page, url, { headers: { authorization } })).body
  expect([await bodyFor('a'), await bodyFor('b')]).toEqual(['a 1', 'b 1'])
  version++
  await read(page, `${url}?edit`, { method: 'POST' })
  expect(await bodyFor('b')).toBe('b 2')
})
