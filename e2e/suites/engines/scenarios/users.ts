import { expect } from '@playwright/test'
import { fresh, type Scenarios } from '../scenario.js'
import type { Tab } from '../tab.js'

const bearer = (token: string): RequestInit => ({ headers: { authorization: `Bearer ${token}` } })

function signIn(tab: Tab, user: string): Promise<void> {
  return tab.run(async ({ worker }, user) => {
    await fetch(`/sign-in?user=${user}`, { method: 'POST' })
    await worker.setUser(user)
  }, user)
}

/** Keeping users apart. */
export const users: Scenarios = {
  async 'each token has its own entries'({ tab, origin }) {
    origin.on('/api/me', ({ headers }) => fresh(`${headers.authorization}`))
    await tab.register()
    for (const fromCache of [false, true]) {
      for (const token of ['token-a', 'token-b'])
        expect(await tab.fetch('/api/me', bearer(token))).toMatchObject({
          text: `Bearer ${token}`,
          fromCache,
        })
    }
    expect(JSON.stringify(await tab.run(({ worker }) => worker.entries()))).not.toContain('token-')
  },

  async "a user's new token validates the copy, and reads it offline"({ tab, origin }) {
    origin.on('/api/me', fresh('user-a', { etag: '"a"' }))
    await tab.register()
    await tab.run(({ worker }) => worker.setUser('user-a'))
    await tab.workerFetch('/api/me', bearer('first'))
    await tab.workerFetch('/api/me', bearer('second'))
    expect(origin.statuses('/api/me')).toEqual([200, 304])
    await origin.stop()
    expect(await tab.workerFetch('/api/me', bearer('third'))).toMatchObject({ text: 'user-a', stale: true })
  },

  async "an XHR next to a setUser that is not awaited is its own user's"({ tab, origin }) {
    origin.on(/^\/api\//, ({ headers }) =>
      fresh(`${headers.cookie}`, { 'cache-control': 'private, max-age=600' }),
    )
    origin.on('/api/shared', ({ headers }) => ({ body: `${headers.cookie}`, headers: { etag: '"7"' } }))
    await tab.register()
    const users = Array.from({ length: 20 }, (_, index) => (index % 2 ? 'bob' : 'alice'))
    for (const [round, user] of users.entries()) {
      const { answers, stored } = await tab.run(
        async ({ worker }, user, round) => {
          const xhr = (url: string): Promise<string> =>
            new Promise((resolve) => {
              const request = new XMLHttpRequest()
              request.open('GET', url)
              request.onloadend = () => resolve(request.responseText)
              request.send()
            })
          const before = Array.from({ length: 10 }, (_, index) => xhr(`/api/before/${round}/${index}`))
          // biome-ignore lint/suspicious/noDocumentCookie: it has to change in this very task
          document.cookie = `user=${user}`
          const told = worker.setUser(user)
          const answers = await Promise.all([xhr('/api/me'), xhr('/api/shared')])
          answers.push(await told.then(() => xhr('/api/me')))
          await Promise.all(before)
          return { answers, stored: await worker.entries({ prefix: `/api/before/${round}/` }) }
        },
        user,
        round,
      )
      expect(answers).toEqual(Array(3).fill(`user=${user}`))
      expect(stored.filter((entry) => entry.user === user)).toEqual([])
    }
    await origin.stop()
    expect(await tab.fetch('/api/me')).toMatchObject({ text: 'user=bob', fromCache: true })
  },

  async "cookie users are kept apart, and a sign-out offline deletes one's entries"({ tab, origin }) {
    origin.on('/sign-in', ({ query }) => ({ headers: { 'set-cookie': `user=${query.get('user')}` } }))
    origin.on('/api/me', ({ headers }) => fresh(`${headers.cookie}`, { vary: 'Cookie' }))
    await tab.register({ memory: true })
    for (const fromCache of [false, true]) {
      for (const user of ['user-a', 'user-b']) {
        await signIn(tab, user)
        expect(await tab.workerFetch('/api/me')).toMatchObject({ text: `user=${user}`, fromCache })
      }
    }
    await origin.stop()
    await tab.run(({ worker }) => worker.signOut())
    await expect(tab.workerFetch('/api/me')).rejects.toThrow('TypeError')
    await tab.run(({ worker }) => worker.setUser('user-b'))
    await expect(tab.workerFetch('/api/me')).rejects.toThrow('TypeError')
    await tab.run(({ worker }) => worker.setUser('user-a'))
    expect(await tab.workerFetch('/api/me')).toMatchObject({ text: 'user=user-a' })
  },
}
