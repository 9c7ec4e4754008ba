import { expect } from '@playwright/test'
import { fresh, type Scenarios } from '../scenario.js'

const post = (json: unknown): RequestInit => ({
  method: 'POST',
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(json),
})

/** Writes, and the POSTs that are reads. */
export const writes: Scenarios = {
  async 'a write arrives whole, and outdates its URL and its list'({ tab, origin }) {
    const urls = ['/api/items/1', '/api/items?page=2', '/api/items/2']
    origin.on(/^\/api\/items/, fresh('old'))
    await tab.register()
    for (const url of urls) await tab.fetch(url)
    origin.on(/^\/api\/items/, fresh('new'))
    await tab.workerFetch('/api/items/1', { ...post({ title: 'é' }), method: 'PUT' })
    expect(origin.received('/api/items/1').at(-1)).toMatchObject({ method: 'PUT', body: '{"title":"é"}' })
    const texts = []
    for (const url of urls) texts.push((await tab.fetch(url)).text)
    expect(texts).toEqual(['new', 'new', 'old'])
  },

  async 'a DELETE removes the copy, and a refused write leaves it'({ tab, origin }) {
    origin.on('/api/item', fresh('one'))
    await tab.register()
    await tab.fetch('/api/item')
    origin.on('/api/item', { status: 409 })
    expect(await tab.fetch('/api/item', { method: 'DELETE' })).toMatchObject({ status: 409, detail: 'write' })
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'one', fromCache: true })
    origin.on('/api/item', { status: 204 })
    expect(await tab.fetch('/api/item', { method: 'DELETE' })).toMatchObject({ status: 204 })
    await origin.stop()
    await expect(tab.fetch('/api/item')).rejects.toThrow('TypeError')
  },

  async 'an upload arrives whole, and outdates its URL'({ tab, origin }) {
    origin.on('/api/files', ({ body }) => fresh(body.match(/content of \w+/)?.[0] ?? 'list'))
    await tab.register()
    await tab.run(({ worker }) => worker.setUser('user-a'))
    for (const via of ['link', 'plain']) {
      await tab.fetch('/api/files', { cache: 'reload' })
      const answer = await tab.run(({ describe, worker }, via) => {
        const body = new FormData()
        body.set('file', new Blob([`content of ${via}`]), 'file.txt')
        return describe((via === 'link' ? worker.fetch : fetch)('/api/files', { method: 'POST', body }))
      }, via)
      expect(answer.text).toBe(`content of ${via}`)
      expect(await tab.fetch('/api/files')).toMatchObject({ text: 'list', fromCache: false })
    }
  },

  async 'a write that redirects is sent once, and outdates its target'({ tab, origin }) {
    origin.on('/api/form', { status: 303, headers: { location: '/api/item' } })
    origin.on('/api/item', fresh('old'))
    await tab.register()
    await tab.fetch('/api/item')
    origin.on('/api/item', fresh('new'))
    expect(await tab.fetch('/api/form', post({}))).toMatchObject({ text: 'new', redirected: true })
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'new' })
    expect(origin.count('/api/form')).toBe(1)
  },

  async 'a body key gives each body its own entry'({ tab, origin }) {
    origin.on('/api/search', ({ body }) => fresh(`found ${body}`))
    await tab.register()
    for (const fromCache of [false, true]) {
      for (const term of [1, 2]) {
        const answer = await tab.workerFetch('/api/search', { ...post(term), stillfresh: { bodyKey: true } })
        expect(answer).toMatchObject({ text: `found ${term}`, fromCache })
      }
    }
    expect(origin.count('/api/search')).toBe(2)
    expect(Object.keys(origin.received('/api/search')[0]?.headers ?? {}).join()).not.toContain('stillfresh')
  },

  async 'a GraphQL query is read offline, and a mutation is not'({ tab, origin }) {
    origin.on('/api/graphql', { json: { data: { count: 1 } } })
    await tab.register({ config: { routes: [{ match: '/api/graphql', bodyKey: 'graphql' }] } })
    const [query, mutation] = [post({ query: '{ count }' }), post({ query: 'mutation { count }' })]
    await tab.fetch('/api/graphql', query)
    expect(await tab.fetch('/api/graphql', mutation)).toMatchObject({ status: 200, stored: false })
    await origin.stop()
    expect(await tab.fetch('/api/graphql', query)).toMatchObject({
      text: '{"data":{"count":1}}',
      stale: true,
    })
    await expect(tab.fetch('/api/graphql', mutation)).rejects.toThrow('TypeError')
  },
}
