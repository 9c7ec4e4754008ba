// Installs the dependencies where they are missing. It runs before any of them exists, so it is plain JavaScript.
import { spawnSync } from 'node:child_process'
import { existsSync, readFileSync } from 'node:fs'

/** @param {string} path */
const readJson = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, 'utf8')) : undefined)

const [major = 0, minor = 0] = process.versions.node.split('.').map(Number)
if (!((major === 20 && minor >= 19) || (major === 22 && minor >= 12) || major > 22)) {
  console.error(`Building stillfresh takes Node 20.19+ or 22.12+, as Vite does. This is ${process.version}.`)
  process.exit(1)
}

const { dependencies, devDependencies } = readJson('package.json')
const { packages } = readJson('package-lock.json')
const isInstalled = Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
  const installed = readJson(`node_modules/${name}/package.json`)
  return installed && installed.version === packages[`node_modules/${name}`]?.version
})

if (!isInstalled) {
  console.log('Installing dependencies with npm ci.')
  // No dependency needs its install script, and our own `prepare` would build twice.
  const command = 'npm ci --include=dev --ignore-scripts --no-audit --no-fund'
  process.exit(spawnSync(command, { shell: true, stdio: 'inherit' }).status ?? 1)
}
