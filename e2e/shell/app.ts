import { join } from 'node:path'
import { expect, type Page } from '@playwright/test'
import type { WorkerLink } from '../../src/index.js'
import type { Origin } from '../../testing/origin.js'
import type { Reply } from '../../testing/reply.js'
import { run, tool } from '../package/command.js'
import { writeApp } from '../package/install.js'
import { serveFolder } from '../package/site.js'
import { MAIN, viteApp } from '../package/vite-app.js'

declare const worker: WorkerLink
declare const release: string
declare const loadLater: () => Promise<string>

/** The sources that differ from release to release. Each puts its name in the global `release` and in a lazy chunk. */
export const releaseFiles = (release: string): Record<string, string> => ({
  'src/main.ts': `${MAIN}
    globalThis.release = '${release}'
    globalThis.loadLater = async () => (await import('./later.ts')).text`,
  'src/later.ts': `export const text = 'later in ${release}'`,
  'public/note.txt': release,
})

/** An app at its release `one`. `shell` and `routes` are source text. */
export const appWithShell = (shell = 'true', routes = `['/api/']`): Record<string, string> => ({
  ...viteApp(`{ routes: ${routes}, shell: ${shell} }`),
  ...releaseFiles('one'),
})

/** Builds an app, as another release if one is named, and puts it on a host that falls back on index.html. */
export async function deploy(app: string, origin: Origin, release?: string): Promise<void> {
  if (release) writeApp(app, releaseFiles(release))
  await run(app, tool('vite'), 'build')
  serveFolder(origin, join(app, 'dist'), '/', 'index.html')
}

const builds = new Map<string, Promise<string>>()

/** The `dist` of an app, which is built once for all the tests of a process. They must not change it. */
export function buildOnce(
  createApp: (files: Record<string, string>) => string,
  files: Record<string, string>,
): Promise<string> {
  async function build(): Promise<string> {
    const app = createApp(files)
    await run(app, tool('vite'), 'build')
    return join(app, 'dist')
  }
  const key = JSON.stringify(files)
  const built = builds.get(key) ?? build()
  builds.set(key, built)
  return built
}

/** A reply with a web page. */
export const html = (body: string, status = 200): Reply => ({
  status,
  headers: { 'content-type': 'text/html' },
  body,
})

/** The release of the page's script, and that of its lazy chunk. */
export const running = (page: Page): Promise<string[]> =>
  page.evaluate(async () => [release, await loadLater()])

/** Empties the browser's own cache, as time does. */
export async function clearBrowserCache(page: Page): Promise<void> {
  const session = await page.context().newCDPSession(page)
  await session.send('Network.clearBrowserCache')
  await session.detach()
}

/** Stops the server and empties the browser's own cache, so that only the worker can answer. */
export async function goOffline(page: Page, origin: Origin): Promise<void> {
  await origin.stop()
  await clearBrowserCache(page)
}

/** Has the browser look for a new worker, and says whether one then waits. */
export async function lookForUpdate(page: Page): Promise<boolean> {
  await page.evaluate(async () => void (await (await navigator.serviceWorker.ready).update()))
  await expect
    .poll(() => page.evaluate(async () => !(await navigator.serviceWorker.ready).installing))
    .toBe(true)
  return page.evaluate(async () => !!(await navigator.serviceWorker.ready).waiting)
}

/** Installs the new worker, and makes it take over. */
export async function takeUpdate(page: Page): Promise<void> {
  expect(await lookForUpdate(page)).toBe(true)
  await page.evaluate(() => worker.applyUpdate())
}

/** The paths of the files in Cache Storage, once for each stored revision. */
export function storedPaths(page: Page): Promise<string[]> {
  return page.evaluate(async () => {
    const keys = await Promise.all(
      (await caches.keys()).map(async (name) => (await caches.open(name)).keys()),
    )
    return keys
      .flat()
      .map(({ url }) => new URL(url).pathname)
      .filter((path) => path !== '/')
      .sort()
  })
}

/** The headers and bodies of what Cache Storage holds for a path, as one text. */
export function storedText(page: Page, path: string): Promise<string> {
  return page.evaluate(async (path) => {
    let text = ''
    for (const name of await caches.keys()) {
      for (const copy of await (await caches.open(name)).matchAll(path, { ignoreSearch: true })) {
        text += `${[...copy.headers].join('\n')}\n${await copy.text()}`
      }
    }
    return text
  }, path)
}
