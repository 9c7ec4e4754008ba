// Requests that carry no word of their user: XHR, and the `fetch` of an SDK.
import { expect, stopWorker, test } from '../support/fixtures.js'
import { fresh, gate, link, open, openTab, scanDisk } from './tab.js'

const SCRIPT = `
  globalThis.xhr = (url, token, isAsync = true) => new Promise((resolve) => {
    const request = new XMLHttpRequest()
    request.open('GET', url, isAsync)
    if (token) request.setRequestHeader('authorization', token)
    request.onloadend = () => resolve(request.responseText || 'failed')
    request.send()
  })
  globalThis.signIn = (user) => {
    document.cookie = 'user=' + user
    return worker.setUser(user)
  }`

const whose = ({ headers }) => `data of ${headers.authorization ?? headers.cookie?.replace('user=', '')}`
const flushedDisk = (page) => page.evaluate(() => worker.stats()).then(() => scanDisk(page))

test.beforeEach(async ({ context, origin }) => {
  await context.addInitScript(SCRIPT)
  origin.on(/^\/api\//, (request) => fresh(whose(request), { 'cache-control': 'private, max-age=600' }))
  origin.on('/api/validated', (request) => ({ body: whose(request), headers: { etag: '"shared"' } }))
})

async function openAsAlice(page, url = '/api/me') {
  await open(page)
  await page.evaluate((url) => signIn('alice').then(() => xhr(url)), url)
  await page.evaluate(() => worker.stats())
}

for (const url of ['/api/me', '/api/validated']) {
  test(`an XHR just after a setUser that is not awaited gets the new user's ${url}`, async ({ page }) => {
    await openAsAlice(page, url)
    const users = Array.from({ length: 20 }, (_, index) => (index % 2 ? 'alice' : 'bob'))
    const answers = await page.evaluate(
      async ([url, users]) => {
        const answers = []
        for (const user of users) {
          const told = signIn(user)
          answers.push(await xhr(url))
          await told
          answers.push(await xhr(url))
        }
        return answers
      },
      [url, users],
    )
    expect(answers).toEqual(users.flatMap((user) => [`data of ${user}`, `data of ${user}`]))
  })
}

for (const [name, script] of Object.entries({
  'setUser()': `signIn('bob'); return xhr('/api/me')`,
  'signOut()': `worker.signOut(); return xhr('/api/me')`,
  'setUser(), from a page that is then busy': `
    signIn('bob')
    const answer = xhr('/api/me')
    for (const end = performance.now() + 1500; performance.now() < end; );
    return answer`,
  'setUser(), from a web worker': `
    const source = "onmessage = ({ data }) => fetch(data).then((r) => r.text(), () => 'failed').then(postMessage)"
    const helper = new Worker(URL.createObjectURL(new Blob([source])))
    const ask = () => new Promise((resolve) => {
      helper.onmessage = ({ data }) => resolve(data)
      helper.postMessage(origin + '/api/me')
    })
    if ((await ask()) !== 'data of alice') return 'the web worker got no copy'
    signIn('bob')
    return ask()`,
})) {
  test(`offline, the last user's copy is not given to a request after ${name}`, async ({ page, origin }) => {
    await openAsAlice(page)
    await origin.stop()
    expect(await page.evaluate(`(async () => { ${script} })()`)).toBe('failed')
  })
}

test('a page that switches as it loads gets no copy from a worker that has just woken', async ({ page }) => {
  await openAsAlice(page)
  await page.goto('/')
  await stopWorker(page)
  expect(await link(page, `signIn('bob'); return xhr('/api/me')`)).toBe('data of bob')
})

test('a synchronous XHR, whose page cannot be asked, gets the network’s answer', async ({ page }) => {
  await openAsAlice(page)
  const answer = await page.evaluate(() => void signIn('bob') ?? xhr('/api/me', undefined, false))
  expect(answer).toBe('data of bob')
  await page.evaluate(() => signIn('alice'))
  expect(await page.evaluate(() => xhr('/api/me'))).toBe('data of alice')
})

test("requests that left before a switch are not stored as the new user's", async ({ page }) => {
  await openAsAlice(page)
  for (const round of [1, 2, 3]) {
    await page.evaluate(() => worker.setUser('alice'))
    if (round > 1) await stopWorker(page)
    await page.evaluate((round) => {
      const reads = Array.from({ length: 100 }, (_, index) => xhr(`/api/${round}/${index}`, 'alice'))
      return Promise.all([...reads, worker.setUser('bob')])
    }, round)
    expect(await page.evaluate(() => worker.entries())).toEqual([])
  }
})

test("another tab's old token is not stored as the new user's", async ({ page }) => {
  await openAsAlice(page)
  await (await openTab(page)).evaluate(() => signIn('bob'))
  expect(await page.evaluate(() => xhr('/api/other', 'old token'))).toBe('data of old token')
  expect(await flushedDisk(page)).not.toContain('old token')
})

test('naming the same user again costs no copy, and leaves the next read stored', async ({
  page,
  origin,
}) => {
  await openAsAlice(page)
  await page.goto('/')
  await link(page, `signIn('alice'); await xhr('/api/other')`)
  await page.goto('/')
  await origin.stop()
  const answers = await link(page, `signIn('alice'); return Promise.all([xhr('/api/me'), xhr('/api/other')])`)
  expect(answers).toEqual(['data of alice', 'data of alice'])
})

test('a busy page holds no request back, and still gets its copy offline', async ({ page, origin }) => {
  await openAsAlice(page, '/api/validated')
  const [arrived, noteArrival] = gate()
  origin.on('/api/validated', () => void noteArrival() ?? { body: 'new' })
  // The page is blocked until the origin has the request.
  origin.on('/blocking', () => arrived.then(() => ({ body: 'free' })))
  const blocked = () => Promise.all([xhr('/api/validated'), xhr('/blocking', undefined, false)])
  expect(await page.evaluate(blocked)).toEqual(['new', 'free'])
  expect(origin.received('/api/validated').at(-1).headers['if-none-match']).toBe('"shared"')

  await expect.poll(() => flushedDisk(page)).toContain('new')
  await origin.stop()
  const answer = await page.evaluate(() => {
    const answer = xhr('/api/validated')
    for (const end = performance.now() + 2000; performance.now() < end; );
    return answer
  })
  expect(answer).toBe('new')
})

test("a page that does not register the worker reads the device's user's copies", async ({
  page,
  origin,
}) => {
  await openAsAlice(page)
  await page.goto('/')
  await origin.stop()
  await expect.poll(() => page.evaluate(() => xhr('/api/me'))).toBe('data of alice')
})

test("the browser's memory does not show the last user's image", async ({ page, origin }) => {
  origin.on('/api/avatar', ({ headers }) =>
    fresh(`<svg xmlns="http://www.w3.org/2000/svg" width="${headers.cookie.length}" height="1"/>`, {
      'content-type': 'image/svg+xml',
    }),
  )
  for (const user of ['alice', 'bob']) {
    await open(page, `{ config: { routes: ['/api/'], offline: true } }`)
    const width = await page.evaluate(async (user) => {
      await signIn(user)
      const image = document.body.appendChild(Object.assign(new Image(), { src: '/api/avatar' }))
      return image.decode().then(() => image.naturalWidth)
    }, user)
    expect(width).toBe(`user=${user}`.length)
  }
})

test('an app that sets no user is never asked', async ({ page }) => {
  await page.addInitScript(() => {
    globalThis.sent = []
    const { postMessage } = ServiceWorker.prototype
    ServiceWorker.prototype.postMessage = function (...args) {
      sent.push(args[0])
      postMessage.apply(this, args)
    }
  })
  await open(page)
  await page.evaluate(() => xhr('/api/me').then(() => xhr('/api/me')))
  expect(await page.evaluate(() => sent.filter((message) => !message.startsWith('stillfresh:call')))).toEqual(
    [],
  )
})
