import { createStorage } from 'unstorage'
import { keyValueStorage } from '../../sw/cache/index.js'
import { expect, test } from '../support/fixtures.js'
import { restore } from './database.js'
import { loadFormat } from './format-files.js'
import { EXPECTED, readSamples } from './format-sample.js'

// Users have these records on their disks. If a test here fails, migrate them: never record them again.

test('IndexedDB in format 1 is read offline', async ({ page, origin }) => {
  origin.serveScript(
    '/samples.js',
    `import { readSamples } from './e2e/storage/format-sample.ts'
    globalThis.readSamples = readSamples`,
  )
  await page.goto('/')
  await restore(page, loadFormat(1, 'indexed-db'))
  await page.addScriptTag({ url: '/samples.js' })
  expect(await page.evaluate(() => globalThis.readSamples(stillfresh.indexedDbStorage()))).toEqual(EXPECTED)
})

test('a key-value store in format 1 is read offline', async () => {
  const store = createStorage()
  for (const [key, value] of Object.entries(loadFormat(1, 'key-value'))) await store.setItem(key, value)
  expect(await readSamples(keyValueStorage(store))).toEqual(EXPECTED)
})
