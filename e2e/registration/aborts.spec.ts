import { expect, test } from '../support/fixtures.js'
import { fresh, gate, open, read, storedPaths } from './tab.js'

const cases = [
  ['a read', '/api/a', 'GET'],
  ['a write', '/api/a', 'POST'],
  ['a request off the routes', '/off', 'GET'],
]

for (const [name, url, method] of cases) {
  for (const phase of ['headers', 'body']) {
    test(`aborting ${name} that waits for its ${phase} reaches the origin`, async ({ page, origin }) => {
      let closed = false
      origin.on(url, (_request, response) => {
        response.on('close', () => {
          closed = true
        })
        if (phase === 'body') response.writeHead(200, { 'content-type': 'application/json' }).write('[')
      })
      await open(page)
      await page.evaluate(
        async ([url, method, phase]) => {
          globalThis.stop = new AbortController()
          const sent = worker.fetch(url, { method, signal: stop.signal })
          globalThis.outcome = sent.then((response) => response.text()).catch(({ name }) => name)
          if (phase === 'body') await sent
        },
        [url, method, phase],
      )
      await expect.poll(() => origin.count(url)).toBe(1)
      expect(await page.evaluate(() => stop.abort() ?? outcome)).toBe('AbortError')
      await expect.poll(() => closed).toBe(true)
      expect(await storedPaths(page)).toEqual([])
    })
  }
}

test('a retry does not wait for its own hung first attempt', async ({ page, origin }) => {
  origin.on('/api/a', () => origin.count('/api/a') > 1 && fresh('a'))
  await open(page)
  await page.evaluate(() => {
    // The abort call is made to lose its race with the retry.
    const post = ServiceWorker.prototype.postMessage
    ServiceWorker.prototype.postMessage = function (...args) {
      setTimeout(() => post.apply(this, args), 200)
    }
    globalThis.stop = new AbortController()
    globalThis.retried = read('/api/a', { signal: stop.signal }).catch(() => worker.fetch('/api/a'))
  })
  await expect.poll(() => origin.count('/api/a')).toBe(1)
  const status = await page.evaluate(async () =>
    (await (stop.abort() ?? retried)).headers.get('cache-status'),
  )
  expect(status).toContain('fwd=uri-miss')
  expect(status).not.toContain('collapsed')
  expect(origin.count('/api/a')).toBe(2)
})

test('an abort does not end the request for another read that shares it', async ({ page, origin }) => {
  const [opened, release] = gate()
  origin.on('/api/a', () => opened.then(() => fresh('a')))
  await open(page)
  await page.evaluate(() => {
    globalThis.stop = new AbortController()
    read('/api/a', { signal: stop.signal }).catch(() => {})
  })
  await expect.poll(() => origin.count('/api/a')).toBe(1)
  const sharer = read(page, '/api/a')
  await page.evaluate(() =>
    read('/api/other')
      .then(() => stop.abort())
      .then(worker.stats),
  )
  release()
  expect((await sharer).body).toBe('a')
})

test('the worker hears of an abort only after fetch has, so that the console shows no error', async ({
  page,
  origin,
}) => {
  origin.on('/api/a', () => new Promise(() => {}))
  await open(page)
  const order = await page.evaluate(async () => {
    const events = []
    const controller = new AbortController()
    const reading = worker.fetch('/api/a', { signal: controller.signal }).catch(() => {})
    const { postMessage } = ServiceWorker.prototype
    ServiceWorker.prototype.postMessage = function (...rest) {
      events.push('told')
      postMessage.apply(this, rest)
    }
    controller.abort()
    events.push('aborted')
    await reading
    return events
  })
  expect(order).toEqual(['aborted', 'told'])
})
