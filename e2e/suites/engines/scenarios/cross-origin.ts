import { expect } from '@playwright/test'
import type { Origin } from '../../../../testing/origin.js'
import { fresh, type Scenarios, stale } from '../scenario.js'

/** All that most APIs send: no header is exposed, and none is allowed. */
const CORS = { 'access-control-allow-origin': '*' }

const exchanges = ({ log }: Origin): string[] => log.map(({ method, status }) => `${method} ${status}`)

/** An API on another origin. */
export const crossOrigin: Scenarios = {
  async 'cross-origin: stored with no preflight, whatever the metadata'({ tab, other }) {
    const url = `${other.url}/item`
    other.on('/item', { body: 'one', headers: CORS })
    await tab.register({ config: { routes: [other.url] }, memory: true })
    await tab.run(({ worker }) => worker.setUser('user-a'))
    const init = { stillfresh: { cacheControl: 'max-age=600' } }
    expect(await tab.workerFetch(url, init)).toMatchObject({ text: 'one', stored: true })
    expect(await tab.workerFetch(url, init)).toMatchObject({ text: 'one', fromCache: true })
    expect(await tab.fetch(url, { headers: { 'x-stillfresh-ttl': '600' } })).toMatchObject({
      fromCache: true,
    })
    expect(exchanges(other)).toEqual(['GET 200'])
  },

  async 'cross-origin: validated by a 304 with no preflight, and read offline'({ tab, other }) {
    const url = `${other.url}/item`
    other.on('/item', stale('one', CORS))
    await tab.register({ config: { routes: [other.url] } })
    await tab.fetch(url)
    expect(await tab.fetch(url)).toMatchObject({ status: 200, text: 'one', revalidated: true })
    other.on('/item', stale('two', CORS))
    expect(await tab.fetch(url)).toMatchObject({ text: 'two' })
    await other.stop()
    expect(await tab.fetch(url)).toMatchObject({ text: 'two', stale: true })
    expect(exchanges(other)).toEqual(['GET 200', 'GET 304', 'GET 200'])
  },

  async 'cross-origin: users who share an ETag get their own bodies'({ tab, other }) {
    other.on('/item', ({ headers }) =>
      stale(`${headers.authorization}`, {
        ...CORS,
        'access-control-allow-headers': 'authorization',
        etag: '"7"',
      }),
    )
    await tab.register({ config: { routes: [other.url] } })
    for (const text of ['ann', 'bob', 'ann', 'ann', 'bob']) {
      await tab.run(({ worker }, user) => worker.setUser(user), text)
      expect(await tab.fetch(`${other.url}/item`, { headers: { authorization: text } })).toMatchObject({
        text,
      })
    }
  },

  async 'cross-origin: a hidden Vary still keeps variants apart'({ tab, other }) {
    other.on('/item', ({ headers }) =>
      fresh(`${headers['accept-language']}`, { ...CORS, vary: 'Accept-Language' }),
    )
    await tab.register({ config: { routes: [other.url] } })
    for (const fromCache of [false, true]) {
      for (const text of ['de', 'fr']) {
        const answer = await tab.fetch(`${other.url}/item`, { headers: { 'accept-language': text } })
        expect(answer).toMatchObject({ text, fromCache })
      }
    }
    expect(exchanges(other)).toEqual(['GET 200', 'GET 200'])
  },

  async 'cross-origin: a simple POST needs no preflight, and outdates its URL'({ tab, other }) {
    const url = `${other.url}/item`
    other.on('/item', fresh('old', CORS))
    await tab.register({ config: { routes: [other.url] } })
    await tab.run(({ worker }) => worker.setUser('user-a'))
    await tab.workerFetch(url)
    other.on('/item', fresh('new', CORS))
    await tab.workerFetch(url, { method: 'POST', body: 'new' })
    expect(await tab.workerFetch(url)).toMatchObject({ text: 'new' })
    expect(exchanges(other)).toEqual(['GET 200', 'POST 200', 'GET 200'])
  },

  async 'cross-origin: a redirect from our own origin needs no preflight'({ tab, origin, other }) {
    origin.on('/api/file', { status: 302, headers: { location: `${other.url}/file` } })
    other.on('/file', fresh('one', CORS))
    await tab.register()
    expect(await tab.fetch('/api/file')).toMatchObject({ text: 'one', url: `${other.url}/file` })
    expect(exchanges(other)).toEqual(['GET 200'])
  },
}
