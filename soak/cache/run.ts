import { randomInt } from 'node:crypto'
import { writeFileSync } from 'node:fs'
import { parseArgs } from 'node:util'
import { ENGINES } from '../../e2e/suites/engines/launch.js'
import { report } from './report.js'
import { soak } from './soak.js'

const USAGE = `npm run soak -- [seed, a whole number] [--browser ${ENGINES.join('|')}] [--operations 10000] [--history <JSON file>]`
const SHOWN = 10

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: {
    browser: { type: 'string', default: 'chromium' },
    operations: { type: 'string', default: '10000' },
    history: { type: 'string' },
  },
})
const engine = ENGINES.find((name) => name === values.browser)
const seed = Number(positionals[0] ?? randomInt(1_000_000))
const operations = Number(values.operations)
if (!engine || !Number.isInteger(seed) || !Number.isInteger(operations) || operations < 1) {
  console.error(`Usage: ${USAGE}`)
  process.exit(2)
}

console.log(`Soaking ${engine} with seed ${seed}`)
const history = await soak({
  ...{ engine, seed, operations },
  onProgress(soFar) {
    console.log(`${soFar.exchanges.length} operations done`)
    if (values.history) writeFileSync(values.history, JSON.stringify(soFar))
  },
})
const { wrong, text } = report(history)
for (const found of wrong.slice(0, SHOWN)) console.log(JSON.stringify(found))
console.log(text)
process.exitCode = wrong.length ? 1 : 0
