// npm run conformance -- <tests.json> [--mode browser|worker|memory|offline]. See CONTRIBUTING.md.
import { existsSync, readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { parseArgs } from 'node:util'
import { KNOWN_FAILURES } from './known-failures.js'
import { MODES, type Mode, runSuite } from './modes.js'
import { type CacheTest, type Failures, readSuite } from './suite.js'

/** How one mode's results stand against what was expected of it. */
interface Verdict {
  passed: number
  faults: string[]
}

/** The runner is trusted only if, with no worker, it gives the results on record for the browser. */
function calibrate(tests: CacheTest[], failures: Failures, recordPath: string): Verdict {
  if (!existsSync(recordPath)) {
    console.log(`  Not calibrated: there is no ${recordPath}.`)
    return { passed: 0, faults: [] }
  }
  const record: Record<string, boolean> = JSON.parse(readFileSync(recordPath, 'utf8'))
  const compared = tests.filter(({ id }) => id in record)
  const faults = compared
    .filter(({ id }) => record[id] === failures.has(id))
    .map(({ id }) => `${id} differs from the record: ${failures.get(id) ?? 'it passed'}`)
  console.log(`  ${compared.length - faults.length} of ${compared.length} results equal ${recordPath}`)
  // One check, of the runner: the browser's passes are not ours to count.
  return { passed: faults.length ? 0 : 1, faults }
}

/** Whether a test's origin answers every request. Only then must `offline` change nothing. */
const isHealthy = ({ requests }: CacheTest): boolean =>
  requests.every(({ disconnect, response_status: [status] = [200] }) => !disconnect && status < 500)

function findRegressions(tests: CacheTest[], failures: Failures): Verdict {
  const verdict: Verdict = { passed: 0, faults: [] }
  for (const { id } of tests.filter(({ kind }) => kind !== 'check')) {
    const [fault, known] = [failures.get(id), KNOWN_FAILURES[id]]
    if (known)
      console.log(fault ? `  known  ${id}: ${known}` : `  ${id} passes: take it off the known failures`)
    if (!fault) verdict.passed++
    else if (!known) verdict.faults.push(`${id}: ${fault}`)
  }
  return verdict
}

function printComparison(tests: CacheTest[], results: Map<Mode, Failures>): void {
  const row = (cell: (failures: Failures) => string): Record<string, string> =>
    Object.fromEntries([...results].map(([mode, failures]) => [mode, cell(failures)]))
  const ofKind = (kind: string): CacheTest[] => tests.filter((test) => test.kind === kind)

  const answers = ofKind('check')
    .map(({ id }) => [id, row((failures) => (failures.has(id) ? 'no' : 'yes'))] as const)
    .filter(([, answer]) => new Set(Object.values(answer)).size > 1)
  if (answers.length) {
    console.log('\nQuestions (kind "check") that the modes answer differently:')
    console.table(Object.fromEntries(answers))
  }
  const score = (some: CacheTest[]): Record<string, string> =>
    row((failures) => `${some.filter(({ id }) => !failures.has(id)).length} of ${some.length}`)
  console.table(
    Object.fromEntries(['required', 'optimal', 'check'].map((kind) => [kind, score(ofKind(kind))])),
  )
}

const { positionals, values } = parseArgs({ allowPositionals: true, options: { mode: { type: 'string' } } })
const [path] = positionals
const modes = MODES.filter((mode) => mode === (values.mode ?? mode))
if (!path || !existsSync(path) || !modes.length) {
  console.error(`Usage: npm run conformance -- <path of tests.json> [--mode ${MODES.join('|')}]`)
  process.exit(2)
}

const tests = readSuite(path)
const results = new Map<Mode, Failures>()
const total = { passed: 0, failed: 0 }
for (const mode of modes) {
  console.log(`Running ${tests.length} tests in mode "${mode}"`)
  const failures = await runSuite(tests, mode)
  const { passed, faults } =
    mode === 'browser'
      ? calibrate(tests, failures, join(dirname(path), 'chromium-native.json'))
      : findRegressions(mode === 'offline' ? tests.filter(isHealthy) : tests, failures)
  for (const fault of faults) console.log(`  FAILED ${fault}`)
  results.set(mode, failures)
  total.passed += passed
  total.failed += faults.length
}
printComparison(tests, results)
console.log(`${total.passed} passed, ${total.failed} failed`)
process.exitCode = total.failed ? 1 : 0
