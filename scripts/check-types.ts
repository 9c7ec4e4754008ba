// Checks each environment with its own `lib`, so that page code cannot reach for Node's globals or a worker's.
import { execFile } from 'node:child_process'
import { existsSync, readdirSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { join } from 'node:path'
import { ROOT } from './entries.js'

const TSC = 'node_modules/typescript/bin/tsc'

const projects = ['.', 'sw', 'src/node', 'demo', 'scripts', 'e2e']
  .filter((folder) => existsSync(join(ROOT, folder)))
  .flatMap((folder) =>
    readdirSync(join(ROOT, folder))
      .filter((name) => /^tsconfig(?!\.base).*\.json$/.test(name))
      .map((name) => join(folder, name)),
  )

/** Checks what has changed since the last run, and prints the project's errors in one piece. */
function check(project: string): Promise<void> {
  const lastRun = join('node_modules/.cache/types', `${project}.tsbuildinfo`)
  const options = ['-p', project, '--noEmit', '--incremental', '--tsBuildInfoFile', lastRun]
  return new Promise((resolve) => {
    execFile(process.execPath, [TSC, ...options], { cwd: ROOT }, (error, stdout, stderr) => {
      console.log(`${stdout}${stderr}${error ? 'FAILED' : 'ok    '} ${project}`)
      if (error) process.exitCode = 1
      resolve()
    })
  })
}

const waiting = projects.values()

async function checkWaiting(): Promise<void> {
  for (const project of waiting) await check(project)
}

await Promise.all(Array.from({ length: availableParallelism() }, checkWaiting))
