import { readdirSync, readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { expect, test } from '@playwright/test'
import { ROOT } from '../../scripts/entries.js'

/** What each folder may import, types included, besides itself and src/protocol. There is no cycle. */
const MAY_IMPORT = {
  src: ['src/client', 'src/link', 'src/pagination', 'src/query', 'src/resource', 'src/ui'],
  'src/protocol': [],
  'src/client': [],
  'src/link': ['comlink'],
  'src/query': ['src/client'],
  'src/pagination': ['src/client', 'src/query'],
  'src/resource': ['src/client', 'src/pagination', 'eventsource-parser'],
  'src/ui': ['src/client', 'src/pagination', 'react', 'vue'],
  'src/vite': ['node', 'vite'],
  'sw/controller': [],
  'sw/storage': ['idb'],
  'sw/cache': ['sw/controller', 'sw/storage'],
  'sw/worker': ['sw/cache', 'sw/controller', 'sw/storage', 'comlink', 'workbox-core', 'workbox-precaching'],
}

const folderOf = (file) => posix.dirname(file).split('/').slice(0, 2).join('/')

const sourceFiles = ['src', 'sw']
  .flatMap((top) => readdirSync(join(ROOT, top), { recursive: true }).map((name) => `${top}/${name}`))
  .map((file) => file.replaceAll('\\', '/'))
  .filter((file) => /(?<!\.test|\.test-d)\.tsx?$/.test(file))

/** The folders and packages that a file imports from. */
function importsOf(file) {
  const code = readFileSync(join(ROOT, file), 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, '')
  return [...code.matchAll(/(?:\bfrom |^import |\bimport\()'([^']+)'/gm)].map(([, specifier]) =>
    specifier.startsWith('.')
      ? folderOf(posix.join(posix.dirname(file), specifier))
      : specifier.split(/[/:]/)[0],
  )
}

test('imports run one way', () => {
  expect(new Set(sourceFiles.map(folderOf))).toEqual(new Set(Object.keys(MAY_IMPORT)))
  const wrong = sourceFiles.flatMap((file) => {
    const allowed = [folderOf(file), 'src/protocol', ...MAY_IMPORT[folderOf(file)]]
    return importsOf(file)
      .filter((target) => !allowed.includes(target))
      .map((target) => `${file} imports ${target}`)
  })
  expect(wrong).toEqual([])
})
