import fc from 'fast-check'
import { expect, test } from 'vitest'
import { inFolderOf, isProbablyServers, isRedirected } from './navigation.js'

const to = (path, referrer = '') => ({ url: `https://app.example${path}`, referrer })

test.each([
  [to('/issues/7?q=code#token=1'), false],
  [to('/v1.2/about.html'), false],
  [to('/', 'https://app.example/issues'), false],
  [to('/', 'https://app.example.org/'), true],
  [to('/export.csv'), true],
])("whether %j is probably the server's: %s", (navigation, expected) => {
  expect(isProbablyServers(navigation)).toBe(expected)
})

test("a sign-in callback is the server's at any path", () => {
  const names = fc.constantFrom('code', 'state', 'token', 'ticket')
  fc.assert(
    fc.property(fc.webPath(), names, (path, name) => isProbablyServers(to(`${path}?a=1&${name}=2`))),
    { seed: 1 },
  )
})

const at = (path) => `https://app.example${path}`

test.each([
  ['/help', '/help/index.html', undefined, true],
  ['/help/?a=/', '/help/index.html', undefined, false],
  ['/about', '/about.html', undefined, false],
  ['/about/', '/about.html', undefined, true],
  ['/about.html', '/about.html', '/about', true],
  ['/help', '/help/index.html', '/help', false],
])('%s, whose page %s was sent on to %s, is redirected: %s', (path, page, final, expected) => {
  expect(isRedirected(at(path), at(page), { redirected: !!final, url: at(final ?? page) })).toBe(expected)
})

test.each([
  ['/help?a=/#b', '/help/index.html', at('/help/?a=/#b')],
  ['/about/', '/about.html', at('/about')],
  ['/help/', '/help/index.html', undefined],
  ['/', '/en/', undefined],
])('in an outage %s, with the page %s, is sent on to %s', (path, page, expected) => {
  expect(inFolderOf(at(page), at(path))).toBe(expected)
})
