// npm run soak:outbox -- [seed] [--writes 2000]
import { randomInt } from 'node:crypto'
import { parseArgs } from 'node:util'
import { Profile } from '../../e2e/support/profile.js'
import { Origin } from '../../testing/origin.js'
import { soak } from './soak.js'

const { positionals, values } = parseArgs({
  allowPositionals: true,
  options: { writes: { type: 'string', default: '2000' } },
})
const [seed, writes] = [Number(positionals[0] ?? randomInt(1_000_000)), Number(values.writes)]
if (![seed, writes].every(Number.isInteger))
  throw new TypeError('The seed and --writes must be whole numbers')

console.log(`Soaking the outbox with seed ${seed}`)
const [profile, origin] = [new Profile(), await new Origin().start()]
try {
  const { counts, problems } = await soak(profile, origin, seed, writes)
  console.table(counts)
  console.log([...problems.slice(0, 20), `${problems.length} problems`].join('\n'))
  process.exitCode = problems.length ? 1 : 0
} finally {
  await Promise.all([profile.remove(), origin.stop()])
}
