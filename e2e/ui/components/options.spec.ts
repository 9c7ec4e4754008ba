import { renderToString } from 'react-dom/server'
import { renderToString as renderVue } from 'vue/server-renderer'
import { createClient } from '../../../src/index.js'
import { test as base, expect } from '../../support/fixtures.js'
import { buildScript } from '../frameworks/build-app.js'
import { reactTree } from './views.js'
import { vueApp } from './vue-views.js'

let script = ''

const test = base.extend({
  /** The API's state. It answers as the user in `user`, and waits while `held` is set. */
  server: async ({ page, origin }, use) => {
    const problems = []
    page.on('pageerror', (error) => problems.push(error.message))
    page.on('console', (message) => {
      const isNetworkLog = message.text().startsWith('Failed to load resource')
      if (/error|warning/.test(message.type()) && !isNetworkLog) problems.push(message.text())
    })
    const server = {
      ...{ user: 'ann', status: 200, cacheControl: 'max-age=600', held: undefined },
      reads: () => origin.count(/^\/api\//),
      hold() {
        server.held ??= new Promise((resolve) => {
          server.release = () => {
            server.held = undefined
            resolve()
          }
        })
      },
    }
    origin.on(/^\/api\//, async ({ path }) => {
      const text = `${server.user} ${path.split('/').at(-1)}`
      await server.held
      const json = path.includes('rows') ? [text] : text
      return { status: server.status, json, headers: { 'cache-control': server.cacheControl } }
    })
    script ||= await buildScript(new URL('page.js', import.meta.url))
    await page.goto('/')
    await page.addScriptTag({ content: script })
    await page.evaluate(() => app.worker.ready)
    await use(server)
    expect(problems).toEqual([])
  },
})

const ready = (text) => `${text} | ${text} | ready | ready`
const LOADING = '- | - | loading | loading'
const initialFor = (user) => ({ items: [`${user} rendered`], data: `${user} rendered` })

const shown = (page) => page.locator('output:visible')
const mount = (page, ...args) => page.evaluate((args) => app.mount(...args), args)
const update = (page, changes) => page.evaluate((changes) => app.update(changes), changes)
const setUser = (page, user) => page.evaluate((user) => app.worker.setUser(user), user)

// A browser that is under automation keeps every tab visible.
const setVisibility = (page, ...values) =>
  page.evaluate((values) => {
    for (const value of values) {
      Object.defineProperty(document, 'visibilityState', { value, configurable: true })
      document.dispatchEvent(new Event('visibilitychange'))
    }
  }, values)

/** Gives the function that says how often the page's intervals of this length have fired. */
async function countTicks(page, ms) {
  await page.evaluate((ms) => {
    const start = setInterval
    globalThis.ticks = 0
    globalThis.setInterval = (callback, delay) =>
      start(() => {
        callback()
        if (delay === ms) ticks++
      }, delay)
  }, ms)
  return () => page.evaluate(() => ticks)
}

/** Changes the user, and checks that nothing of the last one shows while the next one's data is on its way. */
async function expectCleanSwitch(page, server, { meanwhile = LOADING, filter = 'a' } = {}) {
  server.hold()
  server.user = 'bob'
  await setUser(page, 'bob')
  await expect(shown(page)).toHaveText(meanwhile)
  await page.evaluate(() => app.commits.splice(0))
  await update(page, { filter })
  server.release()
  await expect(shown(page)).toHaveText(ready(`bob ${filter}`))
  expect(await page.evaluate(() => app.commits.join())).not.toContain('ann')
}

const SERVER_RENDERS = {
  React: (props) => renderToString(reactTree(props)),
  Vue: (props) => renderVue(vueApp(() => props)),
}

