import { expect, test } from '../support/fixtures.js'
import { FRESH, openPage, read, storedPaths } from './page.js'

const workerWith = (options) => `import { installWorker } from 'stillfresh/worker'\ninstallWorker(${options})`

/** A worker whose console the page can read, from its very first line. */
const workerWithConsole = (options) => `
  const lines = []
  console.info = console.warn = (line) => lines.push(line)
  addEventListener('fetch', (event) => event.request.url.endsWith('/console') && event.respondWith(Response.json(lines)))
  ${workerWith(options)}`

test('the first matching route wins, with its own options over the shared ones', async ({
  page,
  origin,
  otherOrigin,
}) => {
  origin.serveWorker(
    workerWith(`{ cacheControl: 'max-age=60', routes: [
      { match: '/api/live/', cacheControl: 'no-store' },
      { match: ['/api/', /^\\/v\\d\\//g], exclude: /secret/ },
      { match: '/mock/', fetch: () => new Response('mocked'), key: () => 'one' },
      '${otherOrigin.url}/api/',
    ] }`),
  )
  for (const server of [origin, otherOrigin])
    server.on(/\/(a|b|secret)$/, { headers: { 'access-control-allow-origin': '*' } })
  await openPage(page)
  for (const path of [
    '/api/live/a',
    '/api/a',
    '/v1/a',
    '/v2/a',
    '/api/secret',
    '/off/a',
    `${otherOrigin.url}/v3/a`,
    `${otherOrigin.url}/api/b`,
  ]) {
    await read(page, path)
  }
  expect((await storedPaths(page)).sort()).toEqual(['/api/a', '/api/b', '/v1/a', '/v2/a'])
  await read(page, '/mock/a')
  expect(await read(page, '/mock/b')).toMatchObject({ body: 'mocked', fromCache: true })
})

test('metadata headers work from a plain fetch, and reach no origin, on a route or off', async ({
  page,
  origin,
  otherOrigin,
}) => {
  await openPage(page, { routes: ['/api/'] })
  origin.on(/\/a$/, { headers: { 'cache-control': 'no-store' } })
  otherOrigin.on('/a', { headers: { 'access-control-allow-origin': '*' } })
  const init = { headers: { 'X-Stillfresh-Spec-Ignore': 'true', 'X-Stillfresh-Ttl': 'soon' } }
  await read(page, '/api/a', init)
  expect(await read(page, '/api/a', init)).toMatchObject({
    fromCache: true,
    specIgnored: true,
    detail: expect.stringContaining('x-stillfresh-ttl'),
  })
  await read(page, '/off/a', { ...init, method: 'POST', body: 'sent' })
  expect((await read(page, `${otherOrigin.url}/a`, init)).status).toBe(200)
  const received = [...origin.received(/\/a$/), ...otherOrigin.log]
  expect(received.map(({ method, body }) => method + body)).toEqual(['GET', 'POSTsent', 'GET'])
  expect(received.flatMap(({ headers }) => Object.keys(headers)).join()).not.toContain('stillfresh')
})

test('a no-cors request on a route is untouched, and not stored', async ({ page, origin }) => {
  await openPage(page, { routes: ['/api/'] })
  origin.on('/api/a', { body: 'a', headers: FRESH })
  expect(await read(page, '/api/a', { mode: 'no-cors' })).toMatchObject({ body: 'a', stored: false })
  expect(await storedPaths(page)).toEqual([])
})

test('a navigation on a route that is redirected loads, and a form that is posted invalidates', async ({
  page,
  origin,
}) => {
  await openPage(page, { routes: ['/api/'] })
  origin.on('/api/a', ({ method }) =>
    method === 'GET' ? { headers: FRESH } : { status: 303, headers: { location: '/?done' } },
  )
  await read(page, '/api/a')
  await page.evaluate(() => {
    document.body.innerHTML = '<form method="post" action="/api/a"><button>Send</button></form>'
  })
  await page.getByRole('button').click()
  await expect(page).toHaveURL('/?done')
  expect((await read(page, '/api/a')).detail).toBe('invalidated')
})

test('an XHR file upload on a route gets progress events, and its list goes stale', async ({
  page,
  origin,
}) => {
  await openPage(page, { routes: ['/api/'] })
  origin.on(/^\/api\/files/, { headers: FRESH })
  for (const kind of ['form', 'typed', 'untyped']) {
    await read(page, '/api/files')
    const loaded = await page.evaluate(async (kind) => {
      const file = new Blob([new Uint8Array(500_000)], { type: kind === 'untyped' ? '' : 'image/png' })
      const form = new FormData()
      form.set('file', file)
      const request = new XMLHttpRequest()
      let loaded = 0
      request.upload.onprogress = (event) => {
        loaded = event.loaded
      }
      request.open('PUT', '/api/files/1')
      request.send(kind === 'form' ? form : file)
      await new Promise((resolve) => request.addEventListener('loadend', resolve))
      return loaded
    }, kind)
    expect(loaded, kind).toBeGreaterThanOrEqual(500_000)
    expect((await read(page, '/api/files')).detail).toBe('invalidated')
  }
})

