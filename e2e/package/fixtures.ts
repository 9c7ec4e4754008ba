import { mkdtempSync, realpathSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { test as base } from '../support/fixtures.js'
import { install, linkDevDependencies, pack, writeApp } from './install.js'

export { expect } from '@playwright/test'

interface Installed {
  /** A temporary folder outside the checkout. */
  scratch: string
  tarball: string
  /** The project that has the tarball installed. */
  project: string
  /** The package's folder in that project. */
  folder: string
}

interface Fixtures {
  /** Writes an app that finds the installed package, and returns its folder. */
  createApp: (files: Record<string, string>) => string
}

/** `test`, with the package packed and installed outside the checkout, once for each of Playwright's workers. */
export const test = base.extend<Fixtures, { installed: Installed }>({
  installed: [
    // biome-ignore lint/correctness/noEmptyPattern: Playwright reads a fixture's needs from this parameter
    async ({}, use) => {
      const scratch = realpathSync(mkdtempSync(join(tmpdir(), 'stillfresh-package-')))
      try {
        const tarball = await pack(join(scratch, 'checkout'))
        const project = join(scratch, 'project')
        await install(project, tarball)
        linkDevDependencies(project)
        await use({ scratch, tarball, project, folder: join(project, 'node_modules/stillfresh') })
      } finally {
        rmSync(scratch, { recursive: true, force: true })
      }
    },
    { scope: 'worker', timeout: 180_000 },
  ],
  createApp: ({ installed }, use) =>
    use((files) => writeApp(mkdtempSync(join(installed.project, 'app-')), files)),
})
