// Builds the same app with stillfresh and with TanStack Query, uses each in Chromium, and prints what that took.
import { createHash } from 'node:crypto'
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'
import { fileURLToPath } from 'node:url'
import { gzipSync } from 'node:zlib'
import { chromium, type Page } from '@playwright/test'
import { build } from 'vite'
import { chromiumOptions } from '../../e2e/support/chromium.js'
import { Origin } from '../../testing/origin.js'

const APPS = ['stillfresh', 'tanstack']
const PAGE_SIZE = 20
/** Longer than the second for which TanStack's persister holds back a save. */
const QUIET_MS = 1500
const ROUND_TRIP_MS = 300
const RUNS = 3
const API = /^\/api\//

type Figures = Record<string, string | number>
/** A run's figures, and the milliseconds of its steps. */
type Run = { figures: Figures; times: Record<string, number> }
type Renders = Record<'list' | 'row' | 'detail', number>

const press = (page: Page, name: string): Promise<void> =>
  page.getByRole('button', { name, exact: true }).click()

/** What a person does, and an expression that is true once the page shows the right thing. */
interface Step {
  act(page: Page, origin: Origin): Promise<unknown>
  shows: string
}

const ROWS = `document.querySelectorAll('li')`
const HEADING = `document.querySelector('h1, h2')?.textContent`
const hasRows = (pages: number): string => `${ROWS}.length >= ${pages * PAGE_SIZE}`
const secondRowIs = (title: string): string => `${ROWS}[1]?.textContent === '${title}'`
const choose = (page: Page, state: string): Promise<unknown> => page.getByRole('combobox').selectOption(state)

const STEPS: Record<string, Step> = {
  'first visit': { act: (page, origin) => page.goto(origin.url), shows: hasRows(1) },
  'load a second page': { act: (page) => press(page, 'More'), shows: hasRows(2) },
  'load a third': { act: (page) => press(page, 'More'), shows: hasRows(3) },
  'open an issue': { act: (page) => press(page, 'Issue 2'), shows: `${HEADING} === 'Issue 2'` },
  'edit it': {
    act: (page) => press(page, 'Save'),
    shows: `${HEADING} === 'Edited' && ${secondRowIs('Edited')}`,
  },
  'change the filter': { act: (page) => choose(page, 'open'), shows: secondRowIs('Issue 3') },
  'change it back': {
    act: (page) => choose(page, 'all'),
    shows: `${secondRowIs('Edited')} && ${hasRows(3)}`,
  },
  leave: { act: (page) => page.getByRole('link').click(), shows: `${HEADING} === 'Settings'` },
  Back: { act: (page) => page.goBack(), shows: hasRows(3) },
  reload: { act: (page) => page.reload(), shows: hasRows(3) },
  'reload with the server stopped': {
    act: (page, origin) => origin.stop().then(() => page.reload()),
    shows: hasRows(3),
  },
}

/** Notes, by the page's own clock, when the last action began and when each step's sight first came after it. */
const STOPWATCH = `{
  const sights = { ${Object.entries(STEPS).map(([name, { shows }]) => `'${name}': () => ${shows}`)} }
  let startedAt = 0
  globalThis.times = {}
  for (const type of ['click', 'change', 'popstate'])
    addEventListener(type, () => { startedAt = performance.now(); times = {} }, true)
  new MutationObserver(() => {
    for (const name in sights) if (sights[name]()) times[name] ??= performance.now() - startedAt
  }).observe(document, { subtree: true, childList: true, characterData: true })
}`

/** An API that, like Express, has an `ETag` on everything and calls nothing fresh. */
function serveIssues(origin: Origin): void {
  const issues = Array.from({ length: 100 }, (_, index) => ({ id: index + 1, title: `Issue ${index + 1}` }))
  origin.on(API, async ({ method, path, query, body }) => {
    await sleep(ROUND_TRIP_MS)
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
    const answer = (): Promise<object> => sleep(ROUND_TRIP_MS, reply)
    origin.on(`/${path}`, answer)
    if (!isScript) origin.on('/', answer)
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
    return `${await page.getByRole('listitem').count()}; ${origin.count(API)}; ${list} / ${row} / ${detail}`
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

async function measure(app: string, page: Page): Promise<Run> {
  const origin = await new Origin().start()
  try {
    serveIssues(origin)
    const run: Run = { figures: await deploy(app, origin), times: {} }
    await page.addInitScript(STOPWATCH)
    for (const [name, { act }] of Object.entries(STEPS)) {
      await act(page, origin)
      await page.waitForFunction(`'${name}' in times`)
      run.times[name] = await page.evaluate<number>(`times['${name}']`)
      await page.waitForFunction('navigator.serviceWorker.controller')
      run.figures[name] = await takeCounts(page, origin)
    }
    return run
  } finally {
    await Promise.all([origin.stop(), page.close()])
  }
}

function cellOf(runs: Run[], name: string): string | number | undefined {
  const figure = runs.at(-1)?.figures[name]
  const times = runs.flatMap(({ times }) => times[name] ?? []).sort((a, b) => a - b)
  return times.length ? `**${times[Math.floor(times.length / 2)]?.toFixed(0)} ms**; ${figure}` : figure
}

const browser = await chromium.launch(chromiumOptions())
try {
  const results = APPS.map((): Run[] => [])
  for (let count = 0; count < RUNS; count++)
    for (const [index, app] of APPS.entries())
      results[index]?.push(await measure(app, await browser.newPage()))
  console.log(`| | ${APPS.join(' | ')} |\n|---|---|---|`)
  for (const name of Object.keys(results[0]?.[0]?.figures ?? {}))
    console.log(`| ${name} | ${results.map((runs) => cellOf(runs, name)).join(' | ')} |`)
  console.log(
    `\nEach step: the median time of ${RUNS} runs; rows on screen; requests; renders of the list / rows / detail.`,
  )
} finally {
  await browser.close()
}
