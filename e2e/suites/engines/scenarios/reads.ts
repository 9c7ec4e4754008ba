import { expect } from '@playwright/test'
import { fresh, type Scenarios, stale } from '../scenario.js'

/** Storing, validating and reading offline. */
export const reads: Scenarios = {
  async 'a fresh response is stored, and read again with no request'({ tab, origin }) {
    origin.on('/api/item', fresh('one'))
    await tab.register()
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'one', stored: true, fromCache: false })
    const hit = { status: 200, text: 'one', fromCache: true, stale: false, url: `${origin.url}/api/item` }
    expect(await tab.fetch('/api/item')).toMatchObject(hit)
    expect(await tab.workerFetch('/api/item')).toMatchObject(hit)
    expect(origin.count('/api/item')).toBe(1)
  },

  async 'a stale copy is validated by a real 304, and replaced by a 200'({ tab, origin }) {
    origin.on('/api/item', stale('one'))
    await tab.register()
    await tab.fetch('/api/item')
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'one', fromCache: true, revalidated: true })
    origin.on('/api/item', stale('two'))
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'two', fromCache: false })
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'two', fromCache: true })
    expect(origin.statuses('/api/item')).toEqual([200, 304, 200, 304])
    // Express ignores a validator, and a CDN steps aside, when a request says no-cache.
    for (const { headers } of origin.received('/api/item'))
      expect(`${headers['cache-control']} ${headers.pragma}`).not.toContain('no-cache')
  },

  async 'Last-Modified validates too'({ tab, origin }) {
    const headers = { 'cache-control': 'no-cache', 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' }
    origin.on('/api/item', { body: 'one', headers })
    await tab.register()
    await tab.fetch('/api/item')
    expect(await tab.fetch('/api/item')).toMatchObject({ status: 200, text: 'one', revalidated: true })
    expect(origin.statuses('/api/item')).toEqual([200, 304])
  },

  async 'stale-while-revalidate answers at once, and updates behind'({ tab, origin }) {
    origin.on('/api/item', stale('one', { 'cache-control': 'max-age=0, stale-while-revalidate=600' }))
    await tab.register()
    await tab.fetch('/api/item')
    origin.on('/api/item', fresh('two'))
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'one', stale: true })
    await expect.poll(() => tab.fetch('/api/item')).toMatchObject({ text: 'two', stale: false })
    expect(origin.count('/api/item')).toBe(2)
  },

  async 'Vary keeps a variant for each language'({ tab, origin }) {
    origin.on('/api/item', ({ headers }) =>
      fresh(`${headers['accept-language']}`, { vary: 'Accept-Language' }),
    )
    await tab.register()
    for (const fromCache of [false, true]) {
      for (const text of ['de', 'fr']) {
        const answer = await tab.fetch('/api/item', { headers: { 'accept-language': text } })
        expect(answer).toMatchObject({ text, fromCache })
      }
      expect(await tab.fetch('/api/item')).toMatchObject({ fromCache })
    }
    expect(origin.count('/api/item')).toBe(3)
  },

  async 'offline gives a stale copy, a 504 where that is forbidden, or the network error'({ tab, origin }) {
    origin.on('/api/item', stale('one'))
    origin.on('/api/strict', stale('one', { 'cache-control': 'no-cache' }))
    await tab.register()
    await tab.fetch('/api/item')
    await tab.fetch('/api/strict')
    await origin.stop()
    expect(await tab.fetch('/api/item')).toMatchObject({ status: 200, text: 'one', stale: true })
    const refusal = { status: 504, detail: expect.stringContaining('allowStale') }
    expect(await tab.fetch('/api/strict')).toMatchObject(refusal)
    await expect(tab.fetch('/api/unread')).rejects.toThrow('TypeError')
    await origin.start()
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'one', stale: false, revalidated: true })
  },

  async 'the cache modes reload, no-cache and no-store reach the origin'({ tab, origin }) {
    origin.on('/api/item', fresh('one', { etag: '"one"' }))
    await tab.register()
    await tab.fetch('/api/item')
    expect(await tab.fetch('/api/item', { cache: 'no-cache' })).toMatchObject({
      text: 'one',
      revalidated: true,
    })
    expect(await tab.fetch('/api/item', { cache: 'reload' })).toMatchObject({
      fromCache: false,
      stored: true,
    })
    origin.on('/api/item', fresh('two'))
    expect(await tab.fetch('/api/item', { cache: 'no-store' })).toMatchObject({ text: 'two', stored: false })
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'one', fromCache: true })
    expect(origin.statuses('/api/item')).toEqual([200, 304, 200, 200])
  },

  async 'the cache modes force-cache and only-if-cached do not'({ tab, origin }) {
    origin.on('/api/item', stale('one'))
    await tab.register()
    const onlyIfCached = { cache: 'only-if-cached', mode: 'same-origin' } as const
    expect(await tab.fetch('/api/item', onlyIfCached)).toMatchObject({ status: 504 })
    await tab.fetch('/api/item')
    const copy = { text: 'one', fromCache: true, stale: true }
    expect(await tab.fetch('/api/item', { cache: 'force-cache' })).toMatchObject(copy)
    expect(await tab.fetch('/api/item', onlyIfCached)).toMatchObject(copy)
    expect(await tab.workerFetch('/api/item', { stillfresh: { onlyIfCached: true } })).toMatchObject(copy)
    expect(origin.count('/api/item')).toBe(1)
  },

  async "the page's own If-None-Match gets a 304"({ tab, origin }) {
    origin.on('/api/item', fresh('one', { etag: '"one"' }))
    await tab.register()
    await tab.fetch('/api/item')
    const answer = await tab.fetch('/api/item', { headers: { 'if-none-match': '"one"' } })
    expect(answer).toMatchObject({ status: 304, text: '' })
  },

  async 'a redirect is followed, and neither end is stored'({ tab, origin }) {
    origin.on('/api/old', { status: 302, headers: { location: '/api/new' } })
    origin.on('/api/new', fresh('one'))
    await tab.register()
    const followed = { text: 'one', redirected: true, url: `${origin.url}/api/new`, fromCache: false }
    expect(await tab.fetch('/api/old')).toMatchObject(followed)
    expect(await tab.workerFetch('/api/old')).toMatchObject(followed)
    expect(await tab.fetch('/api/old', { redirect: 'manual' })).toMatchObject({ status: 0 })
    await expect(tab.fetch('/api/old', { redirect: 'error' })).rejects.toThrow('TypeError')
    expect(await tab.run(({ worker }) => worker.entries())).toEqual([])
  },

  async 'equal reads at once share one request'({ tab, origin }) {
    origin.on('/api/item', fresh('one'))
    await tab.register()
    const answers = await tab.run(({ describe }) =>
      Promise.all(Array.from({ length: 10 }, () => describe(fetch('/api/item')))),
    )
    expect(answers.map(({ text }) => text)).toEqual(Array(10).fill('one'))
    expect(origin.count('/api/item')).toBe(1)
  },

  async 'three pages are iterated, and again offline'({ tab, origin }) {
    origin.on('/api/items', ({ query }) => {
      const page = Number(query.get('page') ?? 1)
      const link = page < 3 ? { link: `</api/items?page=${page + 1}>; rel="next"` } : undefined
      return { json: [page * 2 - 1, page * 2], headers: { 'cache-control': 'max-age=0', ...link } }
    })
    await tab.register()
    const iterate = (): Promise<unknown[]> =>
      tab.run(async ({ createClient, paginate, worker }) => {
        const items = []
        for await (const item of paginate(createClient('/api', { fetch: worker.fetch }), 'items'))
          items.push(item)
        return items
      })
    expect(await iterate()).toEqual([1, 2, 3, 4, 5, 6])
    await origin.stop()
    expect(await iterate()).toEqual([1, 2, 3, 4, 5, 6])
    expect(origin.count('/api/items')).toBe(3)
  },
}
