/** Headers that make a response fresh for a minute. */
export const FRESH = { 'cache-control': 'max-age=60' }

/** Opens the test page under a worker, which it keeps as `worker`. With no `config`, the test serves its own. */
export async function openPage(page, config) {
  await page.goto('/')
  const status = await page.evaluate((config) => {
    globalThis.worker = stillfresh.registerWorker('/sw.js', { config })
    return worker.ready
  }, config)
  if (status !== 'controlling') throw new Error(await page.evaluate(() => worker.error.message))
}

/** A plain `fetch` from the page, and all there is to know of its answer. */
export function read(page, url, init = {}) {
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
    [url, init],
  )
}

/** The paths of the worker's entries. */
export function storedPaths(page) {
  return page.evaluate(async () => (await worker.entries()).map(({ url }) => new URL(url).pathname))
}
