import fc from 'fast-check'
import { expect, test } from 'vitest'
import { hostPathsOf, isServerScript, keptByHost } from './host-files.js'

const file = (path, text = '') => ({ path, read: () => Buffer.from(text) })
const covers = (patterns, path) => patterns.some((pattern) => new RegExp(pattern).test(path))

test.each([
  ['wrangler.json', 'a/wrangler.json', true],
  ['wrangler.json', 'wranglerXjson', false],
  ['/notes.txt', 'a/notes.txt', false],
  ['server/', 'server/a/b.js', true],
  ['server/', 'server', false],
  ['a/*.js', 'a/b/c.js', false],
  ['a/**/*.js', 'a/b/c.js', true],
  ['\uFEFF*.txt\r\n# note\r\n', 'a.txt', true],
  ['*.txt\n!robots.txt', 'robots.txt', false],
])('the .assetsignore %j hides %s: %s', (list, path, expected) => {
  expect(keptByHost([file('.assetsignore', list)])(path)).toBe(expected)
})

test.each([
  [file('logout.php'), true],
  [file('Admin/Default.ASPX'), true],
  [file('cgi-bin/count'), true],
  [file('reset.py', '#!/usr/bin/python3'), true],
  [file('main.py', 'print(1)'), false],
  [{ ...file('assets/sample-B3x_k9Qa.php'), bundled: true, hashed: true }, false],
])("%j is a server's script: %s", (built, expected) => expect(isServerScript(built)).toBe(expected))

test.each([
  ['/old /new', 'old/', true],
  ['/old /new', 'older', false],
  ['/docs/* https://docs.example/:splat 302!', 'docs', true],
  ['/users/:id/posts /posts/:id 308', 'users/7/posts', true],
  ['/users/:id/posts /posts/:id 308', 'users/7', false],
  ['/* /index.html 200', 'issues', false],
  ['/* /de/:splat 302 Language=de', 'issues', false],
  ['/store id=:id /blog/:id 301', 'store', false],
])('the _redirects %j sends %s elsewhere: %s', (rules, path, expected) => {
  expect(covers(hostPathsOf([file('_redirects', rules)], []), path)).toBe(expected)
})

test.each([
  ['report.html', 'report', true],
  ['report.html', 'report/7', false],
  ['admin/index.php', 'admin/', true],
  ['.well-known/apple-app-site-association', '.well-known/apple-app-site-association', true],
  ['film.mp4', 'film', false],
])("the host's %s is at %s: %s", (served, path, expected) => {
  expect(covers(hostPathsOf([], [served]), path)).toBe(expected)
})

test('any text in those files gives valid patterns, and any page matches its own', () => {
  const texts = fc.string({ unit: fc.constantFrom(...'/*?:![](){}\\^$+|.a \n') })
  fc.assert(
    fc.property(texts, (text) => {
      const built = [file('_redirects', `/${text}`), file('.assetsignore', text)]
      const patterns = hostPathsOf(built, [`${text}.html`]).map((source) => new RegExp(source))
      return (
        typeof keptByHost(built)('a') === 'boolean' &&
        patterns.some((pattern) => pattern.test(`${text}.html`))
      )
    }),
    { seed: 1 },
  )
})
