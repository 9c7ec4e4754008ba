import { readdirSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { ENTRIES } from '../../scripts/entries.js'
import { run, tool } from './command.js'
import { expect, test } from './fixtures.js'
import { copyCheckout, install } from './install.js'

test('publint finds nothing wrong with the tarball', async ({ installed }) => {
  expect(await run(installed.scratch, tool('publint'), installed.tarball, '--strict')).toContain('All good')
})

test('the types resolve for every ES module consumer', async ({ installed }) => {
  const options = ['--profile', 'esm-only', '--exclude-entrypoints', 'sw.js', '--no-definitely-typed']
  expect(await run(installed.scratch, tool('attw'), installed.tarball, ...options)).toContain(
    'stillfresh/cache',
  )
})

test('no module has an import for its effects alone, which a bundler would drop with a warning', ({
  installed,
}) => {
  const modules = readdirSync(installed.folder, { recursive: true }).filter((path) => path.endsWith('.js'))
  expect(modules.length).toBeGreaterThan(0)
  expect(
    modules.filter((path) => /^import ["']/m.test(readFileSync(join(installed.folder, path), 'utf8'))),
  ).toEqual([])
})

test('a git URL installs the same files as the tarball, and they load without the peers @long', async ({
  installed,
}) => {
  // npm clones the repository, installs all that it takes to build it, and builds it.
  test.setTimeout(480_000)
  const [repository, app] = [join(installed.scratch, 'repository'), join(installed.scratch, 'from-git')]
  await copyCheckout(repository)
  const git = (...args) =>
    run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@localhost', ...args)
  await git('init')
  await git('add', '.')
  await git('commit', '--no-gpg-sign', '--no-verify', '-m', 'Snapshot')
  await install(app, `git+${pathToFileURL(repository)}`)

  const fromGit = join(app, 'node_modules/stillfresh/dist')
  expect(await run(app, 'git', 'diff', '--no-index', fromGit, join(installed.folder, 'dist'))).toBe('')
  const script = `
    import { createClient } from 'stillfresh'
    import { createCache } from 'stillfresh/cache'
    console.log(typeof createClient, typeof createCache)`
  expect(await run(app, process.execPath, '--input-type=module', '-e', script)).toBe('function function\n')
})

for (const { specifier } of ENTRIES.filter(({ specifier }) => !/\/(worker|vite)$/.test(specifier))) {
  test(`importing ${specifier} in Node has no effect`, async ({ createApp }) => {
    const app = createApp({
      'main.js': `
        // What the frameworks do when they load is their own affair.
        await Promise.all([import('react'), import('vue')])
        const used = []
        for (const name of ['fetch', 'setTimeout', 'setInterval', 'BroadcastChannel', 'MessageChannel', 'addEventListener']) {
          globalThis[name] = function () { used.push(name) }
        }
        // Node defines some globals only when they are first read.
        const globals = () => new Map(Reflect.ownKeys(globalThis).map((name) => [name, globalThis[name]]))
        globals()
        const before = globals()
        const exported = Object.keys(await import('${specifier}')).length > 0
        const changed = [...globals()].filter(([name, value]) => !Object.is(before.get(name), value))
        console.log(JSON.stringify({ exported, used, changed: changed.map(([name]) => String(name)) }))`,
    })
    const output = await run(app, process.execPath, '--no-warnings', 'main.js')
    expect(output).toBe('{"exported":true,"used":[],"changed":[]}\n')
  })
}
