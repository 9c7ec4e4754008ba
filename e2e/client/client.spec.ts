import * as stillfresh from '../../src/index.js'
import { test as base, expect } from '../support/fixtures.js'

// Every test here runs twice, in Node and in Chromium. `run` takes a function that stands alone, and gives it
// the package, the origin's URL and `failure`, which turns a rejection into data.

async function failure(call) {
  const error = await call.then(
    () => ({ name: 'no error' }),
    (reason) => reason,
  )
  const { name, message, status, body, phase, offline } = error
  return { name, message, status, body, phase, offline }
}

const runners = {
  Node: ({ origin }, use) =>
    use((script, input) => script({ ...stillfresh, url: origin.url, failure }, input)),
  Chromium: async ({ origin, page }, use) => {
    await page.goto('/')
    const tools = `{ ...stillfresh, url: '${origin.url}', failure: ${failure} }`
    await use((script, input) => page.evaluate(`(${script})(${tools}, ${JSON.stringify(input)})`))
  },
}

const stall = (_request, response) => {
  response.writeHead(200, { 'content-type': 'application/json' }).write('{"id":')
}

for (const [runtime, run] of Object.entries(runners)) {
  const test = base.extend({ run })

  test.describe(`the client in ${runtime}`, () => {
    test('writes params by their type, and a string as it is', async ({ origin, run }) => {
      origin.on('/api/x', {})
      await run(async ({ createClient, url }) => {
        const api = createClient(`${url}/api`)
        await api.get('x', { params: { a: undefined, b: 1, id: [1, 2], at: [new Date(0)] } })
        await api.get('x', { params: 'a&b=' })
      })
      expect(origin.received('/api/x').map(({ url }) => url)).toEqual([
        '/api/x?b=1&id=1&id=2&at=1970-01-01T00%3A00%3A00.000Z',
        '/api/x?a&b=',
      ])
    })

    test("sends one content type, the call's", async ({ origin, run }) => {
      origin.on('/x', {})
      await run(async ({ createClient, url }) => {
        const api = createClient(url, { headers: { 'content-type': 'application/json' } })
        await api.post('x', { json: { a: 'é' }, headers: { 'Content-Type': 'application/vnd.api+json' } })
      })
      expect(origin.received('/x')).toMatchObject([
        { body: '{"a":"é"}', headers: { 'content-type': 'application/vnd.api+json' } },
      ])
    })

    test('sends an object with a file as multipart, and the same bytes on a retry', async ({
      origin,
      run,
    }) => {
      origin.on('/x', () => ({ status: origin.count('/x') === 1 ? 503 : 200 }))
      await run(async ({ createClient, url }) => {
        const body = { title: 'Notes', file: new File(['hello'], 'notes.txt') }
        await createClient(url, { retry: { maxMs: 1 } }).put('x', { body })
      })
      const [first, second] = origin.received('/x')
      const form = await new Response(second.body, { headers: second.headers }).formData()
      expect([form.get('title'), form.get('file').name, await form.get('file').text()]).toEqual([
        'Notes',
        'notes.txt',
        'hello',
      ])
      expect(second.body).toBe(first.body)
    })

    test('reads an empty body as undefined, also under a time limit', async ({ origin, run }) => {
      origin.on('/204', { status: 204 })
      origin.on('/202', { status: 202, headers: { 'content-type': 'application/json' } })
      const results = await run(async ({ createClient, url }) => {
        const api = createClient(url, { timeout: 20_000 })
        return [await api.get('204').json(), await api.post('202').json(), (await api.get('204')).status]
      })
      expect(results).toEqual([undefined, undefined, 204])
    })

    test('decodes a byte-order mark, UTF-16 and legacy charsets', async ({ origin, run }) => {
      const typed = (type, body) => ({ headers: { 'content-type': type }, body })
      origin.on('/bom', typed('application/json', '\ufeff"é"'))
      origin.on('/utf16', typed('application/json', Buffer.from('\ufeff"é"', 'utf16le')))
      origin.on('/euc', typed('text/plain; charset=EUC-JP', Buffer.from('c6fccbdc', 'hex')))
      origin.on('/1252', typed('text/plain; charset=windows-1252', Buffer.from('8035', 'hex')))
      const results = await run(({ createClient, url }) => {
        const api = createClient(url)
        return Promise.all([
          api.get('bom').json(),
          api.get('utf16').json(),
          api.get('euc').text(),
          api.get('1252').text(),
        ])
      })
      expect(results).toEqual(['é', 'é', '日本', '€5'])
    })

    test('names the media type and the first characters of a page that is not JSON', async ({
      origin,
      run,
    }) => {
      origin.on('/x', { headers: { 'content-type': 'text/html' }, body: '<!doctype html><title>Oops' })
      const error = await run(({ createClient, url, failure }) => failure(createClient(url).get('x').json()))
      expect(error.name).toBe('DecodeError')
      expect(error.message).toMatch(/text\/html.*<!doctype html>/)
    })

    test('retries a 503, then names the method, the URL and the status', async ({ origin, run }) => {
      origin.on('/x', { status: 503, json: { why: 'busy' } })
      const error = await run(({ createClient, url, failure }) =>
        failure(createClient(url, { retry: { maxMs: 1 } }).get('x')),
      )
      expect(error).toMatchObject({
        name: 'StatusError',
        message: `GET ${origin.url}/x: 503 Service Unavailable`,
        status: 503,
        body: { why: 'busy' },
      })
      expect(origin.count('/x')).toBe(3)
    })

    test('sends a POST whose connection is reset once, unless told to retry', async ({ origin, run }) => {
      // After the headers: Chromium itself resends a request whose reused connection dies in silence.
      const reset = (_request, response) => {
        response.writeHead(200).write('{', () => response.destroy())
      }
      origin.on('/once', reset)
      origin.on('/again', reset)
      const errors = await run(async ({ createClient, url, failure }) => [
        await failure(
          createClient(url)
            .post('once', { json: [1] })
            .json(),
        ),
        await failure(
          createClient(url)
            .post('again', { json: [1], retry: { methods: ['POST'], maxMs: 1 } })
            .json(),
        ),
      ])
      expect(errors).toMatchObject([{ name: 'NetworkError', offline: false }, { name: 'NetworkError' }])
      expect(origin.count('/once')).toBe(1)
      expect(origin.received('/again').map(({ body }) => body)).toEqual(['[1]', '[1]', '[1]'])
    })

    test('rejects at once with the reason of an abort during the wait for a retry', async ({
      origin,
      run,
    }) => {
      origin.on('/x', { status: 503, headers: { 'retry-after': '3600' } })
      const error = await run(({ createClient, url, failure }) => {
        const controller = new AbortController()
        const onRetry = () => void setTimeout(() => controller.abort(new Error('left the page')))
        return failure(
          createClient(url).get('x', { signal: controller.signal, retry: { onRetry, maxMs: 3_600_000 } }),
        )
      })
      expect(error.message).toBe('left the page')
      expect(origin.count('/x')).toBe(1)
    })

    test('times out when the headers never come, or the body stalls', async ({ origin, run }) => {
      origin.on('/silent', () => {})
      origin.on('/stall', stall)
      const errors = await run(async ({ createClient, url, failure }) => {
        const api = createClient(url, { retry: false })
        const response = await api.get('stall', { timeout: { idle: 50 } })
        return [
          await failure(api.get('silent', { timeout: { response: 50 } })),
          await failure(api.get('stall', { timeout: { idle: 50 } }).json()),
          await failure(api.get('stall', { timeout: 200 }).json()),
          await failure(response.json()),
        ]
      })
      expect(errors.map(({ name, phase }) => `${name} ${phase}`)).toEqual([
        'TimeoutError response',
        'TimeoutError idle',
        'TimeoutError attempt',
        'TimeoutError idle',
      ])
    })

    test('refreshes once for four 401s on a client and its child', async ({ origin, run }) => {
      origin.on(/^\/api/, ({ headers }) =>
        headers.authorization === 'Bearer new' ? { json: 'ok' } : { status: 401 },
      )
      origin.on('/token', { json: 'new' })
      const results = await run(({ createClient, bearerAuth, http, url }) => {
        const auth = bearerAuth({ token: 'old', refresh: () => http.post(`${url}/token`).json() })
        const api = createClient(`${url}/api`, { auth })
        const child = api.extend('child')
        return Promise.all(
          [api.get('1'), api.post('2'), child.get('3'), child.put('4')].map((call) => call.json()),
        )
      })
      expect(results).toEqual(['ok', 'ok', 'ok', 'ok'])
      expect(origin.count('/token')).toBe(1)
      expect(origin.statuses(/^\/api/).sort()).toEqual([200, 200, 200, 200, 401, 401, 401, 401])
    })

    test('sends no credentials to another origin', async ({ otherOrigin, run }) => {
      otherOrigin.on('/x', { headers: { 'access-control-allow-origin': '*' } })
      await run(async ({ createClient, url }, other) => {
        const api = createClient(url, {
          auth: ['user-a', 'secret'],
          headers: { 'x-key': 'secret' },
          params: { key: 'secret' },
        })
        await api.get(`${other}/x`)
      }, otherOrigin.url)
      expect(otherOrigin.log).toHaveLength(1)
      expect(otherOrigin.log[0].headers.authorization).toBeUndefined()
      expect(JSON.stringify(otherOrigin.log)).not.toContain('secret')
    })

    test("expects a redirect under redirect: 'manual'", async ({ origin, run }) => {
      origin.on('/old', { status: 302, headers: { location: '/new' } })
      await run(
        async ({ createClient, url }) => void (await createClient(url).get('old', { redirect: 'manual' })),
      )
      expect([origin.count('/old'), origin.count('/new')]).toEqual([1, 0])
    })

    test('reports progress, and keeps the URL of a redirected response', async ({ origin, run }) => {
      origin.on('/old', { status: 302, headers: { location: '/new' } })
      origin.on('/new', { body: 'x'.repeat(300_000) })
      const result = await run(async ({ createClient, url }) => {
        let last = null
        const response = await createClient(url).get('old', { onProgress: (progress) => (last = progress) })
        return {
          size: (await response.blob()).size,
          last,
          url: response.url,
          redirected: response.redirected,
        }
      })
      expect(result).toEqual({
        size: 300_000,
        last: { loaded: 300_000, total: 300_000 },
        url: `${origin.url}/new`,
        redirected: true,
      })
    })

    test('streams events as they come, and hangs up when the loop is left', async ({ origin, run }) => {
      let closed = false
      origin.on('/events', (_request, response) => {
        response.on('close', () => (closed = true))
        response.writeHead(200, { 'content-type': 'text/event-stream' }).write('id: 1\r\ndata: é\r\n\r\n')
      })
      const first = await run(async ({ createResource, url }) => {
        for await (const event of createResource(url).stream('events')) return event
      })
      expect(first).toEqual({ event: 'message', data: 'é', id: '1' })
      await expect.poll(() => closed).toBe(true)
    })
  })
}

