import type { Page } from '@playwright/test'
import type * as Package from '../../../src/index.js'
import { Origin } from '../../../testing/origin.js'
import { Profile } from '../../support/profile.js'
import { runTest, type Send } from './run-test.js'
import { type CacheTest, type Failures, withDependents } from './suite.js'

declare const stillfresh: typeof Package
declare const window: { transport?: typeof fetch }

/** Whose cache is tested: the browser's, or the worker's by plain `fetch`, behind the page's memory, or with `offline`. */
export const MODES = ['browser', 'worker', 'memory', 'offline'] as const
export type Mode = (typeof MODES)[number]

/** Tests mostly sleep. Many more at once would queue for the browser's six connections, and age meanwhile. */
const SIDE_BY_SIDE = 25

async function startWorker(page: Page, mode: Mode): Promise<void> {
  await page.evaluate(async (mode) => {
    const memory = mode === 'memory'
    const offline = mode === 'offline' && { keepNoStore: true }
    const worker = stillfresh.registerWorker('/sw.js', { config: { routes: ['/test/'], offline }, memory })
    if ((await worker.ready) !== 'controlling') throw worker.error
    if (memory) window.transport = worker.fetch
  }, mode)
}

function sendFrom(page: Page): Send {
  return async (url, init) => {
    const seen = await page.evaluate(
      async ({ url, init }) => {
        const response = await (window.transport ?? fetch)(url, {
          ...init,
          signal: AbortSignal.timeout(20_000),
        })
        return { status: response.status, headers: [...response.headers], body: await response.text() }
      },
      { url, init },
    )
    return { ...seen, headers: new Headers(seen.headers) }
  }
}

/** Runs the suite in a new browser profile, against a new origin. */
export async function runSuite(tests: CacheTest[], mode: Mode): Promise<Failures> {
  const origin = await new Origin().start()
  const profile = new Profile()
  try {
    const page = await profile.launch()
    await page.goto(origin.url)
    if (mode !== 'browser') await startWorker(page, mode)
    const failures: Failures = new Map()
    const queue = tests.values()
    const lanes = Array.from({ length: SIDE_BY_SIDE }, async () => {
      for (const test of queue) {
        const fault = await runTest(test, origin, sendFrom(page))
        if (fault) failures.set(test.id, fault)
      }
    })
    await Promise.all(lanes)
    return withDependents(tests, failures)
  } finally {
    await profile.remove()
    await origin.stop()
  }
}