test('a video plays through its ranges, and offline from a stored copy', async ({
  page,
  origin,
  otherOrigin,
}) => {
  await openPage(page, { routes: ['/api/', `${otherOrigin.url}/api/`] })
  const video = Buffer.from(
    await page.evaluate(async () => {
      const canvas = document.createElement('canvas')
      const recorder = new MediaRecorder(canvas.captureStream(), { mimeType: 'video/webm' })
      const painting = setInterval(() => canvas.getContext('2d').fillRect(Math.random() * 99, 0, 9, 9), 20)
      const chunks = []
      recorder.ondataavailable = ({ data }) => chunks.push(data) === 5 && recorder.stop()
      recorder.start(100)
      await new Promise((resolve) => recorder.addEventListener('stop', resolve))
      clearInterval(painting)
      return [...new Uint8Array(await new Blob(chunks).arrayBuffer())]
    }),
  )
  for (const server of [origin, otherOrigin]) {
    server.on('/api/video', ({ headers: { range } }) => {
      const start = Number(/\d+/.exec(range ?? '0')[0])
      const part = range && { 'content-range': `bytes ${start}-${video.length - 1}/${video.length}` }
      const headers = { ...FRESH, ...part, 'content-type': 'video/webm', 'access-control-allow-origin': '*' }
      return { status: range ? 206 : 200, headers, body: video.subarray(start) }
    })
  }
  const play = (src, crossOrigin) =>
    page.evaluate(
      (options) => {
        const element = Object.assign(document.createElement('video'), { muted: true, ...options })
        return new Promise((resolve, reject) => {
          Object.assign(element, {
            onended: resolve,
            onerror: () => reject(new Error(element.error.message)),
          }).play()
        }).then(({ type }) => type)
      },
      { crossOrigin, src },
    )

  expect(await play('/api/video?no-cors', null)).toBe('ended')
  expect(await play('/api/video?cors', 'anonymous')).toBe('ended')
  expect(await play(`${otherOrigin.url}/api/video`, 'anonymous')).toBe('ended')
  expect(origin.received('/api/video?cors')[0].headers.range).toBe('bytes=0-')
  await page.evaluate(() => worker.warm(['/api/video']))
  await origin.stop()
  expect(await play('/api/video', 'anonymous')).toBe('ended')
})

for (const [name, listen] of Object.entries({
  EventSource: () =>
    new Promise((resolve) =>
      new EventSource('/api/events').addEventListener('message', ({ data }) => resolve(data)),
    ),
  fetch: async () => {
    globalThis.reader = (await fetch('/api/events')).body.pipeThrough(new TextDecoderStream()).getReader()
    return (await reader.read()).value
  },
})) {
  test(`events reach ${name} at once, are not stored, and block no update`, async ({ page, origin }) => {
    origin.serveWorker(workerWith(`{ routes: ['/api/'], force: true }`))
    await openPage(page)
    origin.on('/api/events', (_request, response) => {
      response.writeHead(200, { 'content-type': 'text/event-stream' }).write('data: first\n\n')
    })
    expect(await page.evaluate(listen)).toContain('first')
    expect(await storedPaths(page)).toEqual([])

    origin.serveWorker(workerWith(`{ routes: ['/api/'] }`))
    const replaced = await page.evaluate(async () => {
      const before = navigator.serviceWorker.controller
      const waiting = new Promise((resolve) => worker.on('update', resolve))
      await (await navigator.serviceWorker.getRegistration()).update()
      await waiting
      await worker.applyUpdate()
      return navigator.serviceWorker.controller !== before
    })
    expect(replaced).toBe(true)
  })
}

test('debug says what became of each request, and a route that can never match says so', async ({
  page,
  origin,
}) => {
  origin.serveWorker(
    workerWithConsole(`{ debug: true, routes: ['/api/', { match: '/api/users', ttl: 5 }, '/files/*'] }`),
  )
  origin.on(/\/a$/, { headers: { 'cache-control': 'no-store' } })
  await openPage(page)
  await read(page, '/api/a')
  await read(page, '/off/a')
  expect(JSON.parse((await read(page, '/console')).body)).toEqual([
    expect.stringMatching(/api\/users can never match: .*\/api\/ takes all/),
    expect.stringMatching(/files\/\* can never match: a string is a prefix/),
    expect.stringMatching(/GET .*\/api\/a: fwd=uri-miss.*no-store: set cacheControl or force/),
    expect.stringMatching(/GET .*\/off\/a: left to the browser: it matches no route/),
  ])
})
