import { TEST_PAGE } from '../../testing/test-page.js'
import { expect, test } from '../support/fixtures.js'
import { fresh, leakedHeaders, link, OPTIONS, open, read, serveNote } from './tab.js'

const STRANGER = {
  headers: { 'content-type': 'text/javascript' },
  body: `onactivate = (event) => event.waitUntil(clients.claim())
    onfetch = (event) => event.respondWith(fetch(event.request))`,
}
const HTML = { headers: { 'content-type': 'text/html' }, body: TEST_PAGE }

async function installStranger(page, origin, url) {
  origin.on(url, STRANGER)
  await page.evaluate(async (url) => {
    const controlled = new Promise((resolve) =>
      navigator.serviceWorker.addEventListener('controllerchange', resolve),
    )
    await navigator.serviceWorker.register(url)
    await controlled
  }, url)
}

const faults = {
  'a missing script': {
    error: /could not be registered.*404.*Check that the server has it/s,
    setUp: ({ origin }) => origin.on('/sw.js', { status: 404 }),
  },
  'index.html for a script': {
    error: /text\/html.*not index\.html/s,
    setUp: ({ origin }) => origin.on('/sw.js', HTML),
  },
  'a script that throws': {
    error: /could not be registered.*throws as it starts/,
    setUp: ({ origin }) => origin.serveWorker('throw new Error()'),
  },
  'a scope above the script': {
    error: /could not be registered.*at or above the scope/,
    setUp: ({ origin }) => origin.on('/app/sw.js', STRANGER),
    url: '/app/sw.js',
    options: `{ scope: '/' }`,
  },
  'a failed installation': {
    error: /failed to install/,
    setUp: ({ origin }) => origin.serveWorker('oninstall = (event) => event.waitUntil(Promise.reject())'),
  },
  'a script that is not ours': {
    error: /must call installWorker/,
    setUp: ({ origin }) => origin.on('/sw.js', STRANGER),
  },
  'a stranger in our scope': {
    error: /other\.js, is active.*applyUpdate/,
    setUp: ({ page, origin }) => installStranger(page, origin, '/other.js'),
  },
  'a stranger in a narrower scope': {
    error: /other\.js, controls this page/,
    setUp: ({ page, origin }) => installStranger(page, origin, '/app/other.js'),
  },
  'a page outside the scope': {
    error: /outside the worker's scope/,
    options: `{ scope: '/elsewhere/', config: { routes: ['/api/'] } }`,
  },
  'no service workers': {
    status: 'unsupported',
    error: /HTTPS or localhost/,
    setUp: ({ page }) => page.evaluate(() => delete Navigator.prototype.serviceWorker),
  },
}

for (const [name, { status = 'failed', error, setUp, options = OPTIONS, url }] of Object.entries(faults)) {
  test(`with ${name}, ready settles, error says why, and everything works`, async ({ page, origin }) => {
    const uncaught = []
    page.on('pageerror', (thrown) => uncaught.push(thrown.message))
    origin.on('/app/', HTML)
    origin.on('/api/a', { body: 'a' })
    await page.goto('/app/')
    await setUp?.({ page, origin })

    const request = `read('/api/a', { headers: { 'x-stillfresh-ttl': '5' }, stillfresh: { force: true } })`
    expect(await link(page, `worker.setUser('user-a'); return ${request}`, options, url)).toMatchObject({
      body: 'a',
    })
    expect(await page.evaluate(() => worker.ready)).toBe(status)
    expect(await page.evaluate(() => worker.error.message)).toMatch(error)
    expect(await page.evaluate(request)).toMatchObject({ body: 'a', fromCache: false })
    expect(await read(page, '/api/a', { stillfresh: { onlyIfCached: true } })).toMatchObject({ status: 504 })
    const results = await page.evaluate(async () => {
      await worker.setUser('user-b')
      await worker.signOut()
      await worker.clear()
      return [await worker.entries(), await worker.delete({ prefix: '/' }), await worker.warm(['/api/a'])]
    })
    expect(results).toMatchObject([[], 0, { stored: [], failed: [{ reason: 'no cache handled it' }] }])
    await page.evaluate(() => worker.unregister())
    expect(origin.count('/api/a')).toBe(3)
    expect(leakedHeaders(origin)).toEqual([])
    expect(uncaught).toEqual([])
  })
}

