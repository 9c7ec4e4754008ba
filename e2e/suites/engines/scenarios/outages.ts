import { expect } from '@playwright/test'
import type { WorkerConfig } from '../../../../src/index.js'
import type { Reply } from '../../../../testing/reply.js'
import { htmlPage, OUTAGES, type Outage } from '../../outages/outages.js'
import type { Scenarios } from '../scenario.js'
import { API, type Tab } from '../tab.js'

/** Longer than a scenario may run, so a copy that comes was not served by the timeout. */
const PATIENT = { timeoutMs: 120_000 }
const IMPATIENT = { timeoutMs: 300 }
const EVENTUALLY = { timeout: 30_000 }

const LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="24" height="16"/>'

/** JSON that RFC 9111 alone would never serve without the origin. */
function data(json: number, cacheControl = 'no-cache, private'): Reply {
  return { json, headers: { 'cache-control': cacheControl } }
}

const copyOf = (json: number) => ({ status: 200, text: `${json}`, fromCache: true, stale: true })

function register(tab: Tab, offline: WorkerConfig['offline']): Promise<void> {
  return tab.register({ config: { ...API, offline } })
}

function survives(outage: Outage, offline: WorkerConfig['offline']): Scenarios[string] {
  return async ({ tab, origin }) => {
    origin.on('/api/item', data(1))
    await register(tab, offline)
    await tab.fetch('/api/item')
    origin.on('/api/item', outage)
    expect(await tab.fetch('/api/item')).toMatchObject(copyOf(1))
    expect(await tab.workerFetch('/api/item')).toMatchObject(copyOf(1))
    origin.on('/api/item', data(2))
    await expect.poll(() => tab.fetch('/api/item'), EVENTUALLY).toMatchObject({ text: '2', stale: false })
  }
}

/** The `offline` option, while the API is out of reach. */
export const outages: Scenarios = {
  'outage: a reset gives the copy': survives(OUTAGES.reset, PATIENT),
  'outage: a hang gives the copy': survives(OUTAGES.hang, IMPATIENT),
  'outage: a stalled body gives the copy': survives(OUTAGES['stalled body'], IMPATIENT),
  'outage: a 502 gives the copy': survives(OUTAGES['502 page'], PATIENT),
  'outage: a 522 gives the copy': survives(OUTAGES['522 page'], PATIENT),
  "outage: a portal's HTML gives the copy": survives(OUTAGES.portal, PATIENT),

  async 'outage: a redirected read has a copy, for outages only'({ tab, origin }) {
    origin.on('/api/rows', { status: 307, headers: { location: '/api/rows/' } })
    await register(tab, PATIENT)
    const finalUrl = `${origin.url}/api/rows/`
    for (const version of [1, 2]) {
      origin.on('/api/rows/', data(version))
      const followed = { text: `${version}`, redirected: true, url: finalUrl, fromCache: false }
      expect(await tab.fetch('/api/rows')).toMatchObject(followed)
    }
    await origin.stop()
    expect(await tab.fetch('/api/rows')).toMatchObject({ ...copyOf(2), finalUrl })
  },

  async "outage: keepNoStore keeps a no-store response, for its user's outages only"({ tab, origin }) {
    await register(tab, { ...PATIENT, keepNoStore: true })
    await tab.run(({ worker }) => worker.setUser('user-a'))
    for (const version of [1, 2]) {
      origin.on('/api/item', data(version, 'no-store'))
      expect(await tab.fetch('/api/item')).toMatchObject({ text: `${version}`, fromCache: false })
    }
    const onlyIfCached = { stillfresh: { onlyIfCached: true } }
    expect(await tab.workerFetch('/api/item', onlyIfCached)).toMatchObject({ status: 504 })
    await origin.stop()
    expect(await tab.fetch('/api/item')).toMatchObject(copyOf(2))
    await tab.run(({ worker }) => worker.setUser('user-b'))
    await expect(tab.fetch('/api/item')).rejects.toThrow('TypeError')
  },

  async 'outage: a sign-in wall is not one, and leaves the copy'({ tab, origin, other }) {
    for (const server of [origin, other]) server.on('/sign-in', htmlPage(200, 'Sign in'))
    origin.on('/api/item', data(1))
    await register(tab, PATIENT)
    await tab.fetch('/api/item')

    origin.on('/api/item', { status: 302, headers: { location: '/sign-in' } })
    const signInPage = { text: expect.stringContaining('Sign in'), redirected: true, fromCache: false }
    expect(await tab.fetch('/api/item')).toMatchObject(signInPage)
    // With no CORS headers there, `fetch` fails just as it does with no network.
    origin.on('/api/item', { status: 302, headers: { location: `${other.url}/sign-in` } })
    await expect(tab.fetch('/api/item')).rejects.toThrow('TypeError')

    await origin.stop()
    expect(await tab.fetch('/api/item')).toMatchObject(copyOf(1))
  },

  async 'outage: an image on a route shows, whether it was warmed or shown before'({ tab, origin }) {
    const headers = { 'content-type': 'image/svg+xml', 'cache-control': 'no-cache' }
    origin.on(/^\/api\/\w+\.svg$/, { body: LOGO, headers })
    const widthOf = (page: Tab, src: string): Promise<number> =>
      page.run(async (_page, src) => {
        const image = Object.assign(new Image(), { src })
        await new Promise((resolve) => Object.assign(image, { onload: resolve, onerror: resolve }))
        return image.naturalWidth
      }, src)
    await register(tab, PATIENT)
    await tab.run(({ worker }) => worker.warm(['/api/warmed.svg']))
    expect(await widthOf(tab, '/api/shown.svg')).toBe(24)
    await expect.poll(() => tab.run(({ worker }) => worker.entries()), EVENTUALLY).toHaveLength(2)

    // A page keeps the images that it has shown, so the outage gets a new one.
    await tab.goto(origin)
    origin.on(/^\/api\//, OUTAGES.reset)
    expect(await widthOf(tab, '/api/warmed.svg')).toBe(24)
    expect(await widthOf(tab, '/api/shown.svg')).toBe(24)
    expect(await widthOf(tab, '/api/unseen.svg')).toBe(0)
  },

  async 'outage: worker.online tells every tab of its start and its end'({ tab, origin }) {
    origin.on(/^\/api\//, data(1))
    const tabs = [tab, await tab.openFrame(origin)]
    for (const each of tabs) {
      await register(each, PATIENT)
      await each.run(({ worker, onlineEvents }) => {
        worker.on('online', (online) => onlineEvents.push(online))
      })
    }
    async function expectInEveryTab(online: boolean, events: boolean[]): Promise<void> {
      for (const each of tabs) {
        const state = () => each.run(({ worker, onlineEvents }) => [worker.online, onlineEvents])
        await expect.poll(state, EVENTUALLY).toEqual([online, events])
      }
    }
    const paths = ['/api/one', '/api/two']
    for (const path of paths) await tab.fetch(path)
    await expectInEveryTab(true, [])

    await origin.stop()
    for (const path of paths) expect(await tab.fetch(path)).toMatchObject(copyOf(1))
    await expectInEveryTab(false, [false])

    // Nothing is read from here on: the page has to find out by itself.
    await origin.start()
    await expectInEveryTab(true, [false, true])
  },
}
