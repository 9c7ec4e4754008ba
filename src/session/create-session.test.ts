import { expect, test, vi } from 'vitest'
import { createCache } from '../../sw/cache/index.js'
import { createSession } from '../index.js'

const user = () => null

test.each([
  [{}, { user }, 'registerWorker or createCache'],
  [createCache(), undefined, '"user" must be a function'],
  [createCache(), { user: 'ann' }, '"user" must be a function'],
  [createCache(), { user, end: true }, '"end" must be a function'],
  [createCache(), { user, timeoutMs: -1 }, '"timeoutMs" must be a number'],
  [createCache(), { user, timeout: 1 }, 'unknown option "timeout"'],
])('a wrong argument is named: %#', (worker, options, message) => {
  expect(() => createSession(worker, options)).toThrow(message)
})

test('on a server it asks nobody, and refuses to sign in or out', async () => {
  const user = vi.fn()
  const session = createSession(createCache(), { user })
  await Promise.all([session.ready, session.refresh()])
  expect(session.getSnapshot()).toEqual({ user: undefined, confirmed: false, ending: false })
  await expect(session.signIn(() => {})).rejects.toThrow('in the browser')
  await expect(session.signOut()).rejects.toThrow('in the browser')
  expect(user).not.toHaveBeenCalled()
})