test('applyUpdate replaces a stranger, and brings back nothing that a write has outdated', async ({
  page,
  origin,
}) => {
  serveNote(origin, '/api/note')
  await page.goto('/')
  await installStranger(page, origin, '/other.js')
  expect(await link(page, `await read('/api/note'); return worker.ready`)).toBe('failed')
  await read(page, '/api/note', { method: 'PUT', body: 'second' })
  await page.evaluate(() => worker.applyUpdate())

  expect(await page.evaluate(() => worker.error)).toBeUndefined()
  expect(await read(page, '/api/note')).toMatchObject({ body: 'second', fromCache: false })
  expect(await read(page, '/api/note')).toMatchObject({ body: 'second', fromCache: true })
})

test('when a new script cannot be fetched, the last visit’s worker serves on', async ({ page, origin }) => {
  origin.on('/api/a', fresh('a'))
  await read(await open(page), '/api/a')
  origin.on('/sw.js', { status: 404 })
  await open(page, `{ config: { routes: ['/api/', '/more/'] } }`)
  expect(await read(page, '/api/a')).toMatchObject({ fromCache: true })
})

test('an origin cannot pass for the cache, with or without a worker', async ({ page, origin }) => {
  const forged = {
    'x-stillfresh-from-cache': 'true',
    'x-stillfresh-stale': 'true',
    'x-stillfresh-lease': 'nonsense',
    'cache-status': 'stillfresh; hit; detail="forged"',
  }
  origin.on(/^\/api/, fresh('body', forged))
  origin.on('/api/moved', { status: 302, headers: { location: '/api/target' } })
  await page.goto('/')
  const answers = [
    await link(page, `return read('/api/early')`, `{ memory: true, config: { routes: ['/api/'] } }`),
  ]
  await page.evaluate(() => worker.ready)
  answers.push(
    await read(page, '/api/late'),
    await read(page, '/api/moved'),
    await read(page, '/api/late', { method: 'PUT' }),
  )
  for (const answer of answers) {
    expect(answer).toMatchObject({ body: 'body', fromCache: false, stale: false })
    expect(answer.detail).not.toBe('forged')
  }
  await read(page, '/api/late')
  expect(await read(page, '/api/late')).toMatchObject({ fromCache: true, stale: false, detail: undefined })
})

test('a call from another origin is ignored', async ({ page, origin, otherOrigin }) => {
  // No page can reach another origin's worker, so the worker is made to hear the message from itself.
  origin.serveWorker(`
    import { installWorker } from 'stillfresh/worker'
    installWorker({ routes: ['/api/'] })
    addEventListener('message', ({ data: { claimed }, ports }) => {
      if (claimed) dispatchEvent(new ExtendableMessageEvent('message', { data: 'stillfresh:call ' + claimed, origin: claimed, ports: [...ports] }))
    })`)
  await open(page, '{}')
  const answered = await page.evaluate(
    (origins) =>
      new Promise((resolve) => {
        const answered = []
        for (const claimed of origins) {
          const { port1, port2 } = new MessageChannel()
          navigator.serviceWorker.controller.postMessage({ claimed }, [port2])
          port1.postMessage({ id: '1', type: 'APPLY', path: ['stats'], argumentList: [] })
          port1.onmessage = () => answered.push(claimed) && worker.stats().then(() => resolve(answered))
        }
      }),
    [otherOrigin.url, origin.url],
  )
  expect(answered).toEqual([origin.url])
})
