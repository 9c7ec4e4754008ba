// Runs the npm scripts that it is given, also after one has failed, so that one run shows all that is wrong.
import { spawnSync } from 'node:child_process'

const steps = process.argv.slice(2)

const failed = steps.filter((step) => {
  console.log(`\n== npm run ${step}`)
  return spawnSync(`npm run --silent ${step}`, { shell: true, stdio: 'inherit' }).status !== 0
})

console.log(
  failed.length ? `\nThese steps failed: ${failed.join(', ')}` : `\nThese steps passed: ${steps.join(', ')}`,
)
process.exitCode = failed.length ? 1 : 0
