import { readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { expect, test } from '@playwright/test'
import { ROOT } from '../../scripts/entries.js'
import { filesIn, sourceFiles } from './source-files.js'

/** What each folder may import, types included, besides itself, src/base and src/protocol. There is no cycle. */
const MAY_IMPORT = {
  src: [
    'src/balancer',
    'src/client',
    'src/page',
    'src/pagination',
    'src/query',
    'src/registration',
    'src/resource',
    'src/rpc',
    'src/session',
    'src/ui',
  ],
  'src/base': [],
  'src/protocol': [],
  'src/page': [],
  'src/session': ['src/page'],
  'src/client': [],
  'src/registration': ['src/page', 'comlink'],
  'src/outbox': ['src/client', 'src/page', 'idb'],
  'src/query': ['src/client'],
  'src/pagination': ['src/client', 'src/query'],
  'src/balancer': ['src/client'],
  'src/rpc': ['src/client', 'src/pagination'],
  'src/resource': ['src/client', 'src/pagination', 'eventsource-parser'],
  'src/ui': ['src/client', 'src/outbox', 'src/page', 'src/pagination', 'src/session', 'react', 'vue'],
  'src/node': ['node', 'esbuild', 'vite'],
  'sw/controller': [],
  'sw/storage': ['idb'],
  'sw/cache': ['src/page', 'sw/controller', 'sw/storage'],
  'sw/worker': ['sw/cache', 'sw/controller', 'sw/storage', 'comlink', 'workbox-core'],
}

const folderOf = (file) => posix.dirname(file).split('/').slice(0, 2).join('/')

/** The files and packages that a file imports from, types included. */
function importsOf(file) {
  const code = readFileSync(join(ROOT, file), 'utf8').replace(/^\s*(\/\/|\/?\*).*/gm, '')
  return [...code.matchAll(/(?:\bfrom |^import |\bimport\()'([^']+)'/gm)].map(([, specifier]) =>
    specifier.startsWith('.')
      ? { file: posix.join(posix.dirname(file), specifier).replace(/\.js$/, '.ts') }
      : { library: specifier.split(/[/:]/)[0] },
  )
}

/** The chains of imports among these files that lead back to where they started. */
function cyclesAmong(files) {
  const unvisited = new Set(files)
  const visit = (file, chain) => {
    if (chain.includes(file)) return [[...chain.slice(chain.indexOf(file)), file].join(' → ')]
    if (!unvisited.delete(file)) return []
    return importsOf(file).flatMap((target) => visit(target.file, [...chain, file]))
  }
  return files.flatMap((file) => visit(file, []))
}

test('imports run one way', () => {
  expect(new Set(sourceFiles().map(folderOf))).toEqual(new Set(Object.keys(MAY_IMPORT)))
  const wrong = sourceFiles().flatMap((file) => {
    const folder = folderOf(file)
    const shared = folder === 'src/base' ? [] : ['src/base', 'src/protocol']
    const allowed = [folder, ...shared, ...MAY_IMPORT[folder]]
    return importsOf(file)
      .map((target) => target.library ?? folderOf(target.file))
      .filter((target) => !allowed.includes(target))
      .map((target) => `${file} imports ${target}`)
  })
  expect(wrong).toEqual([])
})

for (const top of ['src', 'sw']) {
  test(`no files in ${top}/ import each other in a cycle, types included`, () => {
    expect(cyclesAmong(sourceFiles().filter((file) => file.startsWith(`${top}/`)))).toEqual([])
  })
}

test('unit tests, and what they share, import nothing from e2e/', () => {
  const wrong = filesIn('src', 'sw', 'demo', 'testing').filter((file) =>
    importsOf(file).some((target) => target.file?.startsWith('e2e/')),
  )
  expect(wrong).toEqual([])
})
