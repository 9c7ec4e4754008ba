import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '../package/fixtures.js'
import { writeApp } from '../package/install.js'
import { openApp } from '../package/main-job.js'
import { buildAndServe, viteApp } from '../package/vite-app.js'
import { stopWorker } from '../support/fixtures.js'

const SHELL = viteApp(`{ routes: ['/api/'], shell: true }`)
const OWN_WORKER = {
  ...viteApp(`{ entry: 'src/sw.ts', shell: true }`),
  'src/sw.ts': `
    import { installWorker } from 'stillfresh/worker'
    installWorker({ routes: ['/api/'] })`,
}

/** Serves the built page as a server does that writes the user's token into it. */
function writeIntoPage(origin, app, token, base = '/') {
  origin.on(new RegExp(`^${base}(index\\.html)?$`), async () => ({
    headers: { 'content-type': 'text/html', 'cache-control': 'no-store' },
    body: `${readFileSync(join(app, 'dist/index.html'))}<meta name="token" content="${await token()}">`,
  }))
}

/** All that Cache Storage and IndexedDB hold, as text. It runs in the page. */
async function readDevice() {
  const texts = []
  async function add(value) {
    if (value instanceof Blob || value instanceof ArrayBuffer || ArrayBuffer.isView(value)) {
      texts.push(await new Response(value).text())
    } else if (value && typeof value === 'object') {
      for (const part of Object.values(value)) await add(part)
    } else texts.push(`${value}`)
  }
  const resultOf = (request) =>
    new Promise((resolve, reject) => {
      request.onsuccess = () => resolve(request.result)
      request.onerror = () => reject(request.error)
    })
  for (const name of await caches.keys()) {
    for (const response of await (await caches.open(name)).matchAll()) {
      await add([[...response.headers], await response.blob()])
    }
  }
  for (const { name } of await indexedDB.databases()) {
    const database = await resultOf(indexedDB.open(name))
    for (const store of database.objectStoreNames) {
      await add(await resultOf(database.transaction(store).objectStore(store).getAll()))
    }
    database.close()
  }
  return texts.join('\n')
}

const holds = async (page, text) => (await page.evaluate(readDevice)).includes(text)
const holdsAfter = async (page, call, text) =>
  (await page.evaluate(`worker.${call}.then(${readDevice})`)).includes(text)

for (const [name, files] of Object.entries({ "plugin's": SHELL, "app's own": OWN_WORKER })) {
  test(`a page with a token goes at signOut(), in the ${name} worker @long`, async ({
    createApp,
    origin,
    page,
  }) => {
    const app = createApp(files)
    await buildAndServe(app, origin)
    let token = 'token-of-a'
    writeIntoPage(origin, app, () => token)
    await openApp(page, '/')
    expect(await holds(page, 'token-of-a')).toBe(true)
    expect(await holdsAfter(page, 'signOut()', 'token-of-a')).toBe(false)

    token = 'token-of-b'
    await openApp(page, '/')
    await expect.poll(() => holds(page, 'token-of-b')).toBe(true)
    await origin.stop()
    await openApp(page, '/issues/7')
  })
}

test('it goes at a change of user, and stays for the same one @long', async ({ createApp, origin, page }) => {
  const app = createApp(SHELL)
  await buildAndServe(app, origin)
  writeIntoPage(origin, app, () => 'token-of-a')
  await openApp(page, '/')
  await page.evaluate(() => worker.setUser('a'))
  await openApp(page, '/')
  await expect.poll(() => holds(page, 'token-of-a')).toBe(true)
  expect(await holdsAfter(page, `setUser('a')`, 'token-of-a')).toBe(true)
  writeIntoPage(origin, app, () => 'token-of-b')
  expect(await holdsAfter(page, `setUser('b')`, 'token-of-a')).toBe(false)
})

test('the first user of a device gets the page again at once @long', async ({ createApp, origin, page }) => {
  const app = createApp(SHELL)
  await buildAndServe(app, origin)
  writeIntoPage(origin, app, () => 'token-of-nobody')
  await openApp(page, '/')
  writeIntoPage(origin, app, () => 'token-of-a')
  expect(await holdsAfter(page, `setUser('a')`, 'token-of-nobody')).toBe(false)
  await expect.poll(() => holds(page, 'token-of-a')).toBe(true)
})

test('the page as it was built stays, so the app opens offline @long', async ({
  createApp,
  origin,
  page,
}) => {
  await buildAndServe(createApp(SHELL), origin)
  await openApp(page, '/')
  await page.evaluate(() => worker.signOut())
  await origin.stop()
  await openApp(page, '/')
})

test('the page of a waiting release goes too @long', async ({ createApp, origin, page }) => {
  const app = createApp(SHELL)
  await buildAndServe(app, origin)
  await openApp(page, '/')
  writeApp(app, { 'src/main.ts': `${SHELL['src/main.ts']}\nconsole.log('second')` })
  await buildAndServe(app, origin)
  writeIntoPage(origin, app, () => 'token-of-a')
  await page.evaluate(async () => {
    const waiting = new Promise((resolve) => worker.on('update', resolve))
    await (await navigator.serviceWorker.ready).update()
    await waiting
  })
  expect(await holds(page, 'token-of-a')).toBe(true)
  expect(await holdsAfter(page, 'signOut()', 'token-of-a')).toBe(false)
})

test('a page that is on its way during signOut() is not stored @long', async ({
  createApp,
  origin,
  page,
}) => {
  const app = createApp(SHELL)
  await buildAndServe(app, origin)
  await openApp(page, '/')
  writeApp(app, { 'src/main.ts': `${SHELL['src/main.ts']}\nconsole.log('second')` })
  await buildAndServe(app, origin)
  let answer = null
  writeIntoPage(origin, app, () => (answer ? 'nobody' : new Promise((resolve) => (answer = resolve))))
  await page.evaluate(async () => void (await (await navigator.serviceWorker.ready).update()))
  await expect.poll(() => !!answer).toBe(true)
  await page.evaluate(() => worker.signOut())
  answer('token-of-a')
  await expect
    .poll(() => page.evaluate(async () => !(await navigator.serviceWorker.ready).installing))
    .toBe(true)
  expect(await holds(page, 'token-of-a')).toBe(false)
})

for (const [title, names] of Object.entries({
  'another name leaves it': ['a', 'b'],
  'the same name deletes it': ['a', 'a'],
})) {
  test(`a sign-out in an app with ${title} @long`, async ({ createApp, origin, page }) => {
    for (const [index, base] of ['/other/', '/own/'].entries()) {
      const app = createApp(
        viteApp(`{ name: '${names[index]}', routes: ['/api/'], shell: true }`, `base: '${base}'`),
      )
      await buildAndServe(app, origin, base)
      writeIntoPage(origin, app, () => `token-in-${base}`, base)
      await openApp(page, base)
    }
    await stopWorker(page)
    expect(await holdsAfter(page, 'signOut()', 'token-in-/own/')).toBe(false)
    expect(await holds(page, 'token-in-/other/')).toBe(names[0] !== names[1])
  })
}
