import { spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { expect, type Page } from '@playwright/test'
import { ROOT } from '../../scripts/entries.js'
import { type Daemon, startDaemon } from '../../testing/daemon.js'
import { onPath } from '../../testing/on-path.js'
import { ISSUES } from '../package/site.js'

/** A real framework with its default settings. It serves the user, and `ISSUES` in three pages, under `/api/`. */
export interface ApiServer {
  name: string
  /** The program that runs it, if it is installed. */
  findProgram(): string | undefined
  /** Its file in `apis/`. */
  script: string
}

/** `/api/me`, and `/api/issues` with a `Link` header. */
export const EXPRESS: ApiServer = {
  name: 'Express',
  findProgram: () => process.execPath,
  script: 'express.js',
}

/** The queries `me` and `issues`, which is a Relay connection, at any path. */
export const APOLLO: ApiServer = {
  name: 'Apollo Server',
  findProgram: () => process.execPath,
  script: 'apollo.js',
}

/** `/api/me/` and `/api/issues/`, for those who have used `signInToDjango`. */
export const DJANGO: ApiServer = {
  name: 'Django REST framework',
  // The first Python on the PATH is often a version manager's, which does not see Debian's packages.
  findProgram: () =>
    onPath('python3').find((path) => spawnSync(path, ['-c', 'import rest_framework']).status === 0),
  script: 'django_rest.py',
}

/** Runs a server as a process of its own, which keeps its files in `folder`. */
export function startApiServer(
  program: string,
  { script }: ApiServer,
  folder: string,
  ...flags: string[]
): Promise<Daemon> {
  const path = join(ROOT, 'e2e/servers/apis', script)
  return startDaemon(program, (port) => [path, `${port}`, JSON.stringify(ISSUES), folder, ...flags])
}

/** Fills in REST framework's own sign-in form, which leaves a session cookie in the page's browser. */
export async function signInToDjango(page: Page, url: string, username: string): Promise<void> {
  const address = `${url}/api/auth/login/`
  const html = await (await page.request.get(address)).text()
  const [, token = ''] = /name="csrfmiddlewaretoken" value="(\w+)"/.exec(html) ?? []
  const form = { username, password: `password of ${username}`, csrfmiddlewaretoken: token }
  const response = await page.request.post(address, { form, maxRedirects: 0 })
  expect(response.headers()['set-cookie']).toContain('sessionid=')
}
