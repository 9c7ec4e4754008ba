import { readFileSync } from 'node:fs'
import { expect } from '../support/fixtures.js'
import { dumpDatabase, expectStates, flush, open, post, test } from './app.js'

test('a form with a file arrives as the same bytes after a reload', async ({ page, server }) => {
  await open(page)
  server.fault = () => 'lose-reply'
  await page.evaluate(async () => {
    const body = new FormData()
    body.append('title', 'Crash\nlog')
    body.append('file', new File(['é\r\n'.repeat(50_000)], '"lög".txt', { type: 'text/plain' }))
    await outbox.post('files', { body })
    await outbox.flush()
  })
  await open(page)
  server.fault = () => undefined
  await flush(page)
  await expectStates(page)
  const [first, { body, headers }] = [server.received[0], server.received.at(-1)]
  expect(body === first.body).toBe(true)
  const form = await new Response(body, { headers: { 'content-type': headers['content-type'] } }).formData()
  expect([form.get('title'), form.get('file').name]).toEqual(['Crash\r\nlog', '"lög".txt'])
  expect((await form.get('file').text()) === 'é\r\n'.repeat(50_000)).toBe(true)
  expect(server.applied).toHaveLength(1)
})

test('writes outlast clear(), unregister() and a killed browser', async ({ profile, origin, server }) => {
  server.fault = () => 'down'
  const page = await open(await profile.launch(), {}, origin.url)
  await post(page, 'one')
  await page.evaluate(() => worker.clear().then(worker.unregister))
  await post(page, 'two')
  await profile.kill()
  server.fault = () => undefined
  await open(await profile.launch(), {}, origin.url)
  await expect.poll(() => server.bodies).toEqual(['one', 'two'])
})

test.describe('with the quota full', () => {
  /** Opens the app in an outage, and gives the function that uses up its quota. */
  async function openSmall(profile, origin, server, start = {}) {
    server.fault = () => 'down'
    const page = await profile.launch()
    const session = await page.context().newCDPSession(page)
    const setQuota = (quotaSize) =>
      session.send('Storage.overrideQuotaForOrigin', { origin: origin.url, quotaSize })
    await setQuota(1_000_000)
    await open(page, { cache: 'none', ...start }, origin.url)
    const tooLarge = () =>
      outbox
        .post('files', { body: Uint8Array.from({ length: 3_000_000 }, () => Math.random() * 256) })
        .catch(({ reason, message }) => `${reason}: ${message}`)
    async function fill() {
      expect(await page.evaluate(tooLarge)).toMatch(/^storage: .*storage is full/)
      await setQuota(1)
      // Chromium looks at the quota again only when a write does not fit in what it last found free.
      await page.evaluate(tooLarge)
      expect(await page.evaluate(() => post('more').catch(({ reason }) => reason))).toBe('storage')
    }
    return { page, fill }
  }

  test('a call rejects, and earlier writes go out once, past one that is refused', async ({
    profile,
    origin,
    server,
  }) => {
    const { page, fill } = await openSmall(profile, origin, server)
    await page.evaluate(() => outbox.put('notes/1', { body: 'edit', headers: { 'if-match': '"1"' } }))
    await post(page, 'bad', 'two')
    await fill()
    server.handle = ({ body }) => (body === 'bad' ? { status: 422 } : { headers: { etag: '"2"' } })
    server.fault = () => undefined
    await flush(page)
    await expectStates(page, 'failed')
    expect(server.bodies).toEqual(['edit', 'two'])
  })

  test('writes that cannot be taken over hold nothing back', async ({ profile, origin, server }) => {
    const { page, fill } = await openSmall(profile, origin, server, { base: '/api/v1' })
    await post(page, 'old')
    await post(await open(page, { cache: 'none', base: '/api/v2' }, origin.url), 'own')
    await fill()
    server.fault = () => undefined
    await flush(
      await open(page, { cache: 'none', base: '/api/v2', options: { formerNames: ['/api/v1'] } }, origin.url),
    )
    expect(server.bodies).toContain('own')
  })
})

test('a database of a newer format is refused, and left as it is', async ({ page, server }) => {
  await open(page, { cache: 'createCache' })
  server.fault = () => 'down'
  await post(page, 'one')
  await page.evaluate(
    () =>
      new Promise(
        (resolve) =>
          (indexedDB.open('stillfresh:outbox', 2).onsuccess = ({ target }) => resolve(target.result.close())),
      ),
  )
  const before = await dumpDatabase(page)
  await expect(post(page, 'two')).rejects.toThrow('a newer release')
  await expect(page.evaluate(() => worker.signOut({ discardWrites: true }))).rejects.toThrow(
    'still be on disk',
  )
  expect(await dumpDatabase(page)).toEqual(before)
  expect(before.writes).toHaveLength(1)
})

