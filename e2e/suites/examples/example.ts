import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { cpSync, mkdirSync, readdirSync, rmSync } from 'node:fs'
import { join } from 'node:path'
import { expect } from '@playwright/test'
import { ROOT } from '../../../scripts/entries.js'
import { freePort } from '../../../testing/free-port.js'
import { run, userEnvironment } from '../../package/command.js'

const NO_TELEMETRY = { NEXT_TELEMETRY_DISABLED: '1', NUXT_TELEMETRY_DISABLED: '1' }

/** Development servers ask the registry for newer versions of themselves. */
const LOOPBACK_ONLY = `
  const { fetch } = globalThis
  globalThis.fetch = (input, init) =>
    /^https?:..(?!127.0.0.1|localhost)/.test(input.url ?? input) ? Promise.reject(new TypeError('offline')) : fetch(input, init)`

/** Copies an example into a folder, and installs it with the packed package. An earlier install there is reused. */
export async function installExample(
  name: string,
  folder: string,
  tarball: string,
  flags: string[],
): Promise<void> {
  mkdirSync(folder, { recursive: true })
  const earlier = readdirSync(folder).filter((entry) => entry !== 'node_modules')
  for (const entry of [...earlier, 'node_modules/stillfresh', 'node_modules/.package-lock.json']) {
    rmSync(join(folder, entry), { recursive: true, force: true })
  }
  cpSync(join(ROOT, 'examples', name), folder, { recursive: true })
  await run(
    folder,
    'npm',
    'install',
    '--prefer-offline',
    '--no-audit',
    '--no-fund',
    '--ignore-scripts',
    ...flags,
    tarball,
  )
}

/** Runs one of an example's commands, and gives what it printed. */
export function runIn(folder: string, ...command: string[]): Promise<string> {
  const settings = Object.entries(NO_TELEMETRY).map(([name, value]) => `${name}=${value}`)
  return run(folder, 'env', ...settings, 'nice', ...command)
}

/** Runs a server while `use` does, and gives the URL that it had. npm's `args` end with the flag for its address. */
export async function withServer(
  folder: string,
  args: string[],
  use: (url: string) => Promise<void>,
): Promise<string> {
  const port = await freePort()
  const url = `http://127.0.0.1:${port}`
  const NODE_OPTIONS = `--import=data:text/javascript;base64,${btoa(LOOPBACK_ONLY)}`
  // In a process group of its own, so that one signal reaches all that it starts.
  const server = spawn('npm', [...args, '127.0.0.1', '--port', `${port}`], {
    cwd: folder,
    env: { ...userEnvironment(), ...NO_TELEMETRY, NODE_OPTIONS },
    detached: true,
    stdio: ['pipe', 'ignore', 'pipe'],
  })
  let errors = ''
  server.stderr.on('data', (text) => {
    errors += text
  })
  const exited = once(server, 'exit')
  try {
    await expect(async () => expect((await fetch(url)).status, errors).toBe(200)).toPass({ timeout: 180_000 })
    await use(url)
    return url
  } finally {
    if (server.pid && server.exitCode === null) process.kill(-server.pid, 'SIGKILL')
    await exited
  }
}
