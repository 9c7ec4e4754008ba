import fc from 'fast-check'
import { expect, test } from 'vitest'
import { pageLoads, relativeScriptUrl } from './page-loads.js'

const loadsOf = pageLoads([
  ...['a/entry-1.js', 'a/lazy-2.js', 'a/style-3.css', 'a/über (uns)-4.js'].map((path) => ({
    path,
    hashed: true,
    required: true,
  })),
  { path: 'config.js', hashed: false, required: true },
])

test.each([
  ['<script type="module" src="/a/entry-1.js?v=1"></script>', ['entry-1.js']],
  ['<script src="/a/%C3%BCber%20(uns)-4.js"></script>', ['-4.js']],
  ['<script src="/a/über%20%28uns%29-4.js"></script>', ['-4.js']],
  ['<SCRIPT src=/a/entry-1.js></SCRIPT>', ['entry-1.js']],
  ['<script>import("./a/entry-1.js").then(start)</script>', ['entry-1.js']],
  [
    '<link rel="stylesheet" href="/a/style-3.css"><link rel="modulepreload" href="/a/lazy-2.js">',
    ['style-3.css'],
  ],
  ['<!-- <script src="/a/lazy-2.js"></script> --><p>entry-1.js</p>', []],
  ['<script src="/config.js"></script><script src="/a/entry-1.js"></script>', ['entry-1.js']],
  ['<script src="/config.js"></script>', ['config.js']],
])('%s loads %j', (html, names) => expect(loadsOf(html)).toEqual(names))

test('a page always holds the names that it is said to load, so the built page passes the install', () => {
  const parts = [
    '<script',
    '</script>',
    '<link rel=stylesheet ',
    '>',
    '<!--',
    '-->',
    '"',
    '/',
    ' ',
    'entry-1',
    '.js',
    'style-3.css',
  ]
  const pages = fc.array(fc.constantFrom(...parts), { size: 'medium' }).map((chosen) => chosen.join(''))
  fc.assert(
    fc.property(pages, (html) => loadsOf(html).every((name) => html.includes(name))),
    { seed: 1 },
  )
})

test.each([
  ['<script defer src="main.js"></script>', 'main.js'],
  ['<script src="/main.js"></script><script src="https://cdn.example/a.js"></script>', undefined],
  ['<base href="/"><script src="main.js"></script>', undefined],
])('the relative script of %s is %s', (html, url) => expect(relativeScriptUrl(html)).toBe(url))