test('a call that cannot be stored faithfully says why, and stores nothing', async ({ page }) => {
  await open(page, { cache: 'none' })
  const messages = await page.evaluate(() => {
    const ref = outbox.ref(crypto.randomUUID(), 'id')
    const wrong = [
      { auth: ['ada', 'secret'] },
      { headers: { Authorization: 'secret' } },
      { body: new ReadableStream() },
      { body: new URLSearchParams({ ref }) },
      { meta: { run() {} } },
      { jsno: 1 },
    ]
    return Promise.all(wrong.map((options) => outbox.post('notes', options).catch(String)))
  })
  const causes = [
    '"auth".*on the client',
    '"Authorization".*on the client',
    'stream',
    'a ref',
    '"meta"',
    '"jsno"',
  ]
  expect(messages).toEqual(causes.map((cause) => expect.stringMatching(`^TypeError.*${cause}`)))
  expect((await dumpDatabase(page)).writes).toEqual([])
})

test('what format 1 stored is sent', async ({ page, origin, server }) => {
  const sample = readFileSync(new URL('format-1.json', import.meta.url), 'utf8').replaceAll(
    'https://app.example',
    origin.url,
  )
  await page.goto('/')
  await page.evaluate(async (sample) => {
    const bytes = (_name, value) =>
      value?.bytesOf === undefined ? value : new TextEncoder().encode(value.bytesOf).buffer
    const opening = indexedDB.open('stillfresh:outbox', 1)
    opening.onupgradeneeded = () => {
      for (const [name, { keyPath, indexes, records }] of Object.entries(JSON.parse(sample, bytes))) {
        const store = opening.result.createObjectStore(name, { keyPath })
        for (const index of indexes) store.createIndex(index.name, index.keyPath, index)
        for (const { key, value } of records) store.put(value, keyPath ? undefined : key)
      }
    }
    await new Promise((resolve) => (opening.onsuccess = () => resolve(opening.result.close())))
  }, sample)
  server.handle = ({ method }) => (method === 'PUT' ? { headers: { etag: '"2"' } } : undefined)
  await flush(await open(page, { cache: 'createCache' }))

  expect(
    server.applied.map(({ method, url, body, headers }) => [method, url, body, headers['if-match']]),
  ).toEqual([
    ['POST', '/api/notes?draft=true', '{"text":"new"}', undefined],
    ['POST', '/api/notes/101/files', 'a file', undefined],
    ['PUT', '/api/notes/7', '"first"', '"1"'],
    ['PUT', '/api/notes/7', '"second"', '"2"'],
  ])
  for (const key of server.keys) expect(sample).toContain(JSON.stringify(key))
  const left = await page.evaluate(() =>
    outbox.getSnapshot().writes.map(({ meta, state, error }) => [meta, state, error.body]),
  )
  expect(left).toEqual([[{ kind: 'refused' }, 'failed', { title: 'too short' }]])
  await page.evaluate(() => signIn('bob'))
  await expect.poll(() => server.bodies.at(-1)).toBe('by bob')
})

test.describe('a large body', () => {
  const LARGE = `new Blob(Array.from({ length: 36 }, (_, index) => String(index % 10).repeat(1_000_000)))`

  test('is never read into memory, lets a later write be stored first, and still arrives first', async ({
    page,
    server,
  }) => {
    server.fault = () => 'down'
    await open(page, { cache: 'none' })
    const order = await page.evaluate(`(async () => {
      const order = []
      Blob.prototype.arrayBuffer = () => Promise.reject(new Error('It was read'))
      const large = outbox.post('files', { body: ${LARGE} }).then(() => order.push('large'))
      await outbox.post('notes', { json: 'small' }).then(() => order.push('small'))
      return large.then(() => order)
    })()`)
    expect(order).toEqual(['small', 'large'])
    await open(page, { cache: 'none' })
    server.fault = () => undefined
    await flush(page)
    const whole = Array.from({ length: 36 }, (_, index) => String(index % 10).repeat(1_000_000)).join('')
    expect([server.bodies[0] === whole, server.bodies[1]]).toEqual([true, '"small"'])
    expect((await dumpDatabase(page)).bodies).toEqual([])
  })

  test('whose page goes before it is whole is never sent, and holds nothing back', async ({
    page,
    server,
  }) => {
    await open(page, { cache: 'none' })
    await page.evaluate(`{
      const { slice } = Blob.prototype
      Blob.prototype.slice = function (start, end) {
        // The second part never gets its turn.
        if (start) outbox.post('notes', { body: Object.assign(new Blob(['stuck']), { arrayBuffer: () => new Promise(() => {}) }) })
        return slice.call(this, start, end)
      }
      outbox.post('files', { body: ${LARGE} })
      post('small')
    }`)
    await expect.poll(async () => (await dumpDatabase(page)).bodies.length).toBe(2)
    await flush(await open(page, { cache: 'none' }))
    expect(server.received.map(({ body }) => body)).toEqual(['small'])
    expect(await dumpDatabase(page)).toMatchObject({ writes: [], bodies: [] })
  })
})