for (const [framework, renderOnServer] of Object.entries(SERVER_RENDERS)) {
  test.describe(framework, () => {
    test('a disabled view reads nothing, whoever the user is, until it has its id', async ({
      page,
      server,
    }) => {
      await mount(page, framework, { options: { enabled: false } })
      await setUser(page, 'ann')
      await expect(shown(page)).toHaveText(ready('-'))
      await update(page, { filter: 'a', options: { enabled: true } })
      await expect(shown(page)).toHaveText(ready('ann a'))
      expect(server.reads()).toBe(2)
    })

    test('three views of what no cache may store share their requests', async ({ page, server }) => {
      server.cacheControl = 'no-store'
      await setUser(page, 'ann')
      // The worker warns that it could not serve these in an outage.
      page.removeAllListeners('console')
      await mount(page, framework, { filter: 'a', copies: 3 })
      await expect(shown(page)).toHaveText(Array(3).fill(ready('ann a')))
      expect(server.reads()).toBe(2)
    })

    test('keepPrevious bridges changes of filter, but no change of user', async ({ page, server }) => {
      await setUser(page, 'ann')
      await mount(page, framework, { filter: 'a', options: { keepPrevious: true } })
      await expect(shown(page)).toHaveText(ready('ann a'))
      server.hold()
      for (const [index, filter] of ['b', 'c'].entries()) {
        await update(page, { filter })
        await expect.poll(server.reads).toBe(4 + 2 * index)
        await expect(shown(page)).toHaveText('ann a | ann a | loading | loading | previous')
      }
      await expectCleanSwitch(page, server, { filter: 'd' })
    })

    test('the server render hydrates, is kept for the first user, and goes with them', async ({
      page,
      origin,
      server,
    }) => {
      const api = createClient(`${origin.url}/api`)
      const [html, otherHtml] = await Promise.all(
        [initialFor('ann'), undefined].map((initial) => renderOnServer({ api, filter: 'a', initial })),
      )
      expect([html, otherHtml]).toEqual([
        expect.stringContaining(ready('ann rendered')),
        expect.stringContaining(LOADING),
      ])
      expect(server.reads()).toBe(0)

      server.hold()
      await mount(page, framework, { filter: 'a', initial: initialFor('ann') }, html)
      await expect.poll(server.reads).toBe(2)
      await setUser(page, 'ann')
      server.release()
      await expect(shown(page)).toHaveText(ready('ann a'))
      expect(await page.evaluate(() => app.commits.join())).not.toContain('loading')
      await expectCleanSwitch(page, server, { filter: 'b' })
    })

    test('a tab that is shown again validates what is stale, and nothing else', async ({ page, server }) => {
      await setUser(page, 'ann')
      await mount(page, framework, { filter: 'fresh', options: { refreshOnFocus: true } })
      await expect(shown(page)).toHaveText(ready('ann fresh'))
      await setVisibility(page, 'visible')
      server.cacheControl = 'no-cache'
      await update(page, { filter: 'a' })
      await expect(shown(page)).toHaveText(ready('ann a'))
      await setVisibility(page, 'hidden')
      server.user = 'ann, later,'
      await setVisibility(page, 'visible')
      await expect(shown(page)).toHaveText(ready('ann, later, a'))
      expect(server.reads()).toBe(6)
      await expectCleanSwitch(page, server)
    })

    test('polling rests in a hidden tab, and catches up when it is shown', async ({ page, server }) => {
      await setUser(page, 'ann')
      await mount(page, framework, { filter: 'a' })
      await expect(shown(page)).toHaveText(ready('ann a'))
      await setVisibility(page, 'hidden')
      const ticks = await countTicks(page, 200)
      await update(page, { options: { refreshEveryMs: 200 } })
      // Three polls each have come due, for the list and for the watcher.
      await expect.poll(ticks).toBeGreaterThanOrEqual(6)
      expect(server.reads()).toBe(2)
      server.user = 'ann, polled,'
      await setVisibility(page, 'visible', 'hidden')
      await expect(shown(page)).toHaveText(ready('ann, polled, a'))
      expect(server.reads()).toBe(4)
      await setVisibility(page, 'visible')
      for (const user of ['ann, again,', 'ann, once more,']) {
        server.user = user
        await expect(shown(page)).toHaveText(ready(`${user} a`))
      }
      await expectCleanSwitch(page, server)
    })

    test('a save button follows its write, the user and the API', async ({ page, origin, server }) => {
      await setUser(page, 'ann')
      await page.evaluate((framework) => app.mountSaveButton(framework), framework)
      const button = page.getByRole('button')
      server.hold()
      await button.click()
      await expect(button).toHaveText('online pending')
      server.release()
      await expect(button).toHaveText('online success ann save')
      await setUser(page, 'bob')
      await expect(button).toHaveText('online idle')
      origin.on(/^\/api\//, (_request, response) => response.destroy())
      await button.click()
      await expect(button).toHaveText('offline error')
    })
  })
}

test.describe('suspense', () => {
  test('waits for data with one request each, and again for the next user', async ({ page, server }) => {
    await setUser(page, 'ann')
    server.hold()
    await mount(page, 'React', { filter: 'a', suspends: true })
    await expect(shown(page)).toHaveText('suspended')
    server.release()
    await expect(shown(page)).toHaveText(ready('ann a'))
    expect(server.reads()).toBe(2)
    await expectCleanSwitch(page, server, { meanwhile: 'suspended', filter: 'b' })
    expect(await page.evaluate(() => app.commits.join())).not.toContain('loading')
  })

  test('throws to the error boundary, whose reset reads again', async ({ page, server }) => {
    Object.assign(server, { status: 400, cacheControl: 'no-cache' })
    await mount(page, 'React', { filter: 'a', suspends: true })
    await expect(page.getByRole('button')).toHaveText('failed with 400')
    expect(server.reads()).toBe(1)
    server.status = 200
    await page.getByRole('button').click()
    await expect(shown(page)).toHaveText(ready('ann a'))
  })

  test('on the server gives the initial values or the fallback, and hydrates', async ({
    page,
    origin,
    server,
  }) => {
    const props = { filter: 'a', suspends: true, initial: initialFor('ann') }
    const api = createClient(`${origin.url}/api`)
    const html = SERVER_RENDERS.React({ api, ...props })
    expect(html).toContain(ready('ann rendered'))
    expect(SERVER_RENDERS.React({ api, ...props, initial: undefined })).toContain(
      '<output>suspended</output>',
    )
    expect(server.reads()).toBe(0)
    await mount(page, 'React', props, html)
    await expect(shown(page)).toHaveText(ready('ann a'))
  })
})
