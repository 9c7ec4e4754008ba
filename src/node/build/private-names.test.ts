import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { ROOT } from '../../../scripts/entries.js'
import { PRIVATE_NAMES } from './private-names.js'

const filesIn = (folder, pattern) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => pattern.test(name) && !name.includes('.test'))
    .map((name) => join(folder, name))

/** Some files' code, without their comments. */
const codeOf = (files) =>
  files
    .map((file) => readFileSync(join(ROOT, file), 'utf8'))
    .join('\n')
    .replace(/\/\*[\s\S]*?\*\/|^\s*\/\/.*/gm, '')

const usedIn = (code, patternOf = (name) => `\\b${name}\\b`) =>
  PRIVATE_NAMES.filter((name) => new RegExp(patternOf(name)).test(code))

const WORKER = codeOf([...filesIn('sw', /\.ts$/), ...filesIn('src/base', /\.ts$/)])

test('each private name is one that the worker uses', () => {
  expect(usedIn(WORKER)).toEqual(PRIVATE_NAMES)
})

test('none is stored, crosses to a page or is an option', () => {
  const formats = ['sw/storage/contract.ts', 'sw/storage/indexed-db/connection.ts', 'sw/cache/options.ts']
  const shellNotes = /interface Leftovers \{[^}]+/.exec(WORKER)[0]
  expect(usedIn(codeOf([...formats, ...filesIn('src/protocol', /\.ts$/)]) + shellNotes)).toEqual([])
})

test('none belongs to the platform or to a library', () => {
  const platform = filesIn('node_modules/@typescript', /lib\.(es|webworker).*\.d\.ts$/)
  const libraries = ['node_modules/comlink/dist/esm/comlink.mjs', 'node_modules/idb/build/entry.d.ts']
  expect(platform.length).toBeGreaterThan(0)
  expect(usedIn(codeOf([...platform, ...libraries]))).toEqual([])
})

test('none is looked up by a string, which would keep its long name', () => {
  const withoutTypes = WORKER.replace(/Pick<[^>]+>|[A-Z]\w*\['\w+'\]/g, '')
  expect(usedIn(withoutTypes, (name) => `'${name}'`)).toEqual([])
})
