// `npm run bench -- [workload ...] [--rounds 11] [--write]`. `--write` puts the figures and the chart in docs/.
import { readFileSync, writeFileSync } from 'node:fs'
import { cpus } from 'node:os'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { ROOT } from '../../scripts/entries.js'
import { chartOf } from './chart.js'
import { comparisonsOf, type Result, tablesOf } from './report.js'
import { openStage, type Stage } from './stage.js'
import { WORKLOADS, type Workload } from './workloads.js'

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { rounds: { type: 'string', default: '11' }, write: { type: 'boolean' } },
})
const rounds = Number(values.rounds)
const unknown = positionals.find((name) => !(name in WORKLOADS))
if (unknown)
  throw new TypeError(`There is no workload "${unknown}". Use ${Object.keys(WORKLOADS).join(', ')}`)
if (!Number.isInteger(rounds) || rounds < 1) throw new TypeError('--rounds must be a whole number, 1 or more')
if (values.write && positionals.length) throw new TypeError('--write needs a run of all the workloads')

let measurements = 0

async function measure(stage: Stage, workload: Workload): Promise<Result> {
  await workload.prepare?.(stage)
  const contenders = Object.entries(workload.contenders)
  const times: Result['times'] = Object.fromEntries(contenders.map(([label]) => [label, []]))
  // Round 0 warms up. The order changes each round, so that nobody always runs after the same peer.
  for (let round = 0; round <= rounds; round++) {
    const rotated = [
      ...contenders.slice(round % contenders.length),
      ...contenders.slice(0, round % contenders.length),
    ]
    for (const [label, take] of Math.floor(round / contenders.length) % 2 ? rotated.reverse() : rotated) {
      const ms = await take(stage, `m${measurements++}`)
      if (round) times[label]?.push(ms)
    }
  }
  return { workload, times }
}

const stage = await openStage()
const results: Result[] = []
try {
  for (const [name, workload] of Object.entries(WORKLOADS)) {
    if (positionals.length && !positionals.includes(name)) continue
    console.error(`Measuring: ${workload.title}`)
    results.push(await measure(stage, workload))
  }
} finally {
  await stage.close()
}

const machine = `${stage.browserVersion}, headless, on ${cpus().length} cores (${cpus()[0]?.model.trim()})`
const report = `${machine}. Medians of ${rounds} rounds, and each ratio's quartiles.\n\n${tablesOf(results)}`
console.log(report)
if (values.write) {
  const page = join(ROOT, 'docs/performance.md')
  const figures = /(?<=<!-- figures -->\n)[\s\S]*(?=<!-- \/figures -->)/
  writeFileSync(page, readFileSync(page, 'utf8').replace(figures, `${report}\n`))
  writeFileSync(join(ROOT, 'docs/performance.svg'), chartOf(comparisonsOf(results)))
}
