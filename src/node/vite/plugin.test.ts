import { resolveConfig } from 'vite'
import { expect, test } from 'vitest'
import { stillfresh } from './index.js'

test.each([
  [undefined, '"routes" is required'],
  [{ shell: true }, '"routes" is required'],
  [{ routes: ['/api/'], shell: 'yes' }, '"shell" must be true or false'],
  [{ routes: [], shell: [] }, 'or an object of options'],
  [{ routes: [], shell: { instnt: true } }, 'shell: unknown option "instnt"'],
  [{ routes: [], shell: { fallback: '/app' } }, '"fallback" must be the path of an HTML file'],
  [{ routes: [], shell: { exclude: [7] } }, '"exclude" must be a path'],
  [{ routes: [], shell: { exclude: '/auth/*' } }, 'a string is a prefix'],
  [{ routes: [], shell: { timeoutMs: -1 } }, '"timeoutMs" must be a number'],
  [{ routes: ['/api/'], tll: 5 }, 'unknown option "tll"'],
  [{ routes: ['/api/'], key: () => 'a' }, /"key" cannot be serialised.*"entry"/],
  [{ routes: [{ match: '/api/', shouldStore: () => true }] }, /"shouldStore" cannot be serialised.*"entry"/],
  [{ entry: 'src/sw.ts', routes: ['/api/'] }, '"routes" has no effect beside "entry"'],
])('the options %j are refused at creation', (options, message) => {
  expect(() => stillfresh(options)).toThrow(TypeError)
  expect(() => stillfresh(options)).toThrow(message)
})

test.each([
  [undefined, '/sw.js', '/sw.js'],
  ['/shop/', '/shop/sw.js', '/shop/sw.js'],
  ['/shop', '/shop/sw.js', '/shop/sw.js'],
  ['./', '/sw.js', './sw.js'],
  ['', '/sw.js', './sw.js'],
  ['https://cdn.example/shop/', '/shop/sw.js', '/sw.js'],
])('with the base %j the worker is at %s in development and %s in a build', async (base, serve, build) => {
  for (const [command, url] of Object.entries({ serve, build })) {
    const plugins = [stillfresh({ routes: ['/api/'] }), { name: 'sets-base', config: () => ({ base }) }]
    const { define } = await resolveConfig({ configFile: false, plugins }, command)
    expect(define.__STILLFRESH_WORKER_URL__).toBe(JSON.stringify(url))
  }
})
