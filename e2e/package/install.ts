import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { ROOT } from '../../scripts/entries.js'
import { run } from './command.js'

/** Copies what a clone would hold, with the changes that are not committed yet. */
export async function copyCheckout(target: string): Promise<void> {
  const listed = await run(ROOT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard')
  for (const path of listed.split('\0')) {
    if (path && existsSync(join(ROOT, path)))
      cpSync(join(ROOT, path), join(target, path), { recursive: true })
  }
}

/** Runs `npm pack` and returns the tarball's path. It packs a copy, since it rebuilds dist, which other tests read. */
export async function pack(folder: string): Promise<string> {
  await copyCheckout(folder)
  symlinkSync(join(ROOT, 'node_modules'), join(folder, 'node_modules'))
  await run(folder, 'npm', 'pack')
  return join(folder, readdirSync(folder).find((name) => name.endsWith('.tgz')) ?? '')
}

/** Writes files into a folder, with the package.json of a new app. */
export function writeApp(folder: string, files: Record<string, string>): string {
  for (const [path, text] of Object.entries({ 'package.json': '{ "type": "module" }', ...files })) {
    mkdirSync(dirname(join(folder, path)), { recursive: true })
    writeFileSync(join(folder, path), text)
  }
  return folder
}

/** Installs the package into a new app, from a tarball or a git URL. */
export async function install(folder: string, from: string): Promise<void> {
  await run(writeApp(folder, {}), 'npm', 'install', '--prefer-offline', '--no-audit', '--no-fund', from)
}

/** Gives an app Vite, Workbox and the rest by links to the checkout's copies, which takes no time. */
export function linkDevDependencies(folder: string): void {
  const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'))
  for (const name of Object.keys(devDependencies)) {
    const link = join(folder, 'node_modules', name)
    mkdirSync(dirname(link), { recursive: true })
    if (!existsSync(link)) symlinkSync(join(ROOT, 'node_modules', name), link)
  }
}
