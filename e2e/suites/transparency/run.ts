// Does the same things on twin origins, with and without the worker, and compares what the page gets and what
// the servers see.
import { parseArgs } from 'node:util'
import { withDeadline } from '../../../src/base/async/deadline.js'
import { ENGINES, type Engine } from '../engines/launch.js'
import { ALLOWED } from './allowed.js'
import { type Case, casesFor, WARM_UP, wordsOf } from './cases.js'
import { compare, lineFor, scenesOf } from './compare.js'
import { play } from './play.js'
import { type AppTab, tabsOf } from './tabs.js'

const USAGE = `Usage: npm run transparency -- [${ENGINES.join('] [')}] [<dimension>=<value>]... [<case number>]...
  --control      gives neither twin a worker, and allows no difference at all
  --verbose      prints all that each twin saw
  --seed <text>  generates other cases`

const START_MS = 120_000
const CASE_MS = 120_000

const { positionals, values: options } = parseArgs({
  allowPositionals: true,
  options: {
    control: { type: 'boolean' },
    verbose: { type: 'boolean' },
    seed: { type: 'string', default: '1' },
  },
})

/** Filters of one kind, such as two askers, add up. A case has to pass each kind. */
function isSelected(engine: Engine, number: number, given: Case): boolean {
  const kindOf = (word: string): string =>
    /^\d+$/.test(word) ? 'number' : (/^.*=/.exec(word)?.[0] ?? 'engine')
  const passedKinds = [engine, `${number}`, ...wordsOf(given)]
    .filter((word) => positionals.includes(word))
    .map(kindOf)
  return positionals.every((word) => passedKinds.includes(kindOf(word)))
}

/** Plays a case on both twins, and gives a line for each difference that is not allowed. */
async function check(engine: Engine, tab: AppTab, given: Case): Promise<string[]> {
  const plain = await play(tab, given, false)
  const worker = await play(tab, given, !options.control)
  if (options.verbose) console.dir({ given, plain, worker }, { depth: null })
  const allowed = options.control ? [] : ALLOWED
  const lines = scenesOf(engine, given, plain, worker).flatMap((scene) =>
    compare(scene)
      .filter((difference) => !allowed.some(({ excuses }) => excuses(difference, scene)))
      .map((difference) => `${scene.plain.name}: ${lineFor(difference)}`),
  )
  return [...new Set(lines)].map((line) => {
    const times = lines.filter((other) => other === line).length
    return times > 1 ? `${line} (${times} times)` : line
  })
}

/** Plays some cases, a few at a time, and gives how many of them failed. */
async function runIn(engine: Engine, cases: { number: number; given: Case }[]): Promise<number> {
  const tabs = await tabsOf(engine)
  const waiting = [...cases]
  let failed = 0

  async function playInOneTab(): Promise<void> {
    const tab = await withDeadline(tabs.open(), START_MS, `${engine} opened no page in ${START_MS / 1000} s`)
    if (engine === 'firefox') await withDeadline(play(tab, WARM_UP, false), CASE_MS, 'The warm-up hung')
    let isStuck = false
    for (let played = 0; played < tabs.casesEach && !isStuck; played++) {
      const next = waiting.shift()
      if (!next) break
      const lines = await withDeadline(
        check(engine, tab, next.given),
        CASE_MS,
        `It hung for ${CASE_MS / 1000} s`,
      ).catch((error) => {
        isStuck = true
        return [`${error}`]
      })
      if (!lines.length) continue
      failed++
      console.log(
        [`FAILED ${engine} ${next.number}: ${wordsOf(next.given).join(' ')}`, ...lines].join('\n    '),
      )
    }
    await tab.close()
  }

  async function playInTurn(): Promise<void> {
    while (waiting.length) await playInOneTab()
  }

  await Promise.all(cases.slice(0, tabs.atOnce).map(playInTurn)).finally(tabs.close)
  return failed
}

const runs = ENGINES.map((engine) => ({
  engine,
  cases: casesFor(engine, options.seed)
    .map((given, index) => ({ number: index + 1, given }))
    .filter(({ number, given }) => isSelected(engine, number, given)),
})).filter(({ cases }) => cases.length)
if (!runs.length) {
  console.error(`No case passes those filters.\n${USAGE}`)
  process.exit(2)
}

const total = { passed: 0, failed: 0 }
for (const { engine, cases } of runs) {
  const failed = await runIn(engine, cases)
  console.log(`${engine}: ${failed} of ${cases.length} cases differ`)
  total.passed += cases.length - failed
  total.failed += failed
}
console.log(`${total.passed} passed, ${total.failed} failed`)
// The servers of a case that hung are still listening.
process.exit(total.failed ? 1 : 0)
