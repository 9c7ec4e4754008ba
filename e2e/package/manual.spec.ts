import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { expect, test } from '@playwright/test'
import { ROOT } from '../../scripts/entries.js'
import { manualPages } from './snippets.js'

const textOf = (path) => readFileSync(join(ROOT, path), 'utf8')
const proseOf = (page) => textOf(page).replace(/^ *```[\s\S]*?^ *```/gm, '')

const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

function isBroken(page, link) {
  const [file, anchor] = link.split('#')
  const target = file ? join(dirname(page), file) : page
  return !existsSync(join(ROOT, target)) || (anchor && !anchorsOf(target).includes(anchor))
}

test('every link within the manual leads to a file and a heading', () => {
  const links = [...manualPages(), 'CONTRIBUTING.md'].flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)]+)\)/g)].map(([, link]) => [page, link]),
  )
  expect(links.length).toBeGreaterThan(0)
  expect(links.filter(([page, link]) => isBroken(page, link))).toEqual([])
})

test('the manual names every export', () => {
  const lists = textOf('e2e/package/public-api.txt').match(/^# stillfresh.*(\n\w+$)+/gm)
  const names = lists.flatMap((list) => list.split('\n').slice(1))
  const named = new Set(
    manualPages().flatMap((page) =>
      proseOf(page)
        .match(/`[^`\n]+`/g)
        ?.join()
        .match(/\w+/g),
    ),
  )
  expect(names).toContain('installWorker')
  expect(names.filter((name) => !named.has(name))).toEqual([])
})
