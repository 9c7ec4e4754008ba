import { once } from 'node:events'
import { createServer, type Server } from 'node:http'
import type { AddressInfo } from 'node:net'
import { expect } from '@playwright/test'
import type { Origin } from '../../../../testing/origin.js'
import { fresh, type Scenarios } from '../scenario.js'

const MB = 1_000_000

const CORS = { 'access-control-allow-origin': '*', 'access-control-allow-headers': '*' }

/** A server that takes no more of an upload than its buffers hold, until its URL gets a GET. It answers with the size. */
async function stallingServer(): Promise<Server> {
  const resumed = new Set<string | undefined>()
  const server = createServer(async (request, response) => {
    if (request.method === 'GET') {
      resumed.add(request.url)
      server.emit(`${request.url}`)
    }
    let size = 0
    if (request.method === 'POST' && !resumed.has(request.url)) await once(server, `${request.url}`)
    for await (const chunk of request) size += chunk.length
    response.writeHead(200, CORS).end(`${size}`)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  return server
}

/** Answers once an upload to this path is there in full. */
async function arrival(origin: Origin, path: string): Promise<object> {
  await expect.poll(() => origin.received(path).some(({ body }) => body), { timeout: 50_000 }).toBe(true)
  return {}
}

/** Uploads with `onUploadProgress`. */
export const uploads: Scenarios = {
  async 'an upload of any body shows its progress midway, under a worker'({ tab }) {
    const server = await stallingServer()
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`
    try {
      await tab.register({ config: { routes: [`${url}/`] } })
      for (const kind of ['file', 'json', 'stream']) {
        const { reports, arrived } = await tab.run(
          async ({ createClient, withUploadProgress, worker }, url, kind, size) => {
            const text = 'x'.repeat(size)
            const body = {
              file: { file: new File([text], 'a.txt') },
              json: { text },
              stream: new Blob([text]).stream(),
            }[kind]
            const reports: { loaded: number; total: number | undefined }[] = []
            const api = withUploadProgress(createClient(url, { fetch: worker.fetch }))
            // The upload ends only if a part of it is reported first.
            const call = api.post(kind, {
              body,
              onUploadProgress(progress) {
                reports.push(progress)
                if (reports.length === 2) fetch(`${url}/${kind}`, { cache: 'no-store' })
              },
            })
            return { arrived: await call.json<number>(), reports }
          },
          ...([url, kind, 24 * MB] as const),
        )
        expect(arrived).toBeGreaterThanOrEqual(24 * MB)
        expect(reports[1]?.loaded).toBeLessThan(arrived)
        expect([reports[0], reports.at(-1)]).toEqual(
          [0, arrived].map((loaded) => ({ loaded, total: arrived })),
        )
      }
    } finally {
      server.close().closeAllConnections()
    }
  },

  async 'an upload with progress gets auth, hooks, redirects and errors'({ tab, origin }) {
    origin.on('/api/old', { status: 307, headers: { location: '/api/files' } })
    origin.on('/api/files', ({ headers }) =>
      headers.authorization === 'Bearer new' ? { status: 201, json: 7 } : { status: 401 },
    )
    origin.on('/api/refused', { status: 422, json: { error: 'too big' } })
    origin.on('/api/reset', (_request, response) => response.destroy())
    origin.on(/^\/api\/(hang|aborted)$/, () => {})
    origin.on('/arrived', () => arrival(origin, '/api/aborted'))
    await tab.register()
    const result = await tab.run(async ({ bearerAuth, createClient, withUploadProgress, worker }) => {
      const statuses: number[] = []
      const api = withUploadProgress(
        createClient('/api', {
          fetch: worker.fetch,
          auth: bearerAuth({ token: 'old', refresh: () => 'new' }),
          hooks: {
            request: ({ headers }) => headers.set('x-hook', '1'),
            response: ({ status }) => statuses.push(status),
          },
        }),
      )
      const files = new DataTransfer()
      for (const name of ['a', 'b']) files.items.add(new File([`bytes of ${name}`], name))
      const options = { body: { files: files.files }, onUploadProgress() {} }
      const call = api.post('old', options)
      const clone = (await call).clone()
      const [id, { url, redirected }] = [await clone.json(), clone]
      const controller = new AbortController()
      fetch('/arrived').then(() => controller.abort())
      const failures = [
        api.post('refused', options),
        api.post('reset', options),
        api.post('hang', { ...options, timeout: 200 }),
        api.post('files', { ...options, redirect: 'error' }),
        api.post('aborted', { ...options, signal: controller.signal }),
      ].map((failing) => failing.catch(({ name, body }) => body ?? name))
      return { id, url, redirected, failures: await Promise.all(failures), statuses }
    })
    expect(result).toEqual({
      ...{ id: 7, url: `${origin.url}/api/files`, redirected: true, statuses: [401, 201, 422] },
      failures: [{ error: 'too big' }, 'NetworkError', 'TimeoutError', 'EncodeError', 'AbortError'],
    })
    const { headers, body } = origin.received('/api/files')[1] ?? {}
    expect(Object.keys(headers ?? {}).filter((name) => name.startsWith('x-'))).toEqual(['x-hook'])
    expect(body).toMatch(/name="files"; filename="a".*bytes of a.*name="files"; filename="b".*bytes of b/s)
  },

  async 'an upload that is retried has the same bytes, and a generator is refused'({ tab, origin }) {
    origin.on('/files', () => ({ status: origin.count('/files') > 1 ? 200 : 503 }))
    const refusal = await tab.run(async ({ createClient }) => {
      const api = createClient('/files', { retry: { maxMs: 1 } })
      await api.put('', { body: { file: new File(['bytes of a'], 'a') } })
      return api.post('', { body: { async *[Symbol.asyncIterator]() {} } }).catch(({ name }) => name)
    })
    const [first, ...others] = origin
      .received('/files')
      .map(({ headers, body }) => `${headers['content-type']}\n${body}`)
    expect(first).toMatch(/^multipart\/form-data; ?boundary=(\S+)\n--\1.*bytes of a/s)
    expect([others, refusal]).toEqual([[first], 'EncodeError'])
  },

  async 'an upload with progress outdates what was read while it ran'({ tab, origin }) {
    await tab.register({ memory: true })
    for (const [path, transport] of [
      ['/api/files', 'worker'],
      ['/files', 'createCache'],
    ] as const) {
      let finish = (): void => {}
      let listing = 'old'
      origin.on(path, ({ method }, response) => {
        if (method === 'GET') return fresh(listing)
        finish = () => response.end()
        return undefined
      })
      origin.on('/arrived', () => arrival(origin, path))
      origin.on('/finish', () => {
        listing = 'new'
        finish()
        return {}
      })
      const texts = await tab.run(
        async ({ createCache, createClient, withUploadProgress, worker }, path, transport) => {
          const cache = transport === 'worker' ? worker : createCache({ name: 'page' })
          const api = withUploadProgress(createClient(path, { fetch: cache.fetch }))
          const call = api.post('', { body: new Blob(['a']), onUploadProgress() {} })
          await fetch('/arrived', { cache: 'no-store' })
          const during = [await api.get().text(), await cache.stats().then(() => api.get().text())]
          await Promise.all([fetch('/finish'), call])
          return [...during, await api.get().text()]
        },
        ...([path, transport] as const),
      )
      expect(texts).toEqual(['old', 'old', 'new'])
    }
  },
}
