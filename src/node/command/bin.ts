#!/usr/bin/env node
import { runCommand } from './run-command.js'

try {
  console.log(await runCommand(process.argv.slice(2)))
} catch (error) {
  console.error(`stillfresh: ${(error as Error).message.replace(/^stillfresh: /, '')}`)
  process.exitCode = 1
}
