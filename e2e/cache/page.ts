import type { Page } from '@playwright/test'
import type * as Stillfresh from '../../src/index.js'

declare const stillfresh: typeof Stillfresh
declare const worker: Stillfresh.WorkerLink

/** All there is to know of an answer. */
type Answer = Stillfresh.CacheInfo & Pick<Response, 'status' | 'redirected' | 'url'> & { body: string }

/** Headers that make a response fresh for a minute. */
export const FRESH = { 'cache-control': 'max-age=60' }

/** Opens the test page under a worker, which it keeps as `worker`. With no `config`, the test serves its own. */
export async function openPage(page: Page, config?: Stillfresh.WorkerConfig): Promise<void> {
  await page.goto('/')
  const status = await page.evaluate((config) => {
    Object.assign(globalThis, { worker: stillfresh.registerWorker('/sw.js', { config }) })
    return worker.ready
  }, config)
  if (status !== 'controlling') throw new Error(await page.evaluate(() => worker.error?.message))
}

/** A plain `fetch` from the page, and all there is to know of its answer. */
export function read(page: Page, url: string, init: object = {}): Promise<Answer> {
  return page.evaluate(
    async ([url, init]) => {
      const response = await fetch(url, init)
      const { status, redirected } = response
      return {
        ...stillfresh.cacheInfo(response),
        status,
        redirected,
        url: response.url,
        body: await response.text(),
      }
    },
    [url, init] as const,
  )
}

/** The paths of the worker's entries. */
export function storedPaths(page: Page): Promise<string[]> {
  return page.evaluate(async () => (await worker.entries()).map(({ url }) => new URL(url).pathname))
}
