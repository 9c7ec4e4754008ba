// Builds the same app with stillfresh and with TanStack Query, uses each in Chromium, and prints what that took.
import { createHash } from 'node:crypto'
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import { expect as baseExpect, chromium, type Page } from '@playwright/test'
import { build } from 'vite'
import { chromiumOptions } from '../../e2e/support/chromium.js'
import { Origin } from '../../testing/origin.js'

const APPS = ['stillfresh', 'tanstack']
const PAGE_SIZE = 20
/** Longer than the second for which TanStack's persister holds back a save. */
const QUIET_MS = 1500
const API = /^\/api\//

type Figures = Record<string, string | number>
type Renders = Record<'list' | 'row' | 'detail', number>

const expect = baseExpect.configure({ timeout: 30_000 })
const press = (page: Page, name: string): Promise<void> =>
  page.getByRole('button', { name, exact: true }).click()
const rows = (page: Page) => page.getByRole('listitem')

const STEPS: Record<string, (page: Page, origin: Origin) => Promise<void>> = {
  async 'first visit'(page, origin) {
    await page.goto(origin.url)
    await expect(rows(page)).toHaveCount(PAGE_SIZE)
    await page.waitForFunction('navigator.serviceWorker.controller')
  },
  async 'load two more pages'(page) {
    for (const pages of [2, 3]) {
      await press(page, 'More')
      await expect(rows(page)).toHaveCount(pages * PAGE_SIZE)
    }
  },
  async 'open an issue'(page) {
    await press(page, 'Issue 2')
    await expect(page.getByRole('heading')).toHaveText('Issue 2')
  },
  async 'edit it'(page) {
    await press(page, 'Save')
    await expect(page.getByRole('heading')).toHaveText('Edited')
    await expect(rows(page).nth(1)).toHaveText('Edited')
  },
  async 'change the filter'(page) {
    await page.getByRole('combobox').selectOption('open')
    await expect(rows(page).nth(1)).toHaveText('Issue 3')
  },
  async 'change it back'(page) {
    await page.getByRole('combobox').selectOption('all')
    await expect(rows(page).nth(1)).toHaveText('Edited')
  },
}

/** An API that, like Express, has an `ETag` on everything and calls nothing fresh. */
function serveIssues(origin: Origin): void {
  const issues = Array.from({ length: 100 }, (_, index) => ({ id: index + 1, title: `Issue ${index + 1}` }))
  origin.on(API, ({ method, path, query, body }) => {
    const issue = issues.find(({ id }) => path.endsWith(`/${id}`))
    if (issue && method === 'PATCH') Object.assign(issue, JSON.parse(body))
    const matching = issues.filter(({ id }) => query.get('state') === 'all' || id % 2)
    const start = (Number(query.get('page')) - 1) * PAGE_SIZE
    const json = issue ?? {
      issues: matching.slice(start, start + PAGE_SIZE),
      pages: Math.ceil(matching.length / PAGE_SIZE),
    }
    const etag = `"${createHash('sha1').update(JSON.stringify(json)).digest('hex')}"`
    return { json, headers: { 'cache-control': 'no-cache', etag } }
  })
}

/** Builds the app and serves it. Returns its size. */
async function deploy(app: string, origin: Origin): Promise<Figures> {
  const root = fileURLToPath(new URL(app, import.meta.url))
  const outDir = mkdtempSync(join(tmpdir(), 'stillfresh-comparison-'))
  await build({ root, logLevel: 'error', build: { outDir, emptyOutDir: true } })
  const bytes = { page: 0, worker: 0 }
  for (const path of readdirSync(outDir, { recursive: true, encoding: 'utf8' }).filter((name) =>
    /\.(js|html)$/.test(name),
  )) {
    const body = readFileSync(join(outDir, path), 'utf8')
    const isScript = path.endsWith('.js')
    const reply = { body, headers: { 'content-type': isScript ? 'text/javascript' : 'text/html' } }
    origin.on(`/${path}`, reply)
    if (!isScript) origin.on('/', reply)
    else bytes[/^(sw|workbox)/.test(path) ? 'worker' : 'page'] += gzipSync(body, { level: 9 }).length
  }
  rmSync(outDir, { recursive: true })
  const source = ['app.jsx', 'vite.config.js']
    .map((name) => readFileSync(join(root, name), 'utf8'))
    .join('\n')
  return {
    'lines of its own': source.split('\n').filter((line) => line.trim()).length,
    'gzipped bytes in the page, with React': bytes.page,
    'gzipped bytes in the worker': bytes.worker,
  }
}

/** Waits until the app has stopped asking and rendering. Returns what it has done since the last call. */
async function takeCounts(page: Page, origin: Origin): Promise<string> {
  const read = async (): Promise<string> => {
    const { list, row, detail } = await page.evaluate<Renders>('renders')
    return `${origin.count(API)}; ${list} / ${row} / ${detail}`
  }
  let before: string
  let counts = await read()
  do {
    before = counts
    await sleep(QUIET_MS)
    counts = await read()
  } while (counts !== before)
  origin.log.length = 0
  await page.evaluate('renders = { list: 0, row: 0, detail: 0 }')
  return counts
}

async function measure(app: string, page: Page): Promise<Figures> {
  const origin = await new Origin().start()
  try {
    serveIssues(origin)
    const figures = await deploy(app, origin)
    for (const [name, step] of Object.entries(STEPS)) {
      await step(page, origin)
      figures[name] = await takeCounts(page, origin)
    }
    await origin.stop()
    await page.reload()
    await press(page, 'Edited')
    await expect(page.getByRole('heading')).toHaveText('Edited')
    return { ...figures, 'rows after a reload with the server stopped': await rows(page).count() }
  } finally {
    await origin.stop()
  }
}

const browser = await chromium.launch(chromiumOptions())
try {
  const results: Figures[] = []
  for (const app of APPS) results.push(await measure(app, await browser.newPage()))
  console.log(`| | ${APPS.join(' | ')} |\n|---|---|---|`)
  for (const name of Object.keys(results[0] ?? {}))
    console.log(`| ${name} | ${results.map((figures) => figures[name]).join(' | ')} |`)
  console.log('\nEach step: requests; renders of the list / rows / detail.')
} finally {
  await browser.close()
}
