// npm run outages: can data that was read online be read again while the server is out of reach?
import { chromium } from '@playwright/test'
import { chromiumOptions } from '../../support/chromium.js'
import { type Contender, STILLFRESH, WORKBOX, WORKBOX_WITH_PLUGIN } from './contenders.js'
import { OK, type Outcomes, READ_MS, runMatrix } from './matrix.js'

interface Score {
  name: string
  passed: number
  total: number
}

function printTable(outcomes: Outcomes): void {
  const outages = Object.keys(Object.values(outcomes)[0] ?? {})
  const rows = Object.entries(outcomes).map(([server, row]) => [server, ...Object.values(row)])
  for (const [first = '', ...rest] of [['', ...outages], ...rows])
    console.log(`  ${first.padEnd(25)}${rest.map((text) => text.padEnd(14)).join('')}`.trimEnd())
}

async function score(contender: Contender): Promise<Score> {
  console.log(`\n${contender.name}`)
  const outcomes = await runMatrix(browser, contender)
  printTable(outcomes)
  const cells = Object.values(outcomes).flatMap((row) => Object.values(row))
  return {
    name: contender.name,
    passed: cells.filter((outcome) => outcome === OK).length,
    total: cells.length,
  }
}

const browser = await chromium.launch(chromiumOptions())
try {
  console.log(`Chromium ${browser.version()}. "${OK}": fetch gave the data again within ${READ_MS / 1000} s.`)
  const ours = await score(STILLFRESH)
  const scores = [ours, await score(WORKBOX), await score(WORKBOX_WITH_PLUGIN)]
  console.log()
  for (const { name, passed, total } of scores) console.log(`${name}: ${passed} of ${total}`)
  console.log(`${ours.passed} passed, ${ours.total - ours.passed} failed`)
  process.exitCode = ours.passed === ours.total ? 0 : 1
} finally {
  await browser.close()
}
