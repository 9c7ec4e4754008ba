import { expect, onTestFinished, test } from 'vitest'
import { Origin } from '../../testing/origin.js'
import { cacheInfo } from '../protocol/cache-info.js'
import { registerWorker } from './register-worker.js'

async function startOrigin() {
  const origin = await new Origin().start()
  onTestFinished(() => origin.stop())
  return origin
}

test('on a server the link is unsupported, and works all the same', async () => {
  const origin = await startOrigin()
  origin.on('/a', { body: 'a' })
  const worker = registerWorker(undefined, { memory: true })
  await worker.setUser('user-a')

  expect(await worker.ready).toBe('unsupported')
  expect(await (await worker.fetch(`${origin.url}/a`, { stillfresh: { ttl: 5 } })).text()).toBe('a')
  expect(Object.keys(origin.log[0].headers).join()).not.toContain('stillfresh')
  await Promise.all([worker.signOut(), worker.clear(), worker.applyUpdate(), worker.unregister()])
  expect(await worker.entries()).toEqual([])
})

test('a response is rebuilt whatever its reason phrase', async () => {
  const origin = await startOrigin()
  origin.on('/a', (_request, response) =>
    response.socket.end('HTTP/1.1 200 Успешно\r\nx-stillfresh-stale: true\r\ncontent-length: 1\r\n\r\na'),
  )
  const response = await registerWorker().fetch(`${origin.url}/a`)
  expect([await response.text(), cacheInfo(response).stale]).toEqual(['a', false])
})
