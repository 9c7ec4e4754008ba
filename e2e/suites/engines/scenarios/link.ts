import { expect } from '@playwright/test'
import { fresh, type Scenarios, stale } from '../scenario.js'
import { API } from '../tab.js'

/** The page's link to its worker. */
export const link: Scenarios = {
  async "a first visit's read is handed over, and is there offline"({ tab, origin }) {
    origin.on('/api/item', stale('one'))
    const first = await tab.run(async (page, config) => {
      page.worker = page.registerWorker('/sw.js', { config })
      const answer = await page.describe(page.worker.fetch('/api/item'))
      return { ...answer, ready: await page.worker.ready }
    }, API)
    expect(first).toMatchObject({ text: 'one', stored: false, ready: 'controlling' })
    await expect.poll(() => tab.run(({ worker }) => worker.entries())).toHaveLength(1)
    await origin.stop()
    expect(await tab.fetch('/api/item')).toMatchObject({ text: 'one', stale: true })
    expect(origin.count('/api/item')).toBe(1)
  },

  async 'a second visit reads from the cache at once'({ tab, origin }) {
    origin.on('/api/item', fresh('one'))
    await tab.register()
    await tab.fetch('/api/item')
    await tab.goto(origin)
    const answer = await tab.run(
      ({ describe, registerWorker }, config) =>
        describe(registerWorker('/sw.js', { config }).fetch('/api/item')),
      API,
    )
    expect(answer).toMatchObject({ text: 'one', fromCache: true })
  },

  async 'a missing script fails ready, and requests still succeed'({ tab, origin }) {
    origin.on('/sw.js', { status: 404 })
    origin.on('/api/item', fresh('one'))
    await expect(tab.register()).rejects.toThrow('/sw.js could not be registered')
    expect(await tab.workerFetch('/api/item')).toMatchObject({ text: 'one', stored: false })
  },

  async 'warm, entries, stats, invalidate, delete and clear answer'({ tab, origin }) {
    origin.on(/^\/api\//, fresh('one'))
    await tab.register()
    const states = (): Promise<string[]> =>
      tab.run(async ({ worker }) =>
        (await worker.entries()).map(({ url, stale }) => `${url.at(-1)} ${stale}`),
      )
    expect(await tab.run(({ worker }) => worker.warm(['/api/a', '/api/b', '/api/c']))).toMatchObject({
      failed: [],
    })
    expect(await tab.run(({ worker }) => worker.stats())).toMatchObject({ entries: 3, bytes: 9 })
    expect(await tab.run(({ worker }) => worker.invalidate({ url: '/api/a' }))).toBe(1)
    expect(await tab.run(({ worker }) => worker.delete({ prefix: '/api/b' }))).toBe(1)
    expect(await states()).toEqual(['a true', 'c false'])
    await tab.run(({ worker }) => worker.clear())
    expect(await states()).toEqual([])
  },

  async 'another page hears of each change'({ tab, origin }) {
    origin.on('/api/item', fresh('one'))
    await tab.register()
    const frame = await tab.openFrame(origin)
    await frame.register()
    const url = `${origin.url}/api/item`
    const hears = (reason: string): Promise<void> =>
      expect.poll(() => frame.run(({ changes }) => changes.splice(0))).toEqual([{ url, reason }])
    await tab.fetch(url)
    await tab.fetch(url, { method: 'PUT', body: 'two' })
    await hears('invalidated')
    origin.on('/api/item', fresh('two'))
    await tab.fetch(url)
    await hears('updated')
    await tab.fetch(url, { method: 'DELETE' })
    await hears('deleted')
  },

  async "the page's memory answers with no fetch, until a write"({ tab, origin }) {
    origin.on('/api/item', fresh('one'))
    await tab.register({ memory: true })
    await tab.workerFetch('/api/item')
    await tab.workerFetch('/api/item')
    const remembered = await tab.run(({ describe, worker }) => {
      const { fetch } = window
      window.fetch = () => Promise.reject(new Error('The read left the page'))
      return describe(worker.fetch('/api/item')).finally(() => Object.assign(window, { fetch }))
    })
    expect(remembered).toMatchObject({ text: 'one', fromCache: true, url: `${origin.url}/api/item` })
    origin.on('/api/item', fresh('two'))
    await tab.workerFetch('/api/item', { method: 'PUT', body: 'two' })
    expect(await tab.workerFetch('/api/item')).toMatchObject({ text: 'two' })
    await tab.workerFetch('/api/item')
    origin.on('/api/item', fresh('three'))
    await tab.fetch('/api/item', { method: 'PUT', body: 'three' })
    await expect.poll(() => tab.workerFetch('/api/item')).toMatchObject({ text: 'three' })
  },

  async 'an abort closes the connection to the origin'({ tab, origin }) {
    let closed = false
    const arrived = new Promise<void>((resolve) =>
      origin.on('/api/slow', (_request, response) => {
        response.on('close', () => {
          closed = true
        })
        resolve()
      }),
    )
    origin.on('/arrived', () => arrived.then(() => ({})))
    await tab.register()
    const aborted = tab.run(({ worker }) => {
      const controller = new AbortController()
      fetch('/arrived').then(() => controller.abort())
      return worker.fetch('/api/slow', { signal: controller.signal })
    })
    await expect(aborted).rejects.toThrow('AbortError')
    await expect.poll(() => closed).toBe(true)
  },

  async 'unregister removes the worker and its data'({ tab, origin }) {
    origin.on('/api/item', fresh('one'))
    await tab.register()
    await tab.fetch('/api/item')
    const left = await tab.run(async ({ worker }) => {
      await worker.unregister()
      return [...(await navigator.serviceWorker.getRegistrations()), ...(await indexedDB.databases())]
    })
    expect(left).toEqual([])
    expect(await tab.workerFetch('/api/item')).toMatchObject({ text: 'one', fromCache: false })
  },
}
