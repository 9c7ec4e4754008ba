import fc from 'fast-check'
import { expect, test } from 'vitest'
import { looksHashed } from './shell-file.js'

test.each([
  'main.3f2a9c1b.js',
  '3f2a9c1b77d04e5f6a80.wasm',
  'static/js/453.8ab4f1c2.chunk.js',
  'assets/index-B3x_k9Qa.js',
  'assets/index--3x_k9Qa.css',
  '_app/immutable/nodes/0.abcdefgh.js',
  '_next/static/chunks/0a-b.js',
  '_nuxt/abcdefgh.js',
])('%s looks hashed', (path) => expect(looksHashed(path)).toBe(true))

test.each([
  'main.js',
  'app-settings.json',
  'Product-Overview.mp4',
  'Inter-SemiBold.woff2',
  'icon-1024x768.png',
  'report-20240131.pdf',
  'posts/3f2a9c1b.html',
  '_app/version.json',
  '_nuxt/builds/latest.json',
])('%s does not', (path) => expect(looksHashed(path)).toBe(false))

test('no name made of lower-case words looks hashed', () => {
  const names = fc.stringMatching(/^[a-z]{1,12}([./-][a-z]{1,12}){0,4}\.js$/)
  fc.assert(
    fc.property(names, (name) => !looksHashed(name)),
    { seed: 1 },
  )
})
