import { expect } from '@playwright/test'
import { KeyedApi } from '../../../outbox/keyed-api.js'
import type { Scenarios } from '../scenario.js'
import type { Tab } from '../tab.js'

async function start(tab: Tab, user = 'ada'): Promise<void> {
  await tab.register()
  await tab.run(async (page, user) => {
    const { worker } = page
    const api = page.createClient('/api', { fetch: worker.fetch, headers: { authorization: user } })
    page.outbox = page.createOutbox(api, { worker })
    await worker.setUser(user)
  }, user)
}

const post = (tab: Tab, body: string): Promise<string> =>
  tab.run(async ({ outbox }, body) => (await outbox.post('notes', { body })).id, body)

/** Sends what can be sent, and gives the states of the writes that are left. */
const flush = (tab: Tab): Promise<string[]> =>
  tab.run(async ({ outbox }) => {
    await outbox.flush()
    return outbox.getSnapshot().writes.map(({ state }) => state)
  })

/** Writes that are made during an outage. */
export const outbox: Scenarios = {
  async 'outbox: a lost reply, a file and a ref outlast a reload'({ tab, origin }) {
    const api = new KeyedApi(origin)
    api.fault = () => 'lose-reply'
    await start(tab)
    const id = await tab.run(async ({ outbox }) => {
      const body = new FormData()
      body.append('file', new File(['content of log'], 'log.txt'))
      return (await outbox.post('notes', { body })).id
    })
    expect(await flush(tab)).toEqual(['waiting'])
    await tab.goto(origin)
    await start(tab)
    await tab.run(async ({ outbox }, id) => void (await outbox.patch(['notes', outbox.ref(id, 'id')])), id)
    api.fault = () => undefined
    expect(await flush(tab)).toEqual([])
    expect(api.applied).toMatchObject([
      { body: expect.stringContaining('content of log') },
      { url: '/api/notes/101' },
    ])
    expect(api.keys).toHaveLength(2)
  },

  async 'outbox: a large body outlasts a reload, and edits in a new tab build on those of a closed one'({
    tab,
    origin,
  }) {
    const api = new KeyedApi(origin)
    api.fault = () => 'down'
    api.handle = () => ({ headers: { etag: '"2"' } })
    const edit = (tab: Tab): Promise<void> =>
      tab.run(async ({ outbox }) => {
        const body = new Blob(['a'.repeat(9_000_000), 'end'])
        await outbox.put('files/1', { body, headers: { 'if-match': '"1"' } })
      })
    await start(tab)
    await edit(tab)
    await tab.goto(origin)
    await tab.run(() => sessionStorage.clear())
    await start(tab)
    await edit(tab)
    api.fault = () => undefined
    await expect.poll(() => flush(tab)).toEqual([])
    expect(
      api.applied.map(({ body, headers }) => [body.length, body.slice(-4), headers['if-match']]),
    ).toEqual([
      [9_000_003, 'aend', '"1"'],
      [9_000_003, 'aend', '"2"'],
    ])
  },

  async 'outbox: two tabs send each write once and in order, past one that is refused'({ tab, origin }) {
    const api = new KeyedApi(origin)
    api.handle = ({ body }) => (body === 'bad' ? { status: 422 } : undefined)
    await start(tab)
    const other = await tab.openFrame(origin)
    await start(other)
    await origin.stop()
    const texts = ['one', 'bad', 'two', 'three']
    for (const [index, text] of texts.entries()) await post(index % 2 ? tab : other, text)
    await origin.start()
    expect(await Promise.all([flush(tab), flush(other)])).toEqual([['failed'], ['failed']])
    expect(api.received.map(({ body }) => body)).toEqual(texts)
  },

  async 'outbox: a tab takes over from one that is closed while it sends'({ tab, origin }) {
    const api = new KeyedApi(origin)
    const reached = new Promise<() => void>((arrive) => {
      api.handle = ({ body }) =>
        body === 'one' ? new Promise((finish) => arrive(() => finish(undefined))) : undefined
    })
    const other = await tab.openFrame(origin)
    await start(other)
    await post(other, 'one')
    const finish = await reached
    await start(tab)
    await post(tab, 'two')
    await tab.run(() => document.querySelector('iframe')?.remove())
    finish()
    expect(await flush(tab)).toEqual([])
    expect(api.bodies).toEqual(['one', 'two'])
  },

  async "outbox: a user's writes wait for that user, unless they are discarded"({ tab, origin }) {
    const api = new KeyedApi(origin)
    api.fault = () => ({ status: 401 })
    await start(tab)
    await post(tab, 'by ada')
    expect(await flush(tab)).toEqual(['paused'])
    const other = await tab.openFrame(origin)
    await start(other, 'bob')
    await post(other, 'by bob')
    await flush(other)
    await other.run(({ worker }) => worker.signOut({ discardWrites: true }))
    api.fault = () => undefined
    await other.run(({ worker }) => worker.setUser('bob'))
    expect([await flush(tab), await flush(other), api.bodies]).toEqual([[], [], []])
    await tab.run(({ worker }) => worker.setUser('ada'))
    expect(await flush(tab)).toEqual([])
    expect(api.applied).toMatchObject([{ body: 'by ada', headers: { authorization: 'ada' } }])
  },

  async 'outbox: a sign-in page pauses a write'({ tab, origin }) {
    const api = new KeyedApi(origin)
    origin.on('/login', { headers: { 'content-type': 'text/html' }, body: '<h1>Sign in</h1>' })
    api.fault = () => ({ status: 302, headers: { location: '/login' } })
    await start(tab)
    const id = await post(tab, 'one')
    expect(await flush(tab)).toEqual(['paused'])
    api.fault = () => undefined
    expect(await tab.run(async ({ outbox }, id) => (await (await outbox.retry(id)).done).status, id)).toBe(
      201,
    )
  },
}
