import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { ROOT } from '../../scripts/entries.js'

/** The environment of a user's own shell, without what the test runner and its builds have set. */
export function userEnvironment(): NodeJS.ProcessEnv {
  const { NODE_ENV, NODE_OPTIONS, FORCE_COLOR, npm_config_local_prefix, npm_config_loglevel, ...env } =
    process.env
  return { ...env, NO_COLOR: '1' }
}

/** The path of a tool that the checkout has installed. */
export const tool = (name: string): string => join(ROOT, 'node_modules/.bin', name)

/** Runs a command and resolves with all that it printed. If it fails, the error holds the same. */
export function run(cwd: string, command: string, ...args: string[]): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { cwd, env: userEnvironment() }, (error, stdout, stderr) => {
      if (error) reject(new Error(`${error.message}\n${stdout}`))
      else resolve(stdout + stderr)
    })
  })
}
