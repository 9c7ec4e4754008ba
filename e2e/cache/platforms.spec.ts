import { fresh, link, open, read } from '../registration/tab.js'
import { expect, test } from '../support/fixtures.js'

for (const [name, setUp] of Object.entries({
  'the worker': (page) => open(page),
  "the page's memory": (page) => open(page, `{ config: { routes: ['/api/'] }, memory: true }`),
  createCache: async (page) => {
    await page.goto('/')
    await page.evaluate(`{
      const cache = stillfresh.createCache()
      globalThis.read = (url) => cache.fetch(url).then(async (response) => ({ body: await response.text() }))
    }`)
  },
})) {
  test(`under Vary: Referer, two pages get their own answers from ${name}`, async ({ page, origin }) => {
    origin.on('/api/menu', ({ headers }) => fresh(new URL(headers.referer).pathname, { vary: 'Referer' }))
    await setUp(page)
    const paths = ['/one', '/one', '/two', '/one']
    const bodies = []
    for (const path of paths) {
      await page.evaluate((path) => history.pushState(null, '', path), path)
      bodies.push((await read(page, '/api/menu')).body)
    }
    expect([bodies, origin.count('/api/menu')]).toEqual([paths, 2])
  })
}

test("under Vary: Accept-Language, a change of the browser's languages is another entry", async ({
  page,
  origin,
}) => {
  origin.on('/api/menu', () => fresh(`answer ${origin.count('/api/menu')}`, { vary: 'Accept-Language' }))
  await page.goto('/')
  await page.evaluate(() => void Object.assign(globalThis, { cache: stillfresh.createCache() }))
  const session = await page.context().newCDPSession(page)
  const bodies = []
  for (const acceptLanguage of ['de', 'fr', 'de']) {
    await session.send('Emulation.setUserAgentOverride', { userAgent: 'test', acceptLanguage })
    bodies.push(await page.evaluate(() => cache.fetch('/api/menu').then((response) => response.text())))
  }
  expect(bodies).toEqual(['answer 1', 'answer 2', 'answer 1'])
})

test('with no crypto.subtle, as on plain HTTP, createCache stores and keeps tokens apart', async ({
  page,
  origin,
}) => {
  origin.on('/api/me', ({ headers }) => fresh(headers.authorization))
  await page.addInitScript(() => delete Crypto.prototype.subtle)
  await page.goto('/')
  const bodies = await page.evaluate(async () => {
    const cache = stillfresh.createCache()
    const as = async (authorization) => (await cache.fetch('/api/me', { headers: { authorization } })).text()
    return [await as('a'), await as('b'), await as('a')]
  })
  expect([bodies, origin.count('/api/me')]).toEqual([['a', 'b', 'a'], 2])
})

test('a page that requires Trusted Types is told what to pass, and can pass it', async ({ page, origin }) => {
  origin.serveWorker(
    `import { installWorker } from 'stillfresh/worker'; installWorker({ routes: ['/api/'] })`,
  )
  origin.on('/', {
    headers: { 'content-type': 'text/html', 'content-security-policy': "require-trusted-types-for 'script'" },
    body: '<script src="/stillfresh.js"></script>',
  })
  await page.goto('/')
  const outcome = await page.evaluate(async () => {
    const refused = stillfresh.registerWorker('/sw.js')
    await refused.ready
    const { message } = refused.error
    const url = trustedTypes.createPolicy('worker', { createScriptURL: String }).createScriptURL('/sw.js')
    return [message, await stillfresh.registerWorker(url).ready]
  })
  expect(outcome).toEqual([expect.stringContaining('createScriptURL'), 'controlling'])
})

test('inside a Workbox worker, a QUERY is cached too', async ({ page, origin }) => {
  origin.serveWorker(`
    import { workboxHandler } from 'stillfresh/worker'
    import { registerRoute } from 'workbox-routing'
    const handler = workboxHandler({ routes: ['/api/'] })
    for (const method of handler.methods) registerRoute(handler.match, handler, method)`)
  origin.on('/api/search', fresh('found'))
  await page.goto('/')
  await link(page, 'await worker.ready', '{}')
  const search = () => read(page, '/api/search', { method: 'QUERY', body: 'a' })
  expect([await search(), await search()]).toMatchObject([
    { body: 'found' },
    { body: 'found', fromCache: true },
  ])
})
