// Checks each environment with its own `lib`, so that page code cannot reach for Node's globals or a worker's.
import { spawnSync } from 'node:child_process'
import { existsSync, readdirSync } from 'node:fs'
import { join } from 'node:path'
import { ROOT } from './entries.js'

const projects = ['.', 'sw', 'src/node', 'demo', 'scripts', 'e2e']
  .filter((folder) => existsSync(join(ROOT, folder)))
  .flatMap((folder) =>
    readdirSync(join(ROOT, folder))
      .filter((name) => /^tsconfig(?!\.base).*\.json$/.test(name))
      .map((name) => join(folder, name)),
  )

for (const project of projects) {
  const tsc = ['node_modules/typescript/bin/tsc', '-p', project, '--noEmit']
  const { status } = spawnSync(process.execPath, tsc, { cwd: ROOT, stdio: 'inherit' })
  console.log(`${status === 0 ? 'ok    ' : 'FAILED'} ${project}`)
  if (status !== 0) process.exitCode = 1
}