base.describe('the client in a page', () => {
  base.beforeEach(({ page }) => page.goto('/'))

  base("resolves a relative base against the page's URL", async ({ page, origin }) => {
    origin.on('/api/me', { json: 'user-a' })
    expect(await page.evaluate(() => globalThis.stillfresh.createClient('/api').get('me').json())).toBe(
      'user-a',
    )
  })

  base('keeps a large integer exact with the parser from the docs', async ({ page, origin }) => {
    origin.on('/x', { body: '{"id":227490627192107008,"n":1.5}' })
    const result = await page.evaluate(() => {
      const parseJson = (text) =>
        JSON.parse(text, (_key, value, context) =>
          Number.isInteger(value) && !Number.isSafeInteger(value) ? context.source : value,
        )
      return globalThis.stillfresh.createClient('/', { parseJson }).get('x').json()
    })
    expect(result).toEqual({ id: '227490627192107008', n: 1.5 })
  })

  base('while offline, retries loopback but not another machine', async ({ page, context }) => {
    await context.setOffline(true)
    await page.waitForFunction(() => !navigator.onLine)
    const results = await page.evaluate(async () => {
      const outcome = async (baseUrl) => {
        let attempts = 0
        const fetch = () => {
          attempts++
          throw new TypeError('Failed to fetch')
        }
        const api = globalThis.stillfresh.createClient(baseUrl, { fetch, retry: { maxMs: 1 } })
        return api.get().catch(({ name, offline }) => ({ name, offline, attempts }))
      }
      return [await outcome('https://api.example'), await outcome('/api')]
    })
    expect(results).toEqual([
      { name: 'NetworkError', offline: true, attempts: 1 },
      { name: 'NetworkError', offline: true, attempts: 3 },
    ])
  })
})
